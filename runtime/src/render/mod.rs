//! Builds a dataflow from a plan. There is one renderer, generic over the operators that differ.

mod aggregate;
mod context;
mod epochs;
mod loops;
mod operators;

use std::ops::Range;

use hashbrown::HashMap;
use tertium_plan::{NodeId, Operator, Stage};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Scope;
use timely::dataflow::operators::core::Partition;
use timely::dataflow::operators::{Concatenate, Inspect};

pub use aggregate::Aggregator;
pub use context::{Context, Mapper, Meter, Tally};
pub use epochs::each_epoch;
pub use operators::{Epoch, Inner, JoinSpec, Operators, Rows, Side, Time};

use crate::rows::{Batch, Batches};
use crate::settle;

/// Builds the nodes of one scope: the whole dataflow, or the inside of a loop.
pub struct Renderer<'scope, 'a, O: Operators, T: Time> {
    scope: Scope<'scope, T>,
    context: &'a Context,
    rows: HashMap<NodeId, Rows<'scope, O, T>>,
    indexes: O::Indexes<'scope, T>,
    /// The nodes that change from round to round. None do outside a loop.
    changing: hashbrown::HashSet<NodeId>,
}

/// The streams of an input's rows are tagged with its index. The unit row comes after them all.
pub fn unit_tag(context: &Context) -> usize {
    context.plan.inputs.len()
}

/// Renders the plan over tagged input rows. In the result, output `i` has its true rows
/// under tag `2 * i` and its indefinite rows under the next. The checks' offenders follow.
pub fn render<'scope, O: Operators>(input: Batches<'scope, Epoch>, context: &Context) -> Batches<'scope, Epoch> {
    let (scope, plan) = (input.scope(), &context.plan);
    let mut renderer = Renderer::<O, Epoch>::new(scope, context);
    let mut inputs = by_tag(input, unit_tag(context) + 2);
    // The last stream is empty. Where a plan has no results, it alone says when an epoch is over.
    let mut results = Vec::from_iter(inputs.pop());
    let mut settled = Vec::new();
    for stage in &plan.stages {
        match stage {
            Stage::Node(id) => {
                let source = match plan.nodes[*id].operator {
                    Operator::Input(input) => inputs[input].clone(),
                    Operator::Unit => inputs[unit_tag(context)].clone(),
                    Operator::Settled { predicate, is_true } => {
                        Batches::clone(&settled[settle::tag(predicate, is_true)])
                    }
                    _ => {
                        renderer.node(*id);
                        continue;
                    }
                };
                let node = &plan.nodes[*id];
                renderer.define(*id, |_| match node.operator {
                    // Whoever takes rows back must keep a set to know what is there. Nobody else need.
                    Operator::Input(_) if !O::RETRACTS => {
                        O::distinct(O::unpack(source), node.arity(), context.meter(*id).unlimited())
                    }
                    _ => O::unpack(source),
                });
            }
            Stage::Loop(fixpoint) => Epoch::fixpoint(&mut renderer, fixpoint),
            Stage::Settle if plan.settle.inputs().next().is_none() => {}
            Stage::Settle => {
                let feeds = plan.settle.inputs().enumerate().map(|(tag, node)| renderer.pack(node, tag));
                let rows = settle::operator(scope.concatenate(feeds), context);
                settled = by_tag(rows, 2 * plan.settle.predicates.len() + 1);
                // This last stream is empty. It holds a report back until the constraints are checked.
                results.extend(settled.pop());
            }
        }
    }
    let outputs = plan.outputs.iter().flat_map(|output| [Some(output.true_rows), output.indefinite_rows]);
    let sinks = outputs.chain(plan.checks.iter().map(|check| Some(check.offenders)));
    results.extend(sinks.enumerate().filter_map(|(tag, node)| Some(renderer.pack(node?, tag))));
    scope.concatenate(results)
}

fn by_tag(stream: Batches<Epoch>, tags: usize) -> Vec<Batches<Epoch>> {
    stream.partition::<CapacityContainerBuilder<_>, _, _>(tags as u64, |batch: Batch| (batch.tag as u64, batch))
}

impl<'scope, 'a, O: Operators, T: Time> Renderer<'scope, 'a, O, T> {
    fn new(scope: Scope<'scope, T>, context: &'a Context) -> Self {
        Renderer { scope, context, rows: HashMap::new(), indexes: Default::default(), changing: Default::default() }
    }

    fn get(&self, node: NodeId) -> Rows<'scope, O, T> {
        self.rows[&node].clone()
    }

    /// Builds a node, and under `--explain=analyze` notes which operators and rows are its.
    fn define(&mut self, id: NodeId, build: impl FnOnce(&mut Self) -> Rows<'scope, O, T>) {
        let first = self.scope.worker().peek_identifier();
        let mut rows = build(self);
        if self.context.mode.analyze {
            let operators: Range<usize> = first..self.scope.worker().peek_identifier();
            let tally = self.context.tally.clone();
            tally.borrow_mut().operators.push((id, operators));
            rows = rows.inspect_core(move |event| {
                if let Ok((_, container)) = event {
                    *tally.borrow_mut().rows.entry(id).or_default() += O::growth(container);
                }
            });
        }
        self.rows.insert(id, rows);
    }

    fn node(&mut self, id: NodeId) {
        let context = self.context;
        let node = &context.plan.nodes[id];
        self.define(id, |this| match &node.operator {
            Operator::Map { input, transform } => O::map(this.get(*input), context.mapper(transform, *input, id)),
            Operator::Join { left, right, left_key, right_key, transform } => {
                let spec = this.join_spec(id, (*left, left_key), (*right, right_key));
                O::join(this.get(*left), this.get(*right), &spec, context.prepare(transform), &mut this.indexes)
            }
            Operator::Antijoin { left, right, key } => {
                let all: Vec<usize> = (0..key.len()).collect();
                let spec = this.join_spec(id, (*left, key), (*right, &all));
                O::antijoin(this.get(*left), this.get(*right), &spec, &mut this.indexes)
            }
            Operator::Union(inputs) => this.scope.concatenate(inputs.iter().map(|&input| this.get(input))),
            Operator::Distinct(input) => O::distinct(this.get(*input), node.arity(), context.meter(id)),
            &Operator::Aggregate { input, group, function, origin } => {
                let widths = (context.plan.nodes[input].arity(), node.arity());
                T::aggregate::<O>(this.get(input), Aggregator::new(context, function, group, widths, origin))
            }
            _ => unreachable!("a valid plan has sources only at the top level, and loop nodes only in loops"),
        });
    }

    fn join_spec<'k>(&self, id: NodeId, left: (NodeId, &'k [usize]), right: (NodeId, &'k [usize])) -> JoinSpec<'k> {
        let side =
            |(node, key): (NodeId, &'k [usize])| Side { node, key, width: self.context.plan.nodes[node].arity() };
        let right_changes = self.changing.contains(&right.0);
        JoinSpec { left: side(left), right: side(right), right_changes, meter: self.context.meter(id) }
    }
}

impl<'scope, O: Operators> Renderer<'scope, '_, O, Epoch> {
    fn pack(&self, node: NodeId, tag: usize) -> Batches<'scope, Epoch> {
        O::pack(self.get(node), self.context.plan.nodes[node].arity(), tag)
    }
}
