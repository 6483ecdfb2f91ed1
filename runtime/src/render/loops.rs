//! Fixpoints.

use differential_dataflow::operators::ThresholdTotal;
use itertools::Itertools;
use tertium_plan::{Loop, NodeId, Operator, Plan, Stage};
use timely::dataflow::operators::{ConnectLoop, Feedback, Inspect};
use timely::order::Product;

use super::{Aggregator, Epoch, Inner, Operators, Renderer, Rows, Time};
use crate::live::{Collection, Row, with_live_operators};

impl Time for Epoch {
    fn fixpoint<O: Operators>(renderer: &mut Renderer<'_, '_, O, Self>, fixpoint: &Loop) {
        if O::RETRACTS || fixpoint.only_adds {
            return renderer.iterate(fixpoint);
        }
        let plan = &renderer.context.plan;
        let nodes = imports(plan, fixpoint).into_iter().chain(members(fixpoint));
        let width = nodes.map(|node| plan.nodes[node].arity()).max().unwrap_or(0);
        with_live_operators!(width, Live => renderer.iterate_with::<Live>(fixpoint));
    }

    fn aggregate<O: Operators>(rows: Rows<'_, O, Self>, aggregator: Aggregator) -> Rows<'_, O, Self> {
        O::unpack(aggregator.operator(|width| O::pack(rows, width, 0)))
    }

    fn distinct<R: Row>(rows: Collection<'_, Self, R>) -> Collection<'_, Self, R> {
        rows.distinct_total()
    }
}

impl Time for Inner<Epoch> {
    fn fixpoint<O: Operators>(renderer: &mut Renderer<'_, '_, O, Self>, fixpoint: &Loop) {
        // The test is a constant, so operators that never get here are not compiled for this depth.
        if O::RETRACTS {
            renderer.iterate(fixpoint);
        }
    }
}

impl Time for Inner<Inner<Epoch>> {
    fn fixpoint<O: Operators>(_: &mut Renderer<'_, '_, O, Self>, _: &Loop) {
        unreachable!("a valid plan nests loops two deep at most");
    }
}

/// Every node defined inside the loop, at any depth.
fn members(fixpoint: &Loop) -> Vec<NodeId> {
    let of_stage = |stage: &Stage| match stage {
        Stage::Node(node) => vec![*node],
        Stage::Loop(inner) => [members(inner), inner.results.clone()].concat(),
        Stage::Settle => vec![],
    };
    fixpoint.variables.iter().map(|pair| pair.0).chain(fixpoint.stages.iter().flat_map(of_stage)).collect()
}

/// Every node that the loop reads, at any depth.
fn reads(plan: &Plan, fixpoint: &Loop) -> Vec<NodeId> {
    let of_node = |node: &NodeId| plan.nodes[*node].operator.inputs();
    let of_stage = |stage: &Stage| match stage {
        Stage::Node(node) => of_node(node),
        Stage::Loop(inner) => reads(plan, inner),
        Stage::Settle => vec![],
    };
    let inside = fixpoint.stages.iter().flat_map(of_stage).chain(fixpoint.results.iter().flat_map(of_node));
    inside.chain(fixpoint.variables.iter().map(|pair| pair.1)).collect()
}

fn imports(plan: &Plan, fixpoint: &Loop) -> Vec<NodeId> {
    let inside: hashbrown::HashSet<NodeId> = members(fixpoint).into_iter().collect();
    reads(plan, fixpoint).into_iter().filter(|node| !inside.contains(node)).unique().collect()
}

impl<O: Operators, T: Time> Renderer<'_, '_, O, T>
where
    Inner<T>: Time<Summary = Product<T::Summary, u32>>,
{
    fn iterate(&mut self, fixpoint: &Loop) {
        let (outer, context) = (self.scope, self.context);
        let step = Product { outer: T::Summary::default(), inner: 1 };
        outer.scoped::<Inner<T>, _, _>("loop", |scope| {
            let mut inner = Renderer::<O, Inner<T>>::new(scope, context);
            inner.changing.extend(members(fixpoint));
            for node in imports(&context.plan, fixpoint) {
                inner.rows.insert(node, O::enter(self.get(node), scope));
            }
            let mut feedback = Vec::new();
            for &(variable, _) in &fixpoint.variables {
                let (handle, rows) = scope.feedback(step.clone());
                feedback.push(handle);
                inner.define(variable, |_| rows);
            }
            for stage in &fixpoint.stages {
                match stage {
                    Stage::Node(node) => inner.node(*node),
                    Stage::Loop(nested) => Time::fixpoint(&mut inner, nested),
                    Stage::Settle => {}
                }
            }
            for (&(variable, next), handle) in fixpoint.variables.iter().zip(feedback) {
                let mut rows = inner.get(next);
                if fixpoint.invents_values {
                    let meter = context.meter(variable);
                    rows = rows.inspect_core(move |event| {
                        if let Ok((stamp, _)) = event {
                            stamp.iter().for_each(|time| meter.reach_round(time.inner));
                        }
                    });
                }
                O::advance(rows, step.clone()).connect_loop(handle);
            }
            for &result in &fixpoint.results {
                if let Operator::Result(of) = context.plan.nodes[result].operator {
                    self.define(result, |_| O::leave(inner.get(of), outer));
                }
            }
        });
    }
}

impl<O: Operators> Renderer<'_, '_, O, Epoch> {
    /// Runs a loop that takes rows back on operators that can, and brings its final rows home.
    fn iterate_with<Other: Operators>(&mut self, fixpoint: &Loop) {
        let mut other = Renderer::<Other, Epoch>::new(self.scope, self.context);
        for node in imports(&self.context.plan, fixpoint) {
            other.rows.insert(node, Other::unpack(self.pack(node, 0)));
        }
        other.iterate(fixpoint);
        for &result in &fixpoint.results {
            let width = self.context.plan.nodes[result].arity();
            let rows = Other::distinct(other.get(result), width, self.context.meter(result));
            self.rows.insert(result, O::unpack(Other::pack(rows, width, 0)));
        }
    }
}
