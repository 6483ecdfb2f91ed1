//! Plans one body. Its atoms are *parts*, which are filtered, reduced and joined until one is left.
//!
//! The order in which the literals were written decides nothing but ties.

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_plan::Comparison;

use super::nodes::Planner;
use super::{Join, NodeId};
use crate::program::*;

pub struct Body {
    pub parts: Vec<NodeId>,
    /// Sets of rows that must not match.
    pub absent: Vec<NodeId>,
    pub waiting: Vec<Waiting>,
    pub wanted: Bound,
    /// The variables that have been cut down to their extremes.
    pub reduced: Bound,
}

/// A literal that has not run yet.
pub struct Waiting {
    pub literal: Literal,
    pub free: Bound,
    /// Whether the search for bounds on a join has been made.
    pub is_bounded: bool,
}

/// The kinds of literal, in the order in which they run. Arithmetic can fail, so tests that cannot go before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Scope,
    Test,
    Aggregate,
    Assignment,
    /// An equation solved for a variable inside its arithmetic.
    Inversion,
    Generator,
}

impl From<Literal> for Waiting {
    fn from(literal: Literal) -> Self {
        Waiting { free: literal.free_vars(), literal, is_bounded: false }
    }
}

impl Waiting {
    /// A comparison of two variables, which a join can make itself.
    pub fn as_test(&self) -> Option<(Var, Comparison, Var)> {
        let Literal::Compare(left, comparison, right) = &self.literal else { return None };
        Some((left.term()?.var()?, *comparison, right.term()?.var()?))
    }

    fn rank(&self, bound: &Bound) -> Option<Rank> {
        Some(match (&self.literal, can_run(&self.literal, bound)?) {
            (Literal::Aggregate(_), _) => Rank::Aggregate,
            (Literal::Not(_) | Literal::Or(_), Step::Test) => Rank::Scope,
            (_, Step::Test) => Rank::Test,
            (Literal::Compare(left, _, right), Step::Assign(var, _)) if [left, right].contains(&&Expr::var(var)) => {
                Rank::Assignment
            }
            (_, Step::Assign(..) | Step::Guess(..)) => Rank::Inversion,
            (_, Step::Generate) => Rank::Generator,
        })
    }
}

