//! Finds the predicates that are needed, and chooses the cheapest exact way to settle each.

use itertools::Itertools;
use tertium_plan::{Function, Semantics, Stored};

use super::implied::denied_by;
use super::{Analysis, Reading, Total};
use crate::Options;
use crate::program::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Definite: a plain fixpoint.
    Exact,
    /// Its only doubt is recursion through `not`, so the alternating fixpoint is the answer. In a live plan, the solver
    /// settles just those of its clusters that a stored disjunction or negative fact touches.
    WellFounded,
    /// Each row follows one indefinite row below, so joins settle it after that one (Wang and Zhou's splitting).
    Above,
    /// Each world has one of its rows for each key, and nothing says which.
    OneOf,
    /// Joins and groups over such rows settle it.
    Rewritten,
    Solver,
    /// Henschen and Park's compiled inference.
    Compiled,
}

impl Analysis {
    /// The atoms of the rules that can discard a world, or prefer one. A choice of one for each key needs only an option.
    fn constrained(&self, counts: impl Fn(&Rule) -> bool) -> impl Iterator<Item = &Atom> {
        let discarding = self
            .program
            .rules
            .iter()
            .filter(move |rule| (rule.head.can_discard() || self.program.is_preference(rule)) && counts(rule));
        let all = discarding.flat_map(|rule| rule.reads().map(|pair| pair.0).chain(rule.head.atoms()));
        all.filter(|atom| !self.one_of.contains_key(&atom.predicate()))
    }

    pub(super) fn find_needed(&mut self, options: &Options) {
        // Under these two, any indefinite predicate can leave the whole with no world.
        let all_count = matches!(options.semantics, Semantics::Stable | Semantics::Cwa);
        let is_root = |id: PredicateId| {
            all_count && self.methods[id] != Method::Exact && self.rules(id).all(|rule| !rule.head.is_definition())
        };
        let mut needed = (0..self.methods.len()).map(is_root).collect_vec();
        options
            .outputs
            .iter()
            .copied()
            .chain(self.cost)
            .chain(self.constrained(|_| true).map(Atom::predicate))
            .for_each(|id| needed[id] = true);
        self.dependencies.spread_down(&mut needed);
        // Any stored disjunction may tie these to each other.
        let stored = self.program.predicates.iter().positions(|other| other.rows(Stored::Disjuncts) > 0).collect_vec();
        if stored.iter().any(|&id| needed[id]) {
            stored.iter().for_each(|&id| needed[id] = true);
            self.dependencies.spread_down(&mut needed);
        }
        self.needed = needed;
    }

    /// Whether each row of the predicate is a function of one doubtful row.
    fn follows_one_row(&self, id: PredicateId, options: &Options) -> bool {
        let Ok(rule) = self.rules(id).exactly_one() else { return false };
        if self.totals.contains_key(&id) {
            return true;
        }
        let (Some(head), [literal]) = (rule.head.single(), &self.doubtful_literals(&rule.body)[..]) else {
            return false;
        };
        // Under the others, a head can hold where its body fails.
        let is_supported =
            matches!(options.semantics, Semantics::Gcwa | Semantics::Pws | Semantics::Stable | Semantics::Cwa);
        // An open plan must take disjunctions and negative facts about the predicate.
        let takes_no_doubt = !options.open && self.program[id].rows(Stored::Disjuncts) == 0;
        // Preferences come after the rounds of default negation, so what they make false does not make a rule sure.
        let is_settled_in_time =
            literal.atom().is_some() || self.cost.is_none() || options.semantics == Semantics::Stable;
        // A rule that only tests a total follows it under any semantics, and to solve it would tie its clusters together.
        let tests_a_total = literal.atom().is_some_and(|atom| self.is_a_test(atom.predicate()))
            && self.program[id].rows(Stored::Disjuncts) == 0;
        (rule.head.is_definition() || tests_a_total || is_supported && takes_no_doubt && is_settled_in_time)
            && literal.atom().or(literal.plainly_negated()).is_some_and(|atom| {
                // Each world has one value of a total, so the head need not hold it. Of several bounds, the weakest decides.
                let last = self.value_of(literal).or(self.bound_of(literal));
                let named = &atom.arguments[..atom.arguments.len() - usize::from(last.is_some())];
                !self.dependencies.are_mutual(id, atom.predicate())
                    && named.iter().all(|term| term.var().is_none() || head.arguments.contains(term))
            })
    }

