//! Builds the nodes of one scope: the whole dataflow, or the inside of a loop that takes rows back.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_catalog::lock;
use tertium_plan::{Join, Loop, NodeId, Operator};
use timely::dataflow::Scope;
use timely::dataflow::operators::Concatenate;

use super::aggregates::{Aggregator, ByKey, Totals};
use super::context::Context;
use super::indexes::{self, Shelf};
use super::joining::{self, Reader};
use super::layout::{ArrangedJoin, Arrangement};
use super::mapping::Mapper;
use super::parcel::{Parcel, Parcels, by_columns, relay, to_port};
use super::report::Report;
use super::time::{Time, stepwise};
use super::{differential, distinct};
use crate::dataflow::aggregates::Folds;

/// What all the scopes of one dataflow on one worker have in common.
pub struct Site {
    pub context: Context,
    /// To the first worker.
    pub send: Rc<dyn Fn(Report)>,
    pub arrangement: RefCell<Arrangement>,
    /// By the node, and the place among its indexes.
    pub shelves: RefCell<HashMap<(NodeId, usize), Arc<Shelf>>>,
    /// The numbers of each node's timely operators.
    pub operators: RefCell<Vec<(NodeId, Range<usize>)>>,
}

/// What a node that has been built gives its readers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Strand {
    Rows(NodeId),
    /// Those of one of its indexes.
    Signals(NodeId, usize),
}

impl Site {
    /// What these nodes read. Call it before they are built.
    pub fn strands(&self, readers: &[NodeId]) -> Vec<Strand> {
        let (arrangement, mut strands) = (self.arrangement.borrow(), Vec::new());
        for reader in readers {
            let inputs = self.context.plan.nodes[*reader].operator.inputs();
            let Some(ArrangedJoin { routes, shared, .. }) = arrangement.joins.get(reader) else {
                strands.extend(inputs.into_iter().map(Strand::Rows));
                continue;
            };
            strands.extend(shared.iter().flatten().map(|&(node, at)| Strand::Signals(node, at)));
            strands.extend(routes.routes.iter().exactly_one().ok().map(|only| Strand::Rows(inputs[only.lead])));
        }
        strands
    }

    pub fn strands_of_loop(&self, fixpoint: &Loop) -> Vec<Strand> {
        let mut strands = self.strands(&[fixpoint.members(), fixpoint.results.clone()].concat());
        strands.extend(fixpoint.all_variables().into_iter().map(|(_, next)| Strand::Rows(next)));
        strands
    }
}

pub struct Renderer<'scope, 'a, T: Time> {
    pub scope: Scope<'scope, T>,
    pub site: &'a Site,
    streams: HashMap<Strand, Parcels<'scope, T>>,
}

impl<'scope, 'a, T: Time> Renderer<'scope, 'a, T> {
    pub fn new(scope: Scope<'scope, T>, site: &'a Site) -> Self {
        Renderer { scope, site, streams: HashMap::new() }
    }

