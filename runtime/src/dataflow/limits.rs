//! Holds a dataflow to its limits on rows and rounds, and shows what it is working on.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use tertium_plan::{Loop, Subject};

use crate::monitor::{Halt, Monitor};

/// Recursion that makes one new value a round would take long to reach the row limit, so a round counts as many rows.
/// It counts as more the more it costs, so that any such recursion is refused in about the same time.
const ROWS_PER_OPERATOR: u64 = 5;
/// This leaves every loop a million rounds under the usual limit.
const MOST_ROWS_PER_ROUND: u64 = 80;
/// Even a bound may be out of reach, if it is a text from a table.
const ROWS_PER_BOUNDED_ROUND: u64 = 5;
const FEWEST_ROUNDS: u64 = 100_000;
const FEWEST_BETTERING_ROUNDS: u64 = 1000;

/// How many rows a round counts as. Nothing, if the loop makes no new values.
pub fn rows_per_round(fixpoint: &Loop, takes_rows_back: bool) -> Option<u64> {
    fixpoint.invents_values.then(|| match fixpoint.is_bounded {
        true => ROWS_PER_BOUNDED_ROUND,
        false if takes_rows_back => MOST_ROWS_PER_ROUND,
        false => (ROWS_PER_OPERATOR * fixpoint.members().len() as u64).clamp(1, MOST_ROWS_PER_ROUND),
    })
}

/// The derived rows that a dataflow holds in one process.
#[derive(Default)]
pub struct RowCount {
    now: AtomicI64,
    peak: AtomicI64,
}

impl RowCount {
    pub fn now(&self) -> u64 {
        self.now.load(Relaxed).max(0) as u64
    }
}

#[derive(Clone)]
pub struct Meter {
    relation: Arc<str>,
    limit: u64,
    rows: Arc<RowCount>,
    monitor: Arc<Monitor>,
}

impl Meter {
    pub fn new(subject: &Subject, limit: u64, rows: &Arc<RowCount>, monitor: &Arc<Monitor>) -> Self {
        Meter { relation: subject.to_string().into(), limit, rows: Arc::clone(rows), monitor: Arc::clone(monitor) }
    }

    pub fn grow(&self, rows: isize) {
        let held = self.rows.now.fetch_add(rows as i64, Relaxed) + rows as i64;
        self.rows.peak.fetch_max(held, Relaxed);
        self.monitor.show_rows(held);
        self.monitor.work_on(Arc::clone(&self.relation));
        self.admit(held.max(0) as u64);
    }

    /// Halts the run if this many rows are too many. Returns whether it goes on.
    pub fn admit(&self, rows: u64) -> bool {
        if rows > self.limit {
            self.monitor.halt(Halt::TooManyRows { relation: self.relation.to_string(), limit: self.limit });
        }
        !self.monitor.is_halted()
    }

    /// For a loop that makes new values, with its [`rows_per_round`].
    pub fn reach_inventing_round(&self, round: u32, rows_per_round: u64) {
        self.reach_round(round, (self.limit / rows_per_round).max(FEWEST_ROUNDS));
    }

    /// For any other loop. Each of its rounds finds a row, unless the plan was edited to go round in a circle.
    pub fn reach_finding_round(&self, round: u32, processes: usize) {
        self.reach_round(round, FEWEST_ROUNDS + 4 * processes as u64 * self.rows.peak.load(Relaxed).max(0) as u64);
    }

    /// For `#keep`. Unless a cycle betters its own rows, a best row is found in no more rounds than there are rows.
    pub fn reach_bettering_round(&self, round: u64, kept_rows: u64) {
        if round > FEWEST_BETTERING_ROUNDS + 2 * kept_rows {
            self.monitor.halt(Halt::NoBestRow { relation: self.relation.to_string() });
        }
    }

    fn reach_round(&self, round: u32, limit: u64) {
        // At the end of its counter, a loop would stop in silence.
        let limit = limit.min(u64::from(u32::MAX) / 2);
        if u64::from(round) > limit {
            self.monitor.halt(Halt::TooManyRounds { relation: self.relation.to_string(), limit });
        }
    }
}