    /// The variable that the literal gives the value of a total, if it does.
    pub fn value_of(&self, literal: &Literal) -> Option<Var> {
        let atom = literal.atom()?;
        self.totals.get(&atom.predicate()).filter(|total| total.reading == Reading::Value)?;
        atom.arguments.last()?.var()
    }

    /// The variable that the literal orders a total against, if it does.
    pub fn bound_of(&self, literal: &Literal) -> Option<Var> {
        let atom = literal.atom()?;
        let orders = |total: &&Total| matches!(total.reading, Reading::Test(comparison, _) if comparison.is_ordering());
        self.totals.get(&atom.predicate()).filter(orders)?;
        atom.arguments.last()?.var()
    }

    /// Whether it is a helper that is read in each world, as those of aggregates and conditions are.
    fn is_a_test(&self, id: PredicateId) -> bool {
        self.program[id].role == Role::Helper && self.rules(id).all(|rule| rule.head.is_definition())
    }

    pub(super) fn find_rewritings(&mut self, options: &Options) {
        let readers = self
            .totals
            .iter()
            .filter(|(id, _)| self.needed[**id])
            .map(|(_, total)| (total.tuples, total))
            .into_group_map();
        let has_ends_only = |total: &&Total| {
            total.function != Function::Average
                && matches!(total.reading, Reading::Ends | Reading::Test(..))
                && !options.solves_totals
        };
        let rewriting = |id: PredicateId| match readers.get(&id) {
            Some(totals) => {
                self.rewriting(id, Some(totals.first().filter(|_| totals.iter().all(has_ends_only))?), options)
            }
            None => self.rewriting(id, None, options).filter(|_| !self.follows_one_row(id, options)),
        };
        let doubtful = (0..self.methods.len())
            .filter(|&id| self.needed[id] && self.methods[id] != Method::Exact && !self.one_of.is_empty());
        self.rewritings = doubtful.filter_map(|id| Some((id, rewriting(id)?))).collect();
    }

    pub(super) fn choose_methods(&mut self, options: &Options) {
        let count = self.methods.len();
        let in_doubt = (0..count).map(|id| self.needed[id] && self.methods[id] != Method::Exact).collect_vec();
        let mut follows =
            (0..count).map(|id| in_doubt[id] && !options.joint && self.follows_one_row(id, options)).collect_vec();
        self.totals.values().for_each(|total| follows[total.tuples] = false);
        self.one_of.keys().chain(self.rewritings.keys()).for_each(|&id| follows[id] = in_doubt[id]);

        let bounds_suffice = !options.joint
            && !self.from_first_round
            && !matches!(options.semantics, Semantics::Stable | Semantics::Cwa);
        // Stored doubt leaves these to their bounds, or the solver would decide all of a game's draws again at a commit.
        let mut founded = (0..count).map(|id| options.takes_doubt() && self.alternates(id)).collect_vec();
        self.dependencies.spread_up(&mut founded);
        let is_normal = |id: PredicateId| {
            (founded[id] || self.program[id].rows(Stored::Disjuncts) == 0)
                && self.rules(id).all(|rule| {
                    rule.head.single().is_some() && !rule.head.is_definition() && !self.is_left_to_solver(rule)
                })
        };
        let mut solved =
            (0..count).map(|id| in_doubt[id] && !follows[id] && !(bounds_suffice && is_normal(id))).collect_vec();
        let needs_all_rows = |rule: &Rule| denied_by(rule).is_none_or(|id| !founded[id] || follows[id]);
        self.constrained(needs_all_rows).for_each(|atom| solved[atom.predicate()] |= self.is_doubtful(atom));
        loop {
            self.dependencies.spread_down_in_world(&mut solved);
            solved.iter_mut().zip(&in_doubt).for_each(|(solved, in_doubt)| *solved &= in_doubt);
            let mut above = solved.clone();
            self.one_of.keys().for_each(|&id| above[id] = true);
            self.dependencies.spread_up(&mut above);
            let more = (0..count).filter(|&id| above[id] && in_doubt[id] && !solved[id] && !follows[id]).collect_vec();
            if more.is_empty() {
                break;
            }
            more.into_iter().for_each(|id| solved[id] = true);
        }
        for id in (0..count).filter(|&id| solved[id] || follows[id]) {
            self.methods[id] = match id {
                _ if solved[id] => Method::Solver,
                _ if self.one_of.contains_key(&id) => Method::OneOf,
                _ if self.rewritings.contains_key(&id) => Method::Rewritten,
                _ => Method::Above,
            };
        }
    }
}