impl Planner<'_> {
    /// Runs a body, on the rows of a context if there is one, and keeps the `wanted` variables.
    pub fn body(&mut self, context: Option<NodeId>, literals: &[Literal], wanted: &Bound) -> NodeId {
        let mut body = self.start(context, literals, wanted);
        loop {
            self.filter(&mut body);
            self.drop_unused(&mut body);
            let goes_on = self.filter_by_arithmetic(&mut body)
                || self.compute_key(&mut body)
                || self.reduce(&mut body)
                || self.generate_tie(&mut body)
                || self.join_tied(&mut body)
                || self.run_next(&mut body)
                || self.multiply(&mut body);
            if !goes_on {
                assert!(body.waiting.is_empty() && body.absent.is_empty(), "a safe body has a literal that can run");
                return body.parts[0];
            }
        }
    }

    fn start(&mut self, context: Option<NodeId>, literals: &[Literal], wanted: &Bound) -> Body {
        let (absent, waiting, reduced) = Default::default();
        let mut body = Body { parts: Vec::from_iter(context), absent, waiting, wanted: wanted.clone(), reduced };
        let atoms = literals.iter().filter_map(Literal::atom);
        let in_order = atoms.sorted_by_cached_key(|atom| {
            (atom.relation, atom.vars().map(|var| self.variables[var].name.clone()).collect_vec())
        });
        body.parts.extend(in_order.map(|atom| self.scan(atom)).collect_vec());
        let changes = body.parts.iter().any(|&part| self[part].changes);
        for literal in literals.iter().filter(|literal| literal.atom().is_none()) {
            match (literal, self.by_itself(literal, changes)) {
                (Literal::Not(_), Some(rows)) => body.absent.push(rows),
                (_, Some(rows)) => body.parts.push(rows),
                _ => body.waiting.push(literal.clone().into()),
            }
        }
        if body.parts.is_empty() {
            body.parts.push(self.unit());
        }
        body
    }

    /// Gives each comparison without arithmetic to every part that has its variables.
    fn filter(&mut self, body: &mut Body) {
        for one in std::mem::take(&mut body.waiting) {
            match &one.literal {
                Literal::Interval(var, low, high) if body.parts.iter().any(|&part| self[part].has(*var)) => {
                    body.waiting.extend(Literal::within(*var, low, high).map(Waiting::from));
                }
                _ => body.waiting.push(one),
            }
        }
        let implied = self.implied_tests(body);
        for one in std::mem::take(&mut body.waiting).into_iter().chain(implied) {
            let mut is_done = false;
            if let Literal::Compare(left, comparison, right) = &one.literal
                && left.term().and(right.term()).is_some()
            {
                for part in &mut body.parts {
                    if self[*part].has_all(&one.free) {
                        (*part, is_done) = (self.select(*part, left, *comparison, right), true);
                    }
                }
            }
            body.waiting.extend((!is_done).then_some(one));
        }
    }

    /// `X < Z`, from `X < Y` and `Y < Z`, where one part has both ends. The parts of a clique then share one filter.
    fn implied_tests(&self, body: &Body) -> Vec<Waiting> {
        let is_local = |vars: [Var; 2]| body.parts.iter().any(|&part| self[part].has_all(&vars));
        let ascending = body.waiting.iter().filter_map(|one| match one.as_test()? {
            (low, Comparison::Less, high) | (high, Comparison::Greater, low) => Some([low, high]),
            _ => None,
        });
        let mut pairs = ascending.filter(|&pair| is_local(pair)).collect_vec();
        let (written, mut next) = (pairs.len(), 0);
        while let Some(&[low, middle]) = pairs.get(next).filter(|_| written <= 16) {
            for at in 0..written {
                let pair = [low, pairs[at][1]];
                pairs.extend((pairs[at][0] == middle && !pairs.contains(&pair)).then_some(pair));
            }
            next += 1;
        }
        let test = |&[low, high]: &[Var; 2]| Literal::Compare(Expr::var(low), Comparison::Less, Expr::var(high)).into();
        pairs[written..].iter().filter(|&&pair| is_local(pair)).map(test).collect()
    }

    /// How many parts, negated parts and waiting literals have each variable. Being wanted counts as one more.
    pub fn uses(&self, body: &Body) -> HashMap<Var, usize> {
        let columns = body.parts.iter().chain(&body.absent).flat_map(|&part| &self[part].columns);
        let mut uses = HashMap::new();
        for &var in columns.chain(body.waiting.iter().flat_map(|one| &one.free)).chain(&body.wanted) {
            *uses.entry(var).or_default() += 1;
        }
        uses
    }

    fn drop_unused(&mut self, body: &mut Body) {
        let uses = self.uses(body);
        body.parts.iter_mut().for_each(|part| *part = self.project(*part, |var| uses[&var] > 1));
    }

    /// Gives a part the test with arithmetic that it can make alone, before it is joined with others.
    fn filter_by_arithmetic(&mut self, body: &mut Body) -> bool {
        let local =
            |one: &Waiting| self.part_with(body, &one.free).filter(|_| matches!(one.literal, Literal::Compare(..)));
        let found = body.waiting.iter().enumerate().find_map(|(at, one)| Some((at, local(one)?)));
        let Some((at, part)) = found.filter(|_| body.parts.len() > 1) else { return false };
        if !self.check(body, part) {
            self.run(body, part, at);
        }
        true
    }

    /// The position of the widest part that has all these variables.
    pub fn part_with<'v>(&self, body: &Body, vars: impl IntoIterator<Item = &'v Var> + Copy) -> Option<usize> {
        let holding = body.parts.iter().positions(|&part| self[part].has_all(vars));
        holding.rev().max_by_key(|&at| self[body.parts[at]].columns.len())
    }

    /// Runs the first in rank of the literals that one part has enough variables for.
    fn run_next(&mut self, body: &mut Body) -> bool {
        if (0..body.parts.len()).any(|part| self.check(body, part)) {
            return true;
        }
        let ready =
            (0..body.waiting.len()).filter_map(|at| self.best_part(body, at).map(|(rank, part)| (rank, at, part)));
        ready.min().map(|(_, at, part)| self.run(body, part, at)).is_some()
    }

    /// Among the parts that a waiting literal can run on, the smallest of those that have most of its variables.
    fn best_part(&self, body: &Body, at: usize) -> Option<(Rank, usize)> {
        let one = &body.waiting[at];
        let ranked = body.parts.iter().enumerate().filter_map(|(position, &part)| {
            let missing = one.free.iter().filter(|&&var| !self[part].has(var)).count();
            Some((one.rank(&self[part].vars())?, missing, self[part].estimate.rows as u64, position))
        });
        ranked.min().map(|(rank, .., position)| (rank, position))
    }

    /// Runs one waiting literal on one part.
    pub fn run(&mut self, body: &mut Body, position: usize, at: usize) {
        let (input, Waiting { literal, free, .. }) = (body.parts[position], body.waiting.remove(at));
        body.parts[position] = match (&literal, can_run(&literal, &self[input].vars())) {
            (Literal::Not(scope), _) => {
                let context = self.context(input, &free);
                let rows = self.body(context, &scope.body, &free);
                body.absent.push(self.distinct(rows));
                input
            }
            (Literal::Or(branches), _) => {
                let context = self.context(input, &free);
                let rows = self.alternatives(context, branches, &free);
                self.join_back(input, context, rows)
            }
            (Literal::Aggregate(aggregate), _) => {
                let groups = self.context(input, &aggregate.group());
                let results = self.aggregate(groups, aggregate);
                self.join_back(input, groups, results)
            }
            (_, Some(Step::Assign(var, value))) => self.extend(input, var, value),
            (Literal::Compare(left, comparison, right), Some(Step::Guess(var, value))) => {
                let guessed = self.extend(input, var, value);
                self.select(guessed, left, *comparison, right)
            }
            (Literal::Compare(left, comparison, right), _) => self.select(input, left, *comparison, right),
            (Literal::Interval(var, low, high), _) => self.interval(input, *var, low, high),
            (Literal::Atom(_) | Literal::Across(..), _) => {
                unreachable!("these are parts from the start, or atoms by now")
            }
        };
    }

    /// The different values that a part gives to some variables. Nothing, if it has none of them.
    fn context(&mut self, part: NodeId, vars: &Bound) -> Option<NodeId> {
        vars.iter().any(|&var| self[part].has(var)).then(|| self.set_of(part, |var| vars.contains(&var)))
    }

    /// Joins a part with the rows that were computed from its context. Those may say all that the part does.
    fn join_back(&mut self, part: NodeId, context: Option<NodeId>, rows: NodeId) -> NodeId {
        if context.is_some_and(|context| self[context].columns.len() == self[part].columns.len()) {
            return rows;
        }
        self.join(Join::of(vec![part, rows]))
    }
}
