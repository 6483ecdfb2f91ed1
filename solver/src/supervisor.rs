//! What the solver shares with whoever waits for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

const CONFLICTS_TO_A_CALL: u64 = 5;

/// The work was told to stop.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;

/// Carries the flag that stops the work, and counts what has been done and what is left.
#[derive(Clone, Default)]
pub struct Supervisor {
    stop: Arc<AtomicBool>,
    calls: Arc<AtomicU64>,
    conflicts: Arc<AtomicU64>,
    undecided: Arc<AtomicU64>,
    /// The effort at which the work stops.
    budget: Option<u64>,
}

impl Supervisor {
    pub fn until(stop: Arc<AtomicBool>) -> Self {
        Supervisor { stop, ..Self::default() }
    }

    /// Keeps in `undecided` the number of atoms that the searches under way have yet to decide.
    pub fn showing(self, undecided: Arc<AtomicU64>) -> Self {
        Supervisor { undecided, ..self }
    }

    /// How many times the SAT solver has been called.
    pub fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    /// How many dead ends those calls have met: a measure of work that is the same on every machine.
    pub fn conflicts(&self) -> u64 {
        self.conflicts.load(Relaxed)
    }

    pub fn check(&self) -> Result<(), Stopped> {
        if self.stop.load(Relaxed) || self.conflicts_left() == 0 { Err(Stopped) } else { Ok(()) }
    }

    /// One that also stops after this many more conflicts, or calls of the same cost.
    pub(crate) fn within(&self, conflicts: u64) -> Self {
        Supervisor { budget: Some(self.effort() + conflicts.min(self.conflicts_left())), ..self.clone() }
    }

    fn effort(&self) -> u64 {
        self.conflicts() + CONFLICTS_TO_A_CALL * self.calls()
    }

    pub(crate) fn conflicts_left(&self) -> u64 {
        self.budget.map_or(u64::MAX, |budget| budget.saturating_sub(self.effort()))
    }

    pub(crate) fn count_call(&self, conflicts: u64) {
        self.calls.fetch_add(1, Relaxed);
        self.conflicts.fetch_add(conflicts, Relaxed);
    }

    pub(crate) fn undecided(&self) -> &AtomicU64 {
        &self.undecided
    }
}
