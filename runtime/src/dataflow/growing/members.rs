//! The nodes of a loop, and where each one's rows go.

use std::rc::Rc;
use std::sync::{Arc, Mutex};

use hashbrown::HashMap;
use tertium_catalog::{Batch, Dictionary, Index, RowSet, lock};
use tertium_plan::{Join, Loop, NodeId, Operator};

use super::best::Best;
use crate::dataflow::joining::Reader;
use crate::dataflow::layout::ArrangedJoin;
use crate::dataflow::limits::Meter;
use crate::dataflow::mapping::Mapper;
use crate::dataflow::parcel::Parcels;
use crate::dataflow::render::Renderer;
use crate::dataflow::time::Epoch;
use crate::join::{Probing, Shards};

pub struct Wiring {
    pub members: Vec<Member>,
    /// Each is a member, and for a join, which of its routes the rows lead.
    pub ports: Vec<(usize, usize)>,
    /// The outside nodes whose rows stream in, each with its port.
    pub imports: Vec<(NodeId, usize)>,
}

pub struct Member {
    pub node: NodeId,
    pub role: Role,
    /// The ports that get its rows.
    pub readers: Vec<usize>,
}

pub enum Role {
    Union,
    /// Its rows wait until all that the earlier ones lead to has been found.
    Variable(Meter),
    Map(Box<Mapper>),
    /// One set for each thread of the process.
    Distinct(Arc<Vec<Mutex<RowSet>>>, Meter),
    /// Its better rows wait until there is nothing else to do.
    Best(Best),
    Join(GrowingJoin),
    /// With its place among the loop's results.
    Result(usize),
}

pub struct GrowingJoin {
    pub arranged: ArrangedJoin,
    fixed: Reader,
    /// Each index of an atom that grows, with its place among the join's.
    growing: Arc<Mutex<Vec<(usize, Shards)>>>,
}

impl Wiring {
    /// Also gives the signals of the outside indexes that the loop reads.
    pub fn new<'scope>(renderer: &Renderer<'scope, '_, Epoch>, fixpoint: &Loop) -> (Self, Vec<Parcels<'scope, Epoch>>) {
        let (context, worker) = (&renderer.site.context, renderer.scope.worker());
        let nodes = [fixpoint.members(), fixpoint.results.clone()].concat();
        let (mut wiring, mut signals) =
            (Wiring { members: Vec::new(), ports: Vec::new(), imports: Vec::new() }, Vec::new());
        let mut sources = Vec::new();
        for (member, &node) in nodes.iter().enumerate() {
            let operator = &context.plan.nodes[node].operator;
            let mut inputs = operator.inputs();
            let role = match operator {
                Operator::Union(_) => Role::Union,
                Operator::Variable => {
                    inputs.push(fixpoint.variables[member].1);
                    Role::Variable(context.meter(node))
                }
                Operator::Map { input, transform } => Role::Map(Mapper::new(context, transform, *input, node).into()),
                Operator::Distinct(_) => {
                    let sets = || (0..context.seat.threads).map(|_| RowSet::new(context.width(node)).into()).collect();
                    Role::Distinct(context.process.share(worker, sets), context.meter(node))
                }
                &Operator::Aggregate { function, group, .. } if function.is_keep() => {
                    let shared = context.process.share(worker, || Best::tables(context.seat.threads));
                    Role::Best(Best::new(shared, function, group, context.meter(node), context.seat.processes))
                }
                Operator::Join(Join { atoms, .. }) => {
                    let (arranged, fixed, more) = renderer.read_indexes(node);
                    signals.extend(more);
                    inputs = arranged.routes.routes.iter().map(|route| atoms[route.lead].node).collect();
                    let growing = context.process.share(worker, || Mutex::new(own_indexes(&arranged)));
                    Role::Join(GrowingJoin { arranged, fixed, growing })
                }
                Operator::Result(_) => Role::Result(member + fixpoint.results.len() - nodes.len()),
                _ => unreachable!("a valid plan has no other operator in a loop that only adds rows"),
            };
            wiring.ports.extend((0..inputs.len()).map(|input| (member, input)));
            sources.extend(inputs);
            wiring.members.push(Member { node, role, readers: Vec::new() });
        }
        let member_of: HashMap<NodeId, usize> = nodes.into_iter().zip(0..).collect();
        for (port, source) in sources.into_iter().enumerate() {
            match member_of.get(&source) {
                Some(&member) => wiring.members[member].readers.push(port),
                None => wiring.imports.push((source, port)),
            }
        }
        (wiring, signals)
    }
}

fn own_indexes(ArrangedJoin { routes, shared, .. }: &ArrangedJoin) -> Vec<(usize, Shards)> {
    let own = routes.indexes.iter().enumerate().filter(|&(index, _)| shared[index].is_none());
    own.map(|(index, (_, layout))| (index, Arc::new(vec![Index::new(layout.clone())]))).collect()
}

impl GrowingJoin {
    /// Call this once the outside indexes are whole.
    pub fn read_fixed(&mut self) {
        while self.fixed.advance(|_| true).is_some() {}
    }

    /// Adds new rows of one atom, and starts to match them. Adding them and looking at the other atoms is one step, so
    /// of any rows that match, the last to come finds the others, and no other does.
    pub fn arrive(&self, route: usize, rows: Batch, dictionary: &Dictionary) -> Probing {
        let routes = &self.arranged.routes;
        let (route, mut indexes) = (&routes.routes[route], Rc::clone(&self.fixed.indexes));
        if routes.routes.len() > 1 {
            let seen = Rc::make_mut(&mut indexes);
            for (index, shards) in lock(&self.growing).iter_mut() {
                if routes.indexes[*index].0 == route.lead {
                    Arc::make_mut(shards)[0].change(rows.clone(), dictionary);
                } else {
                    seen[*index] = Arc::clone(shards);
                }
            }
        }
        Probing::of_rows(route, indexes, rows)
    }
}
