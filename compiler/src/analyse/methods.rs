//! Chooses the cheapest exact way to settle each predicate.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;
use tertium_plan::Function;
use tertium_plan::{Semantics, Stored};

use super::Rewriting;
use super::demand::{self, Demand};
use super::implied::apply_keys;
use super::implied::{add_denial_constraint, add_open_world_choices};
use super::one_of::{self, OneOf};
use super::totals::{self, Reading, Total, Totals};
use super::{Dependencies, Owners, add_implied_rules, existential, gates, normal};
use crate::Options;
use crate::program::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Definite: a plain fixpoint.
    Exact,
    /// Its only doubt is recursion through `not`, so the alternating fixpoint is the answer.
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

pub struct Analysis {
    /// With its implied rules, and its queries as gates.
    pub program: Program,
    pub owners: Owners,
    pub dependencies: Dependencies,
    pub demand: Demand,
    pub totals: Totals,
    /// With preferences, the predicate of each level's cost.
    pub cost: Option<PredicateId>,
    pub one_of: OneOf,
    pub rewritings: BTreeMap<PredicateId, Rewriting>,
    pub methods: Vec<Method>,
    /// Whether an output, or the consistency of the whole, depends on each predicate.
    pub needed: Vec<bool>,
    /// The rules that have each predicate in their head.
    pub rules_of: Vec<Vec<usize>>,
    /// Whether no bound may be assumed, because the order of the rounds of default negation matters.
    pub from_first_round: bool,
    /// Whether each of the user's predicates is indefinite by its rules, and not just by how it is settled.
    pub is_written_indefinite: Vec<bool>,
    /// Whether no rule of each predicate's recursion has a variable. A loop would cost those more than it saved the solver.
    is_ground: Vec<bool>,
}

/// Under `dcwa` an atom supports itself once it is true, so it matters in which round a constraint forces it.
fn order_of_rounds_matters(program: &Program, dependencies: &Dependencies, options: &Options) -> bool {
    let derived = program.derived();
    let is_disjunctive = |rule: &Rule| match &rule.head {
        Head::Disjunction(elements) => !elements.is_empty() && rule.head.single().is_none(),
        _ => false,
    };
    let can_force = |rule: &Rule| {
        let is_derived = |atom: &Atom| derived[atom.predicate()] || !dependencies.is_definite(atom.predicate());
        rule.head.can_discard() && rule.reads().any(|(atom, position)| position.is_negative && is_derived(atom))
            || rule.head.can_discard() && dependencies.weighs_doubt(rule)
            || rule.head.guards().iter().any(|guard| !guard.0.is_upper_bound())
    };
    let has_disjunction = options.open
        || program.rules.iter().any(is_disjunctive)
        || program.predicates.iter().any(|predicate| predicate.rows(Stored::Disjuncts) > 0);
    // The rows of a key are supported from the start, whichever is forced.
    let is_key = |rule: &Rule| rule.head.atoms().any(|head| program[head.predicate()].key.is_some());
    options.semantics == Semantics::Dcwa
        && has_disjunction
        && program.rules.iter().any(|rule| can_force(rule) && !is_key(rule))
}

/// The predicates that have bounds in place of exact rows.
fn doubtful(program: &Program, dependencies: &Dependencies, from_first_round: bool) -> Vec<bool> {
    let mut doubtful = (0..program.predicates.len()).map(|id| !dependencies.is_definite(id)).collect_vec();
    for rule in
        program.rules.iter().filter(|rule| from_first_round && !rule.head.is_definition() && !rule.head.is_constraint())
    {
        for (atom, _) in
            rule.reads().filter(|(atom, position)| position.is_negative && atom.relation.view == View::World)
        {
            doubtful[atom.predicate()] = true;
        }
    }
    dependencies.spread_up(&mut doubtful);
    doubtful
}

impl Analysis {
    pub fn new(mut program: Program, options: &Options) -> Result<Self, Diagnostic> {
        apply_keys(&mut program, options.open);
        let (mut owners, mut totals) = (add_implied_rules(&mut program), Totals::new());
        let denied = program.predicates.iter().positions(|predicate| predicate.rows(Stored::Denials) > 0).collect_vec();
        denied.iter().for_each(|&predicate| add_denial_constraint(&mut program, predicate));
        normal::split_doubtful_choices(&mut program);
        normal::split_free_choices(&mut program);
        normal::remove_double_negation(&mut program, &mut owners);
        let written = Dependencies::new(&program, &program.rules);
        let is_written_indefinite = (0..program.predicates.len()).map(|id| !written.is_definite(id)).collect();
        if options.semantics == Semantics::Owa {
            add_open_world_choices(&mut program);
        }
        let dependencies = Dependencies::new(&program, &program.rules);
        let from_first_round = order_of_rounds_matters(&program, &dependencies, options);
        let demand = if from_first_round {
            Demand::new()
        } else {
            demand::restrict(&mut program, &mut owners, &dependencies, options)
        };
        let mut guarded = totals::isolate(&mut program, &mut owners, &mut totals)?;
        let cost = totals::gather_preferences(&mut program, &mut owners, &mut totals);
        let (methods, needed, rules_of, is_ground, one_of, rewritings) = Default::default();
        let mut analysis = Analysis {
            program,
            owners,
            demand,
            totals,
            cost,
            one_of,
            rewritings,
            dependencies,
            methods,
            needed,
            rules_of,
            from_first_round,
            is_written_indefinite,
            is_ground,
        };
        loop {
            analysis.plan(options);
            let (solved, Analysis { program, owners, totals, .. }) = (analysis.with(Method::Solver), &mut analysis);
            if !totals::tie(program, owners, totals, &mut guarded, &solved) {
                break;
            }
        }
        for id in analysis.with(Method::Solver) {
            if options.open && analysis.program[id].role == Role::Plain && !denied.contains(&id) {
                add_denial_constraint(&mut analysis.program, id);
            }
        }
        for (&id, (key, rule)) in &analysis.one_of {
            analysis.program.predicates[id].unique = Some(key.clone());
            let constraint = one_of::needs_an_option(&analysis.program.rules[*rule])
                .filter(|_| analysis.methods[id] != Method::Solver);
            analysis.program.rules.extend(constraint.map(|rule| Rule { head: Head::Disjunction(Vec::new()), ..rule }));
        }
        Ok(analysis)
    }

