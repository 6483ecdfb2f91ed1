//! The graph of predicates.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use tertium_plan::Stored;

use crate::program::*;

#[derive(Clone, Copy)]
enum Cause {
    Disjunction,
    Choice,
    Negation,
}

pub struct Dependencies {
    /// For each predicate, those that its rules read, and those that share a head with it.
    pub reads: Vec<Vec<PredicateId>>,
    /// Groups of mutually recursive predicates, each after those that it reads.
    pub components: Vec<Vec<PredicateId>>,
    component_of: Vec<usize>,
    /// For each component, whether it recurses through `not`.
    alternates: Vec<bool>,
    /// For each indefinite predicate, where its doubt starts.
    causes: Vec<Option<(PredicateId, Cause)>>,
}

/// The groups of nodes that reach each other, each after those that it reaches.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in edges {
        graph.add_node(());
    }
    graph.extend_with_edges(
        edges
            .iter()
            .enumerate()
            .flat_map(|(from, targets)| targets.iter().map(move |&to| (NodeIndex::new(from), NodeIndex::new(to)))),
    );
    kosaraju_scc(&graph).into_iter().map(|component| component.into_iter().map(NodeIndex::index).collect()).collect()
}

impl Dependencies {
    pub fn new(program: &Program, rules: &[Rule]) -> Self {
        let count = program.predicates.len();
        let (mut reads, mut causes) = (vec![Vec::new(); count], vec![None; count]);
        let mut negations = Vec::new();
        for rule in rules {
            let heads: Vec<PredicateId> = rule.head.atoms().map(Atom::predicate).collect();
            // A ring is enough to put all the heads in one component.
            heads
                .iter()
                .zip(heads.iter().cycle().skip(1))
                .filter(|(a, b)| a != b)
                .for_each(|(&a, &b)| reads[a].push(b));
            let cause = match &rule.head {
                Head::Choice(..) => Some(Cause::Choice),
                head => head.single().is_none().then_some(Cause::Disjunction),
            };
            heads.iter().for_each(|&head| causes[head] = causes[head].or(cause.map(|cause| (head, cause))));
            let Some(&head) = heads.first() else { continue };
            let doubled = rule.body.iter().filter_map(Literal::doubly_negated).map(|atom| (atom, true));
            for (atom, is_negative) in rule
                .reads()
                .filter(|(atom, _)| !matches!(atom.relation.view, View::Stored(_) | View::Possible))
                .map(|(atom, position)| (atom, position.is_negative && !position.is_aggregated))
                .chain(doubled)
            {
                reads[head].push(atom.predicate());
                negations.extend(is_negative.then_some((head, atom.predicate())));
            }
        }
        let components = components(&reads);
        let mut component_of = vec![0; count];
        for (index, component) in components.iter().enumerate() {
            component.iter().for_each(|&predicate| component_of[predicate] = index);
        }
        let mut alternates = vec![false; components.len()];
        for (head, _) in negations.into_iter().filter(|&(head, read)| component_of[head] == component_of[read]) {
            alternates[component_of[head]] = true;
            causes[head].get_or_insert((head, Cause::Negation));
        }
        for component in &components {
            let stored = component
                .iter()
                .find(|&&id| program[id].rows(Stored::Disjuncts) > 0)
                .map(|&id| (id, Cause::Disjunction));
            let inherited = || {
                component
                    .iter()
                    .flat_map(|&id| causes[id].or_else(|| reads[id].iter().find_map(|&read| causes[read])))
                    .next()
            };
            let cause = stored.or_else(inherited);
            component.iter().for_each(|&id| causes[id] = causes[id].or(cause));
        }
        Dependencies { reads, components, component_of, alternates, causes }
    }

    /// Also marks all that the marked predicates read.
    pub fn spread_down(&self, marked: &mut [bool]) {
        for component in self.components.iter().rev() {
            if component.iter().any(|&id| marked[id]) {
                component.iter().flat_map(|&id| &self.reads[id]).for_each(|&read| marked[read] = true);
            }
        }
    }

    /// Also marks all that read a marked predicate.
    pub fn spread_up(&self, marked: &mut [bool]) {
        for component in &self.components {
            if component.iter().flat_map(|&id| &self.reads[id]).any(|&read| marked[read]) {
                component.iter().for_each(|&id| marked[id] = true);
            }
        }
    }

    pub fn is_definite(&self, predicate: PredicateId) -> bool {
        self.causes[predicate].is_none()
    }

    /// A number that is greater than those of the predicates below it.
    pub fn level(&self, predicate: PredicateId) -> usize {
        self.component_of[predicate]
    }

    pub fn are_mutual(&self, first: PredicateId, second: PredicateId) -> bool {
        self.component_of[first] == self.component_of[second]
    }

    /// Whether the predicate is in a recursion through `not`.
    pub fn alternates(&self, predicate: PredicateId) -> bool {
        self.alternates[self.component_of[predicate]]
    }

    /// Completes "`p` …" with the reason that `p` is indefinite.
    pub fn cause(&self, program: &Program, predicate: PredicateId) -> String {
        let Some((source, cause)) = self.causes[predicate] else { return "is definite".to_owned() };
        let what = match cause {
            Cause::Disjunction => "is in a disjunction",
            Cause::Choice => "is in a choice",
            Cause::Negation => "recurses through `not`",
        };
        if source == predicate {
            what.to_owned()
        } else {
            format!("depends on `{}`, which {what}", program[source].name())
        }
    }
}

impl Literal {
    /// The atom of `not not p(…)`.
    pub fn doubly_negated(&self) -> Option<&Atom> {
        match self {
            Literal::Not(Scope { body, .. }) if body.len() == 1 => body[0].negated_atom(),
            _ => None,
        }
    }
}
