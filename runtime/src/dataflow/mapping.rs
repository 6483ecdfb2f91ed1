//! Filters, arithmetic and projections, with their failures and limits.

use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary};
use tertium_plan::{NodeId, OriginId, Slot, Step, Transform};

use super::context::Context;
use super::limits::Meter;
use crate::compute::{Failure, Prepared};
use crate::monitor::Halt;

pub struct Mapper {
    transform: Prepared,
    origin: OriginId,
    /// The output columns whose values the steps make.
    computed: Vec<usize>,
    /// Present where one row can become many.
    meter: Option<Meter>,
    context: Context,
}

impl Mapper {
    pub fn new(context: &Context, transform: &Transform, input: NodeId, node: NodeId) -> Self {
        let is_computed = |slot: &Slot| matches!(slot, Slot::Column(column) if *column >= context.width(input));
        Mapper {
            transform: Prepared::new(transform, &context.dictionary()),
            origin: transform.origin.unwrap_or_default(),
            computed: transform.output.iter().positions(is_computed).collect(),
            meter: transform.steps.iter().any(|step| matches!(step, Step::Interval(..))).then(|| context.meter(node)),
            context: context.clone(),
        }
    }

    pub fn apply(&self, rows: &Batch, dictionary: &Dictionary, give: &mut dyn FnMut(Batch)) {
        let Mapper { context, origin, .. } = self;
        let mut fail = |failure, change| match failure {
            Failure::Arithmetic(reason) => context.fail(*origin, reason, change),
            Failure::IntervalTooLarge => {
                context.process.monitor.halt(Halt::IntervalTooLarge(context.plan.origins[*origin].clone()));
            }
        };
        let mut made = 0_usize;
        self.transform.apply(rows, dictionary, &mut fail, &mut |mapped| {
            made += mapped.len();
            context.hold(&mapped, &self.computed);
            if !mapped.is_empty() {
                give(mapped);
            }
            self.meter.as_ref().is_none_or(|meter| meter.admit(made.saturating_sub(rows.len()) as u64))
        });
    }
}
