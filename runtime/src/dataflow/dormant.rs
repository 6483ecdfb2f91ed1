//! The part of a live plan that has no rows until a disjunction or a negative fact is stored, which may be never.
//!
//! Timely would still track each epoch through all its operators. So they are built in a region that only a message wakes,
//! and while they must stay empty, the signals of the indexes that they read are kept from it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use tertium_plan::{Loop, NodeId, Operator, Plan, Stage, Stored};
use timely::dataflow::Scope;
use timely::dataflow::operators::Enter;
use timely::progress::Subgraph;
use timely::progress::operate::{Connectivity, FrontierInterest, Operate, SharedProgress};
use timely::scheduling::Schedule;

use super::context::{Context, Source};
use super::parcel::{Parcel, Parcels, relay};
use super::render::Strand;
use super::time::Epoch;

/// A join keeps each version of an index that it has not looked at, so one signal in this many wakes it all the same.
const SIGNALS_PER_WAKING: usize = 64;

pub struct Dormant {
    pub nodes: Vec<bool>,
    pub has_solver: bool,
}

impl Source {
    /// Whether it is of disjunctions or negative facts, and starts with none.
    pub fn is_dormant(&self) -> bool {
        self.rows == 0 && matches!(self.relation.1, Stored::Denials | Stored::Disjuncts)
    }
}

impl Dormant {
    pub fn new(Context { plan, mode, seat, shared, .. }: &Context) -> Self {
        let none = Dormant { nodes: vec![false; plan.nodes.len()], has_solver: false };
        // Only the first process knows in time that such a clause has come.
        if !mode.live || seat.processes > 1 {
            return none;
        }
        let dormant = Dormant::all(plan, &shared.sources);
        // A region costs as much as it saves on the one join that looks for a predicate's denied rows.
        let is_join = |&node: &NodeId| dormant.nodes[node] && matches!(plan.nodes[node].operator, Operator::Join(_));
        let denials = plan.inputs.iter().filter(|input| input.stored == Stored::Denials).count();
        if (0..plan.nodes.len()).filter(is_join).count() > denials { dormant } else { none }
    }

    /// Starts from every node, and takes out those that could get a row.
    pub fn all(plan: &Plan, sources: &[Source]) -> Self {
        let mut nodes = vec![true; plan.nodes.len()];
        let variables: Vec<_> = plan.stages.iter().flat_map(Stage::variables).collect();
        loop {
            let (before, has_solver) = (nodes.clone(), plan.settle.inputs().all(|(_, node)| nodes[node]));
            variables.iter().for_each(|&(variable, next)| nodes[variable] = nodes[next]);
            for (id, node) in plan.nodes.iter().enumerate() {
                nodes[id] = match &node.operator {
                    Operator::Input(input) => sources[*input].is_dormant(),
                    Operator::Unit => false,
                    Operator::Variable => nodes[id],
                    Operator::Settled { .. } | Operator::Parts(_) => has_solver,
                    Operator::Join(join) => join.atoms.iter().any(|atom| !atom.is_negated && nodes[atom.node]),
                    other => other.inputs().into_iter().all(|input| nodes[input]),
                };
            }
            if nodes == before {
                return Dormant { nodes, has_solver };
            }
        }
    }

    pub fn has_loop(&self, fixpoint: &Loop) -> bool {
        fixpoint.members().iter().chain(&fixpoint.results).all(|&node| self.nodes[node])
    }
}

pub fn region(outer: Scope<'_, Epoch>, build: impl FnOnce(Scope<'_, Epoch>)) {
    let ((), subgraph, slot) = outer.scoped_raw("dormant", build);
    let interests = vec![FrontierInterest::IfCapability; subgraph.inputs()];
    slot.install(Box::new(Region { subgraph, interests }));
}

pub fn enter<'inner>(
    strand: Strand,
    stream: Parcels<'_, Epoch>,
    region: Scope<'inner, Epoch>,
    context: &Context,
) -> Parcels<'inner, Epoch> {
    let Strand::Signals(..) = strand else { return stream.enter(region) };
    let (shared, mut signals) = (Arc::clone(&context.shared), 0);
    let pass = move |signal: Parcel, made: &mut Vec<Parcel>| {
        signals = (signals + 1) % SIGNALS_PER_WAKING;
        made.extend((signals == 0 || shared.is_awake.load(SeqCst)).then_some(signal));
    };
    relay(stream, "wake", Box::new(pass)).enter(region)
}

/// It hears of the epochs that have passed when it next has work.
struct Region {
    subgraph: Subgraph<Epoch, Epoch>,
    interests: Vec<FrontierInterest>,
}

impl Operate<Epoch> for Region {
    fn local(&self) -> bool {
        self.subgraph.local()
    }

    fn inputs(&self) -> usize {
        self.subgraph.inputs()
    }

    fn outputs(&self) -> usize {
        self.subgraph.outputs()
    }

    fn initialize(self: Box<Self>) -> (Connectivity<Epoch>, Rc<RefCell<SharedProgress<Epoch>>>, Box<dyn Schedule>) {
        Box::new(self.subgraph).initialize()
    }

    fn notify_me(&self) -> &[FrontierInterest] {
        &self.interests
    }
}
