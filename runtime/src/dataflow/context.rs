//! What operators share: with all of a process, with the same dataflow on its other threads, and on one worker.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use tertium_catalog::{Batch, Dictionary, Held, RelationId, Rounds, Word, lock};
use tertium_plan::{Loop, NoValue, NodeId, OriginId, Plan, Stored, Subject};
use timely::worker::Worker;

use super::dormant::Dormant;
use super::indexes::Shelf;
use super::limits::{Meter, RowCount};
use super::parcel::Seat;
use super::report::Report;
use crate::cluster::Cluster;
use crate::monitor::Monitor;
use crate::settle::{Homes, Shards};

/// Stored disjunctions lie in any shard at first. With more than this many, one shard for a process costs less.
const FEW_DISJUNCTS: usize = 1000;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mode {
    /// Whether the rows will change after the first answers.
    pub live: bool,
    /// Whether to report only how many rows each output has.
    pub count: bool,
    /// Whether the rows of the outputs stay in the processes of a cluster that derive them.
    pub keeps_rows: bool,
    /// Whether it will be asked about several rows at once, which needs the ground program in one shard.
    pub joint: bool,
    pub analyze: bool,
    pub max_rows: u64,
}

/// All that a worker needs to build a dataflow.
#[derive(Clone, Serialize, Deserialize)]
pub struct Blueprint {
    pub plan: Arc<Plan>,
    pub mode: Mode,
    /// For each input.
    pub sources: Vec<Source>,
    /// The relations whose recursion is known to take very many small rounds.
    pub deep: Vec<Subject>,
}

/// The stored rows that an input starts with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Source {
    pub relation: RelationId,
    /// In all processes.
    pub rows: usize,
    /// The one column that picks each row's process, if one does.
    pub divider: Option<usize>,
}

pub struct Process {
    pub monitor: Arc<Monitor>,
    pub cluster: Option<Arc<Cluster>>,
    pub threads: usize,
    /// Replaced only between epochs.
    dictionary: Mutex<Arc<Dictionary>>,
    /// What some threads have yet to pick up, and how many.
    offered: Mutex<BTreeMap<usize, (Offer, usize)>>,
}

type Offer = Arc<dyn Any + Send + Sync>;

/// One dataflow, across the threads of a process.
pub struct Shared {
    pub(super) homes: Arc<Homes>,
    /// For each pass.
    pub(super) shards: Vec<Mutex<Shards>>,
    pub(crate) sources: Vec<Source>,
    /// Whether the [dormant](super::dormant) inputs have rows in the epoch under way, or had in the one before.
    pub(crate) is_awake: AtomicBool,
    deep: Vec<Subject>,
    /// That of the dataflow as a whole, and those of the parts of it that stand apart.
    ledger: Arc<Ledger>,
    other_ledgers: Mutex<Vec<Weak<Ledger>>>,
    /// In a live run, its indexes.
    pub(super) shelves: Mutex<Vec<Arc<Shelf>>>,
}

/// What some operators have derived.
#[derive(Default)]
struct Ledger {
    rows: Arc<RowCount>,
    /// In a live run, how many rows hold each computed entry of the dictionary, from each round on.
    computed: Mutex<HashMap<(Word, Rounds), isize>>,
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
    ledger: Arc<Ledger>,
}

impl Process {
    pub fn new(
        dictionary: Arc<Dictionary>,
        monitor: &Arc<Monitor>,
        threads: usize,
        cluster: Option<&Arc<Cluster>>,
    ) -> Arc<Self> {
        let (dictionary, monitor) = (Mutex::new(dictionary), Arc::clone(monitor));
        Arc::new(Process { monitor, threads, cluster: cluster.cloned(), dictionary, offered: Mutex::default() })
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
    /// The shards here of the last pass, which has all the doubt.
    pub fn last_pass(&self, process: &Process) -> MutexGuard<'_, Shards> {
        self.pass(self.shards.len() - 1, process)
    }