    pub fn rows(&self, node: NodeId) -> Parcels<'scope, T> {
        self.streams[&Strand::Rows(node)].clone()
    }

    /// Brings those of the strands here that another scope has. Each that crosses costs every commit some time.
    pub fn bring<'other, U: Time>(
        &mut self,
        strands: Vec<Strand>,
        from: &Renderer<'other, '_, U>,
        cross: impl Fn(Strand, Parcels<'other, U>) -> Parcels<'scope, T>,
    ) {
        for (strand, stream) in strands.into_iter().filter_map(|strand| Some((strand, from.streams.get(&strand)?))) {
            self.streams.entry(strand).or_insert_with(|| cross(strand, stream.clone()));
        }
    }

    /// Builds a node and its indexes. Under `--explain=analyze`, notes which operators and rows are its.
    pub fn define(&mut self, id: NodeId, build: impl FnOnce(&mut Self) -> Parcels<'scope, T>) {
        let (context, worker) = (&self.site.context, self.scope.worker());
        let first = worker.peek_identifier();
        let mut rows = build(self);
        let specs = self.site.arrangement.borrow_mut().indexes.remove(&id).unwrap_or_default();
        for (at, spec) in specs.into_iter().enumerate() {
            let shelf = context.process.share(worker, Shelf::default);
            lock(&context.shared.shelves)
                .extend((context.mode.live && context.seat.thread() == 0).then(|| shelf.clone()));
            self.site.shelves.borrow_mut().insert((id, at), shelf.clone());
            let signals = indexes::keep(rows.clone(), spec, shelf, (context.seat, context.mode.live), &context.process);
            self.streams.insert(Strand::Signals(id, at), signals);
        }
        if context.mode.analyze {
            self.site.operators.borrow_mut().push((id, first..worker.peek_identifier()));
            let report = context.report.clone();
            let count = move |parcel: Parcel, made: &mut Vec<Parcel>| {
                report.borrow_mut().profile.entry(id).or_default().rows += parcel.rows.growth();
                made.push(parcel);
            };
            rows = relay(rows, "count", Box::new(count));
        }
        self.streams.insert(Strand::Rows(id), rows);
    }

    /// Builds a node that reads others. The depth is a constant, so each scope compiles only the operators it can have.
    pub fn node(&mut self, id: NodeId) {
        let context = &self.site.context;
        self.define(id, |this| match &context.plan.nodes[id].operator {
            Operator::Map { input, transform } => {
                let (mapper, process) = (Mapper::new(context, transform, *input, id), Arc::clone(&context.process));
                let map = move |parcel: Parcel, made: &mut Vec<Parcel>| {
                    mapper.apply(&parcel.rows, &process.dictionary(), &mut |rows| made.push(rows.into()));
                };
                relay(this.rows(*input), "map", Box::new(map))
            }
            Operator::Join(join) => this.join(id, join),
            Operator::Union(inputs) => this.scope.concatenate(inputs.iter().map(|&input| this.rows(input))),
            Operator::Distinct(input) => {
                let (rows, width, meter) = (this.rows(*input), context.width(id), context.meter(id));
                if const { T::DEPTH > 0 } {
                    differential::distinct(rows, width, meter)
                } else if context.mode.live {
                    distinct::of_changes(rows, width, meter, context)
                } else {
                    distinct::of_additions(rows, width, meter, context)
                }
            }
            &Operator::Aggregate { input, group, function, origin, is_split } => {
                let aggregator = Aggregator { function, group, is_split, origin, node: id, context: context.clone() };
                if const { T::DEPTH > 0 } {
                    differential::aggregate(this.rows(input), aggregator)
                } else {
                    let grouped = |rows| by_columns(rows, (0..group).collect(), context.seat);
                    if context.mode.live {
                        return stepwise(grouped(this.rows(input)), "aggregate", Totals::from(aggregator));
                    }
                    let rows = grouped(relay(this.rows(input), "condense", aggregator.condenser()));
                    stepwise(rows, "aggregate", Folds::new(aggregator, context.width(input)))
                }
            }
            Operator::Window(window) => {
                let keyed =
                    |(node, port)| by_columns(to_port(this.rows(node), port), (0..window.key).collect(), context.seat);
                let both = this.scope.concatenate([(window.groups, 0), (window.rows, 1)].map(keyed));
                stepwise(both, "window", ByKey::window(window, context))
            }
            &Operator::Combine { input, function, measure, origin } => {
                let grouped =
                    by_columns(to_port(this.rows(input), 0), (0..context.width(id) - 3).collect(), context.seat);
                stepwise(grouped, "combine", ByKey::combine(id, (function, measure), origin, context))
            }
            _ => unreachable!("a valid plan has sources only at the top level, and loop nodes only in loops"),
        });
    }

    /// Takes a join's arrangement, and subscribes to the indexes that it shares. Also gives their signals.
    pub fn read_indexes(&self, id: NodeId) -> (ArrangedJoin, Reader, Vec<Parcels<'scope, T>>) {
        let join = self.site.arrangement.borrow_mut().joins.remove(&id).expect("each join is arranged, and built once");
        let shelf = |index: &Option<_>| Some(Arc::clone(&self.site.shelves.borrow()[index.as_ref()?]));
        let shelves = join.shared.iter().map(shelf).collect_vec();
        let signals = |&(node, at): &(NodeId, usize)| self.streams[&Strand::Signals(node, at)].clone();
        let signals = join.shared.iter().flatten().unique().map(signals).collect();
        let reader = Reader::new(&join.routes, &shelves, self.site.context.seat.threads);
        (join, reader, signals)
    }

    fn join(&self, id: NodeId, Join { atoms, .. }: &Join) -> Parcels<'scope, T> {
        let (context, (join, reader, signals)) = (&self.site.context, self.read_indexes(id));
        if let [only] = &join.routes.routes[..] {
            let signals = self.scope.concatenate(signals);
            return joining::streamed((self.rows(atoms[only.lead].node), signals), join, reader, context);
        }
        let negated = atoms.iter().map(|atom| atom.is_negated).collect();
        joining::of_changes(signals, (join, negated), reader, context.meter(id), context)
    }
}
