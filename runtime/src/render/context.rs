//! What one worker's operators share, and the small parts of it that each takes along.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use tertium_plan::{NoValue, NodeId, OriginId, Plan, Transform};

use crate::monitor::{Halt, Monitor};
use crate::rows::{Failure, Prepared, Symbols, Word};
use crate::settle::Graph;
use crate::workers::Mode;

/// Recursion that makes one new value a round would take hours to reach the row limit, so its rounds are limited too.
const ROWS_PER_ROUND: u64 = 200;
const FEWEST_ROUNDS: u64 = 500_000;

pub struct Context {
    pub plan: Arc<Plan>,
    pub mode: Mode,
    pub symbols: Arc<Symbols>,
    pub monitor: Arc<Monitor>,
    /// The derived rows that this dataflow holds, over all the threads of the process.
    pub held: Arc<AtomicI64>,
    pub tally: Rc<RefCell<Tally>>,
    /// Only the first worker's is ever filled.
    pub graph: Rc<RefCell<Graph>>,
}

/// What a worker has noted since its last report.
#[derive(Default)]
pub struct Tally {
    /// Counted with the rows' own changes, so that a failure on a row that is taken back goes too.
    pub failures: BTreeMap<(OriginId, NoValue), isize>,
    pub rows: BTreeMap<NodeId, isize>,
    pub operators: Vec<(NodeId, Range<usize>)>,
    pub operator_times: BTreeMap<usize, Duration>,
}

impl Context {
    pub fn prepare(&self, transform: &Transform) -> Prepared {
        Prepared::new(transform, &self.symbols)
    }

    pub fn meter(&self, node: NodeId) -> Meter {
        Meter {
            relation: tertium_plan::subject(&self.plan.nodes[node].label).into(),
            limit: self.mode.max_rows,
            held: Arc::clone(&self.held),
            monitor: Arc::clone(&self.monitor),
        }
    }

    pub fn mapper(&self, transform: &Transform, input: NodeId, node: NodeId) -> Mapper {
        Mapper {
            transform: self.prepare(transform),
            width: self.plan.nodes[input].arity(),
            origin: transform.origin,
            row: Vec::new(),
            plan: Arc::clone(&self.plan),
            tally: Rc::clone(&self.tally),
            meter: self.meter(node),
        }
    }
}

/// Holds a relation to the limits, and shows that it is being worked on.
#[derive(Clone)]
pub struct Meter {
    relation: Arc<str>,
    limit: u64,
    held: Arc<AtomicI64>,
    monitor: Arc<Monitor>,
}

impl Meter {
    /// For rows that are given, not derived.
    pub fn unlimited(self) -> Self {
        Meter { limit: u64::MAX, held: Arc::default(), ..self }
    }

    pub fn grow(&self, rows: isize) {
        let held = self.held.fetch_add(rows as i64, Relaxed) + rows as i64;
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

    pub fn reach_round(&self, round: u32) {
        let limit = (self.limit / ROWS_PER_ROUND).clamp(FEWEST_ROUNDS, u64::from(u32::MAX) - 2);
        if u64::from(round) > limit {
            self.monitor.halt(Halt::TooManyRounds { relation: self.relation.to_string(), limit });
        }
    }

    pub fn is_halted(&self) -> bool {
        self.monitor.is_halted()
    }
}

/// Runs a transform whose arithmetic may fail.
pub struct Mapper {
    pub transform: Prepared,
    pub width: usize,
    origin: Option<OriginId>,
    row: Vec<Word>,
    plan: Arc<Plan>,
    tally: Rc<RefCell<Tally>>,
    meter: Meter,
}

impl Mapper {
    /// Whether the steps are all filters.
    pub fn is_simple(&self) -> bool {
        self.origin.is_none()
    }

    /// Gives `emit` each output row. `made` counts them, to stop intervals that make too many.
    pub fn apply(
        &mut self,
        row: impl Iterator<Item = Word>,
        change: isize,
        made: &mut u64,
        mut emit: impl FnMut(&mut dyn Iterator<Item = Word>),
    ) {
        let Mapper { transform, origin, plan, tally, meter, .. } = self;
        let origin = origin.unwrap_or_default();
        self.row.clear();
        self.row.extend(row);
        let mut is_first = true;
        transform.run(&mut self.row, &mut |outcome| {
            match outcome {
                Ok(row) => emit(&mut transform.output.iter().map(|operand| operand.read(|column| row[column]))),
                Err(Failure::Arithmetic(reason)) => {
                    *tally.borrow_mut().failures.entry((origin, reason)).or_default() += change
                }
                Err(Failure::IntervalTooLarge) => {
                    meter.monitor.halt(Halt::IntervalTooLarge { place: plan.origins[origin].place.clone() });
                }
            }
            *made += u64::from(!std::mem::take(&mut is_first));
            meter.admit(*made)
        });
    }
}