    pub(super) fn pass(&self, pass: usize, process: &Process) -> MutexGuard<'_, Shards> {
        let mut shards = lock(&self.shards[pass]);
        shards.use_dictionary(&process.dictionary());
        shards
    }

    /// The entries of the dictionary that the dataflow needs, beside those of the stored rows and the plan.
    ///
    /// An index may still have a row and its removal, and both must mean the same until they are merged.
    pub fn held(&self) -> Held {
        let mut held = Held::default();
        for ledger in lock(&self.other_ledgers).iter().filter_map(Weak::upgrade).chain([Arc::clone(&self.ledger)]) {
            held.add(lock(&ledger.computed).keys().map(|key| key.0));
        }
        lock(&self.shelves).iter().for_each(|shelf| shelf.mark(&mut held));
        held
    }
}

impl Context {
    pub fn new(worker: &Worker, process: &Arc<Process>, Blueprint { plan, mode, sources, deep }: Blueprint) -> Self {
        let seat =
            Seat { worker: worker.index(), threads: process.threads, processes: worker.peers() / process.threads };
        let shared = process.share(worker, || {
            process.cluster.iter().for_each(|cluster| cluster.kept.clear());
            let disjuncts: usize =
                sources.iter().filter(|it| it.relation.1 == Stored::Disjuncts).map(|it| it.rows).sum();
            let dormant = Dormant::all(&plan, &sources);
            let is_rare = |node: NodeId| dormant.nodes[node] && !dormant.has_solver;
            let homes = Arc::new(match mode.joint {
                true => Homes::new(&plan, 1, 1, &is_rare),
                false => Homes::new(
                    &plan,
                    seat.processes,
                    if disjuncts > FEW_DISJUNCTS { 1 } else { seat.threads },
                    &is_rare,
                ),
            });
            let (own, means) = ((&homes, seat.worker / seat.threads), (&process.monitor, seat.threads));
            let shards = |pass| Shards::new(&plan, (pass, mode.live), own, &process.dictionary(), means).into();
            Shared {
                shards: (0..plan.settle.passes()).map(shards).collect(),
                homes,
                sources,
                is_awake: AtomicBool::new(false),
                deep,
                ledger: Arc::default(),
                other_ledgers: Mutex::default(),
                shelves: Mutex::default(),
            }
        });
        let ledger = Arc::clone(&shared.ledger);
        Context { plan, mode, seat, process: Arc::clone(process), shared, report: Rc::default(), ledger }
    }

    /// For operators that one thread runs alone. Once they are dropped, so are the rows and values that they held.
    pub fn apart(&self) -> Self {
        let (ledger, mut others) = (Arc::<Ledger>::default(), lock(&self.shared.other_ledgers));
        others.retain(|other| other.strong_count() > 0);
        others.push(Arc::downgrade(&ledger));
        Context { seat: Seat { worker: 0, threads: 1, processes: 1 }, report: Rc::default(), ledger, ..self.clone() }
    }

    pub fn is_deep(&self, fixpoint: &Loop) -> bool {
        let is_named = |node: NodeId| self.shared.deep.contains(&self.plan.nodes[node].subject);
        fixpoint.members().into_iter().any(is_named)
    }

    /// In this process.
    pub fn derived_rows(&self) -> u64 {
        self.ledger.rows.now()
    }

    pub fn dictionary(&self) -> Arc<Dictionary> {
        self.process.dictionary()
    }

    pub fn width(&self, node: NodeId) -> usize {
        self.plan.nodes[node].arity()
    }

    pub fn meter(&self, node: NodeId) -> Meter {
        Meter::new(&self.plan.nodes[node].subject, self.mode.max_rows, &self.ledger.rows, &self.process.monitor)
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
        let Some(mut computed) = entries.peek().map(|_| lock(&self.ledger.computed)) else { return };
        for (word, at) in entries {
            let count = computed.entry((word, rows.rounds_of(at))).or_default();
            *count += rows.change_of(at);
            if *count == 0 {
                computed.remove(&(word, rows.rounds_of(at)));
            }
        }
    }
}
