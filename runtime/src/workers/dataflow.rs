//! One plan, running.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use tertium_catalog::{Batch, Word};
use tertium_plan::Plan;
use tertium_solver::Stopped;

use super::first::Caller;
use crate::dataflow::{Blueprint, Epoch, Parcel, Report, Shared};
use crate::monitor::Halt;
use crate::settle::{DisjunctionChanges, End, Graph, GroundAtom, Inconsistency, Joint, Sighting};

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
    /// How many rows the dormant inputs have now, and how many they had when the last epoch ended.
    dormant_rows: (isize, isize),
    /// As of the last epoch.
    is_broken_elsewhere: bool,
}

impl Dataflow {
    /// How many epochs a dataflow can have. Timestamps are narrow, since loops store one with each row.
    pub const MOST_EPOCHS: Epoch = Epoch::MAX - 1;

    pub(super) fn new(caller: Caller, blueprint: Blueprint) -> Result<Self, Halt> {
        let (plan, is_live) = (Arc::clone(&blueprint.plan), blueprint.mode.live);
        let (number, shared) = caller.call(move |first| first.install(blueprint))?;
        let (waiting, batches, epochs, dormant_rows, is_broken_elsewhere) = Default::default();
        Ok(Dataflow {
            caller,
            number,
            plan,
            is_live,
            shared,
            waiting,
            batches,
            epochs,
            dormant_rows,
            is_broken_elsewhere,
        })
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
        self.dormant_rows.0 += if self.shared.sources[input].is_dormant() { rows.growth() } else { 0 };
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
        let (now, before) = self.dormant_rows;
        self.shared.is_awake.store(now > 0 || before > 0, SeqCst);
        self.dormant_rows = (now, now);
        let report = self.caller.call(move |first| {
            first.feed(number, parcels);
            first.commit(number, is_last)
        })??;
        self.is_broken_elsewhere = report.is_broken_elsewhere;
        Ok(report)
    }

    /// Why the database has no world, if it has none.
    pub fn inconsistency(&self) -> Result<Option<Inconsistency>, Halt> {
        let (process, number) = (&self.caller.process, self.number);
        let mut found = Vec::from_iter(self.shared.last_pass(process).blame().map_err(|_| process.monitor.reason())?);
        if self.is_broken_elsewhere {
            found.extend(self.caller.call(move |first| first.blame_elsewhere(number))??);
        }
        Ok(found.into_iter().min_by(|a, b| a.0.cmp(&b.0)).map(|blame| blame.1))
    }

    /// For a joint run, as are all that follow.
    fn ask<T>(&self, ask: impl FnOnce(&mut Graph) -> Result<T, Stopped>) -> Result<T, Halt> {
        let process = &self.caller.process;
        ask(self.shared.last_pass(process).whole()).map_err(|_| process.monitor.reason())
    }

    /// The independent groups of open rows that hold an indefinite row of the chosen predicates.
    pub fn joint(&self, chosen: &[usize]) -> Result<Joint, Halt> {
        self.ask(|graph| graph.joint(chosen))
    }

    /// How a predicate's minimal disjunctions have changed since the last call. Nothing, if there are more than `most`.
    pub fn changed_disjunctions(&self, predicate: usize, most: usize) -> Result<Option<DisjunctionChanges>, Halt> {
        self.ask(|graph| graph.changed_disjunctions(predicate, most))
    }

    /// Makes those changes start from none again.
    pub fn forget_disjunctions(&self) {
        self.shared.last_pass(&self.caller.process).whole().forget_disjunctions();
    }

    /// See [`Graph::attaining`].
    pub fn attaining(&self, total: usize, group: &[Word], end: End, most: usize) -> Result<Sighting, Halt> {
        self.ask(|graph| graph.attaining(total, group, end, most))
    }

    /// See [`Graph::cheapest_with`].
    pub fn cheapest_with(&self, atom: &GroundAtom, holds: bool) -> Result<Option<Sighting>, Halt> {
        self.ask(|graph| graph.cheapest_with(atom, holds))
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        let number = self.number;
        self.caller.send(move |first| first.uninstall(number));
    }
}
