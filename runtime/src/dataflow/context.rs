//! What operators share: with all of a process, with the same dataflow on its other threads, and on one worker.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use tertium_catalog::{Batch, Dictionary, Held, Rounds, Word, lock};
use tertium_plan::{NoValue, NodeId, OriginId, Plan};
use timely::worker::Worker;

use super::indexes::Shelf;
use super::limits::{Meter, RowCount};
use super::parcel::Seat;
use super::report::Report;
use crate::monitor::Monitor;
use crate::settle::Graph;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mode {
    /// Whether the rows will change after the first answers.
    pub live: bool,
    /// Whether to report only how many rows each output has.
    pub count: bool,
    pub analyze: bool,
    pub max_rows: u64,
}

pub struct Process {
    pub monitor: Arc<Monitor>,
    pub threads: usize,
    /// Replaced only between epochs.
    dictionary: Mutex<Arc<Dictionary>>,
    /// What some threads have yet to pick up, and how many.
    offered: Mutex<BTreeMap<usize, (Offer, usize)>>,
}

type Offer = Arc<dyn Any + Send + Sync>;

/// One dataflow, across the threads of a process.
pub struct Shared {
    /// One for each pass. Only the first process's are ever filled.
    pub graphs: Vec<Mutex<Graph>>,
    rows: Arc<RowCount>,
    /// In a live run, how many rows hold each computed entry of the dictionary, from each round on.
    computed: Mutex<HashMap<(Word, Rounds), isize>>,
    /// In a live run, its indexes.
    pub(super) shelves: Mutex<Vec<Arc<Shelf>>>,
}

#[derive(Clone)]
pub struct Context {
    pub plan: Arc<Plan>,
    pub mode: Mode,
    pub seat: Seat,
    pub process: Arc<Process>,
    pub shared: Arc<Shared>,
    /// What this worker has noted in the epoch under way.
    pub report: Rc<RefCell<Report>>,
}

impl Process {
    pub fn new(dictionary: Arc<Dictionary>, monitor: &Arc<Monitor>, threads: usize) -> Arc<Self> {
        let (dictionary, monitor) = (Mutex::new(dictionary), Arc::clone(monitor));
        Arc::new(Process { monitor, threads, dictionary, offered: Mutex::default() })
    }

    pub fn dictionary(&self) -> Arc<Dictionary> {
        Arc::clone(&lock(&self.dictionary))
    }

    pub fn replace_dictionary(&self, dictionary: Arc<Dictionary>) {
        *lock(&self.dictionary) = dictionary;
    }

    /// Gives each thread the same thing, made by whichever comes first. All of them must ask in the same order.
    pub fn share<T: Any + Send + Sync>(&self, worker: &Worker, make: impl FnOnce() -> T) -> Arc<T> {
        let (turn, mut offered) = (worker.new_identifier(), lock(&self.offered));
        let (thing, waiting) = offered.remove(&turn).unwrap_or_else(|| (Arc::new(make()), self.threads));
        offered.extend((waiting > 1).then(|| (turn, (Arc::clone(&thing), waiting - 1))));
        thing.downcast().expect("every worker builds the same dataflow")
    }
}

impl Shared {
    /// The entries of the dictionary that the dataflow needs, beside those of the stored rows and the plan.
    ///
    /// An index may still have a row and its removal, and both must mean the same until they are merged.
    pub fn held(&self) -> Held {
        let mut held = Held::default();
        held.add(lock(&self.computed).keys().map(|key| key.0));
        lock(&self.shelves).iter().for_each(|shelf| shelf.mark(&mut held));
        held
    }
}

impl Context {
    pub fn new(worker: &Worker, process: &Arc<Process>, plan: Arc<Plan>, mode: Mode) -> Self {
        let graph =
            |pass| Graph::new(&plan, (pass, mode.live), process.dictionary(), &process.monitor, process.threads).into();
        let shared = process.share(worker, || Shared {
            graphs: (0..plan.settle.passes()).map(graph).collect(),
            rows: Arc::default(),
            computed: Mutex::default(),
            shelves: Mutex::default(),
        });
        let seat =
            Seat { worker: worker.index(), threads: process.threads, processes: worker.peers() / process.threads };
        Context { plan, mode, seat, process: Arc::clone(process), shared, report: Rc::default() }
    }

    pub fn dictionary(&self) -> Arc<Dictionary> {
        self.process.dictionary()
    }

    pub fn width(&self, node: NodeId) -> usize {
        self.plan.nodes[node].arity()
    }

    pub fn meter(&self, node: NodeId) -> Meter {
        Meter::new(&self.plan.nodes[node].subject, self.mode.max_rows, &self.shared.rows, &self.process.monitor)
    }

    /// Failures are counted with the rows' own changes, so that a failure on a row that is taken back goes too.
    pub fn fail(&self, origin: OriginId, reason: NoValue, change: isize) {
        *self.report.borrow_mut().failures.entry((origin, reason)).or_default() += change;
    }

    /// Keeps the values that were computed for these columns, for as long as a row holds them.
    pub fn hold(&self, rows: &Batch, columns: &[usize]) {
        if !self.mode.live {
            return;
        }
        let cells = columns.iter().flat_map(|&column| (0..rows.len()).map(move |at| (rows.row(at)[column], at)));
        let mut entries = cells.filter(|cell| Dictionary::is_entry(cell.0)).peekable();
        let Some(mut computed) = entries.peek().map(|_| lock(&self.shared.computed)) else { return };
        for (word, at) in entries {
            let count = computed.entry((word, rows.rounds_of(at))).or_default();
            *count += rows.change_of(at);
            if *count == 0 {
                computed.remove(&(word, rows.rounds_of(at)));
            }
        }
    }
}