    /// Gives the rules as they now stand their last helpers, and each predicate its method.
    fn plan(&mut self, options: &Options) {
        let Analysis { program, owners, totals, from_first_round, .. } = self;
        let in_doubt =
            |program: &Program| doubtful(program, &Dependencies::new(program, &program.rules), *from_first_round);
        let before_gates = in_doubt(program);
        gates::add_gates(program, owners, &before_gates);
        let with_gates = in_doubt(program);
        existential::add_helpers(program, owners, with_gates, totals);

        self.dependencies = Dependencies::new(program, &program.rules);
        let method = |is_doubtful| if is_doubtful { Method::WellFounded } else { Method::Exact };
        self.methods = doubtful(program, &self.dependencies, *from_first_round).into_iter().map(method).collect();
        self.rules_of = vec![Vec::new(); self.methods.len()];
        for (index, rule) in program.rules.iter().enumerate() {
            rule.head.atoms().map(Atom::predicate).unique().for_each(|head| self.rules_of[head].push(index));
        }
        self.is_ground = vec![false; self.methods.len()];
        for component in &self.dependencies.components {
            let has_no_variable = component
                .iter()
                .flat_map(|&id| &self.rules_of[id])
                .all(|&rule| program.rules[rule].variables.is_empty());
            component.iter().for_each(|&id| self.is_ground[id] = has_no_variable);
        }
        self.one_of = if *from_first_round { OneOf::new() } else { one_of::find(program, &self.dependencies, options) };
        self.find_needed(options);
        self.find_rewritings(options);
        self.choose_methods(options);
    }

    /// The needed predicates that a method settles.
    pub fn with(&self, method: Method) -> Vec<PredicateId> {
        (0..self.methods.len()).filter(|&id| self.needed[id] && self.methods[id] == method).collect()
    }

    pub fn is_doubtful(&self, atom: &Atom) -> bool {
        atom.relation.view == View::World && self.methods[atom.predicate()] != Method::Exact
    }

    /// Whether a predicate's bounds come from the alternating fixpoint.
    pub fn alternates(&self, predicate: PredicateId) -> bool {
        self.dependencies.alternates(predicate) && !self.from_first_round && !self.is_ground[predicate]
    }

    /// Whether a rule recurses through `not` with no alternating fixpoint to find when it surely fires.
    pub fn is_left_to_solver(&self, rule: &Rule) -> bool {
        rule.head.atoms().next().map(Atom::predicate).is_some_and(|head| {
            let is_own =
                |(atom, at): (&Atom, Position)| at.is_negative && self.dependencies.are_mutual(head, atom.predicate());
            !self.alternates(head) && rule.reads().any(is_own)
        })
    }

    /// The literals of a body that read a doubtful predicate.
    pub fn doubtful_literals<'a>(&self, body: &'a [Literal]) -> Vec<&'a Literal> {
        body.iter()
            .filter(|literal| atoms(std::slice::from_ref(literal)).any(|(atom, _)| self.is_doubtful(atom)))
            .collect()
    }

    pub fn rules(&self, predicate: PredicateId) -> impl Iterator<Item = &Rule> {
        self.rules_of[predicate].iter().map(|&index| &self.program.rules[index])
    }

    /// The atoms of the rules that can discard a world, or prefer one. A choice of one for each key needs only an option.
    fn constrained(&self) -> impl Iterator<Item = &Atom> {
        let discarding =
            self.program.rules.iter().filter(|rule| rule.head.can_discard() || self.program.is_preference(rule));
        let all = discarding.flat_map(|rule| rule.reads().map(|pair| pair.0).chain(rule.head.atoms()));
        all.filter(|atom| !self.one_of.contains_key(&atom.predicate()))
    }

    fn find_needed(&mut self, options: &Options) {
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
            .chain(self.constrained().map(Atom::predicate))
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

    fn find_rewritings(&mut self, options: &Options) {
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

    fn choose_methods(&mut self, options: &Options) {
        let count = self.methods.len();
        let in_doubt = (0..count).map(|id| self.needed[id] && self.methods[id] != Method::Exact).collect_vec();
        let mut follows =
            (0..count).map(|id| in_doubt[id] && !options.joint && self.follows_one_row(id, options)).collect_vec();
        self.totals.values().for_each(|total| follows[total.tuples] = false);
        self.one_of.keys().chain(self.rewritings.keys()).for_each(|&id| follows[id] = in_doubt[id]);
        // Even in an open plan, since the solver would decide all the drawn positions of a game again at a commit.
        let bounds_suffice = !options.joint
            && !self.from_first_round
            && !matches!(options.semantics, Semantics::Stable | Semantics::Cwa);
        let is_normal = |id: PredicateId| {
            self.program[id].rows(Stored::Disjuncts) == 0
                && self.rules(id).all(|rule| {
                    rule.head.single().is_some() && !rule.head.is_definition() && !self.is_left_to_solver(rule)
                })
        };
        let mut solved =
            (0..count).map(|id| in_doubt[id] && !follows[id] && !(bounds_suffice && is_normal(id))).collect_vec();
        self.constrained().for_each(|atom| solved[atom.predicate()] |= self.is_doubtful(atom));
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
