//! Lookups: how to find the matches of a body once some of its variables have values, as an explanation must.
//!
//! A lookup says what to do next. Where several atoms could come next, whoever runs it chooses by their rows.

use itertools::Itertools;
use tertium_plan::Transform;

use crate::emit::transform;
use crate::program::*;

pub struct Lookup {
    pub next: Next,
    /// The positions of the literals that have yet to run.
    left: Vec<usize>,
    bound: Bound,
}

/// Literals are given by their positions in the body.
pub enum Next {
    /// No literal is left that can run.
    Done,
    /// Any one of these. The first makes for the plainest explanation.
    Atoms(Vec<usize>),
    /// A comparison or an interval, as a transform from a row of its inputs to any value that it gives.
    Compute { literal: usize, inputs: Vec<Var>, transform: Transform, output: Option<Var> },
    /// A negation, alternatives or an aggregate, whose bodies have lookups of their own.
    Scopes(usize),
}

/// Tests come first, so that a dead end is found as soon as it can be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Test,
    Check,
    Aggregate,
    Search,
    Generator,
    Scan,
}

/// How far above the stored rows a predicate is. Lower ones are read first.
pub type Depth<'a> = &'a dyn Fn(PredicateId) -> usize;

impl Lookup {
    pub fn first(body: &[Literal], bound: Bound, depth: Depth) -> Self {
        Lookup::new(body, (0..body.len()).collect(), bound, depth)
    }

    /// The lookup for the rest of the body, once this literal has run.
    pub fn after(&self, body: &[Literal], literal: usize, depth: Depth) -> Self {
        let left = self.left.iter().copied().filter(|&other| other != literal).collect();
        Lookup::new(body, left, &self.bound | &body[literal].free_vars(), depth)
    }

    fn new(body: &[Literal], left: Vec<usize>, bound: Bound, depth: Depth) -> Self {
        let rank = |&at: &usize| {
            let rank = match (&body[at], can_run(&body[at], &bound)?) {
                (Literal::Atom(_), Step::Test) => Rank::Check,
                (Literal::Atom(atom), _)
                    if atom.arguments.iter().any(|it| it.var().is_none_or(|var| bound.contains(&var))) =>
                {
                    Rank::Search
                }
                (Literal::Atom(_), _) => Rank::Scan,
                (Literal::Aggregate(_), Step::Generate) => Rank::Aggregate,
                (_, Step::Generate) => Rank::Generator,
                _ => Rank::Test,
            };
            Some((rank, body[at].atom().map(|atom| depth(atom.predicate())), at))
        };
        let ready = left.iter().filter_map(rank).sorted().collect_vec();
        let next = match ready.first().map(|&(rank, _, at)| (rank, at, &body[at])) {
            None => Next::Done,
            Some((Rank::Check, at, _)) => Next::Atoms(vec![at]),
            Some((rank, _, Literal::Atom(_))) => {
                Next::Atoms(ready.iter().filter(|it| it.0 == rank).map(|it| it.2).collect())
            }
            Some((_, literal, computed @ (Literal::Compare(..) | Literal::Interval(..)))) => {
                let (inputs, output): (Vec<_>, Vec<_>) =
                    computed.free_vars().into_iter().partition(|var| bound.contains(var));
                Next::Compute {
                    literal,
                    transform: transform(computed, &inputs),
                    inputs,
                    output: output.first().copied(),
                }
            }
            Some((_, at, _)) => Next::Scopes(at),
        };
        Lookup { next, left, bound }
    }
}
