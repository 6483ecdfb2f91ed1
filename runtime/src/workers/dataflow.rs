//! One plan, running.

use std::sync::{Arc, MutexGuard};

use tertium_catalog::Word;
use tertium_catalog::{Batch, lock};
use tertium_plan::Plan;

use super::first::Caller;
use crate::End;
use crate::GroundAtom;
use crate::Sighting;
use crate::dataflow::{Epoch, Mode, Parcel, Report, Shared};
use crate::monitor::Halt;
use crate::settle::{ClusterStatistics, DisjunctionChanges, Graph, Inconsistency, Joint};

/// Fewer rows than this wait for the commit, and are not worth another thread's time.
const WORTH_STARTING_ON: usize = 1000;

pub struct Dataflow {
    caller: Caller,
    number: usize,
    plan: Arc<Plan>,
    is_live: bool,
    shared: Arc<Shared>,
    waiting: Vec<Parcel>,
    /// How many large batches have been fed. The threads of this process take them in turn.
    batches: usize,
    epochs: Epoch,
}

impl Dataflow {
    /// How many epochs a dataflow can have. Timestamps are narrow, since loops store one with each row.
    pub const MOST_EPOCHS: Epoch = Epoch::MAX - 1;

    pub(super) fn new(caller: Caller, plan: &Arc<Plan>, mode: Mode) -> Result<Self, Halt> {
        let (plan, sent) = (Arc::clone(plan), Arc::clone(plan));
        let (number, shared) = caller.call(move |first| first.install(sent, mode))?;
        Ok(Dataflow { caller, number, plan, is_live: mode.live, shared, waiting: Vec::new(), batches: 0, epochs: 0 })
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// How many epochs have ended.
    pub fn epochs(&self) -> Epoch {
        self.epochs
    }

    /// Changes one of the plan's inputs. It must stay a set.
    pub fn feed(&mut self, input: usize, rows: Batch) {
        let (number, parcel) = (self.number, Parcel { port: input, ..rows.into() });
        if parcel.rows.len() < WORTH_STARTING_ON {
            return self.waiting.extend((!parcel.rows.is_empty()).then_some(parcel));
        }
        self.batches += 1;
        let parcel = Parcel { worker: self.batches % self.caller.process.threads, ..parcel };
        self.caller.send(move |first| {
            first.feed(number, vec![parcel]);
            first.step();
        });
    }

    /// Ends the epoch and waits for its answers.
    pub fn commit(&mut self) -> Result<Report, Halt> {
        let (number, parcels, is_last) = (self.number, std::mem::take(&mut self.waiting), !self.is_live);
        self.epochs += 1;
        self.caller.call(move |first| {
            first.feed(number, parcels);
            first.commit(number, is_last)
        })?
    }

    /// That of the last pass, which has all the doubt.
    fn graph(&self) -> MutexGuard<'_, Graph> {
        let mut graph = lock(&self.shared.graphs[self.shared.graphs.len() - 1]);
        graph.use_dictionary(self.caller.process.dictionary());
        graph
    }

    /// Why the database has no world, if it has none.
    pub fn inconsistency(&self) -> Result<Option<Inconsistency>, Halt> {
        self.graph().inconsistency().map_err(|_| self.caller.process.monitor.reason())
    }

    pub fn cluster_statistics(&self) -> ClusterStatistics {
        self.graph().statistics()
    }

    /// The independent groups of open rows that hold an indefinite row of the chosen predicates.
    pub fn joint(&self, chosen: &[usize]) -> Result<Joint, Halt> {
        self.graph().joint(chosen).map_err(|_| self.caller.process.monitor.reason())
    }

    /// How a predicate's minimal disjunctions have changed since the last call. Nothing, if there are more than `most`.
    pub fn changed_disjunctions(&self, predicate: usize, most: usize) -> Result<Option<DisjunctionChanges>, Halt> {
        self.graph().changed_disjunctions(predicate, most).map_err(|_| self.caller.process.monitor.reason())
    }

    /// See [`Graph::attaining`].
    pub fn attaining(&self, total: usize, group: &[Word], end: End, most: usize) -> Result<Sighting, Halt> {
        self.graph().attaining(total, group, end, most).map_err(|_| self.caller.process.monitor.reason())
    }

    /// See [`Graph::cheapest_with`].
    pub fn cheapest_with(&self, atom: &GroundAtom, holds: bool) -> Result<Option<Sighting>, Halt> {
        self.graph().cheapest_with(atom, holds).map_err(|_| self.caller.process.monitor.reason())
    }

    /// Makes those changes start from none again.
    pub fn forget_disjunctions(&self) {
        self.graph().forget_disjunctions();
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        let number = self.number;
        self.caller.send(move |first| first.uninstall(number));
    }
}
