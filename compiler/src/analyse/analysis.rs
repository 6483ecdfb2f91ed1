//! Runs the rewrites in their order, and keeps what they have found for lowering.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;
use tertium_plan::{Semantics, Stored, Subject};

use super::demand::{self, Demand};
use super::implied::{add_denial_constraint, add_implied_rules, add_open_world_choices, apply_keys};
use super::one_of::{self, OneOf};
use super::stand_ins::{self, StandIns};
use super::totals::{self, Totals};
use super::{Dependencies, Method, Owners, Rewriting, existential, gates, normal};
use crate::Options;
use crate::program::*;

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
    pub stand_ins: StandIns,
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
    /// Whether a loop would cost each predicate more than it saved the solver: its recursion is deep, or has no variable.
    skips_alternation: Vec<bool>,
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
    pub fn new(program: Program, options: &Options) -> Result<Self, Diagnostic> {
        if !options.takes_doubt() {
            return Analysis::with_stand_ins(program, options, &[]);
        }
        let mut analysis = Analysis::with_stand_ins(program.clone(), options, &[])?;
        let mut following = analysis.with(Method::Above);
        following.retain(|&id| analysis.program[id].role == Role::Plain);
        // A stand-in may read another of them, which is then solved and needs none.
        while !following.iter().eq(analysis.stand_ins.keys()) {
            analysis = Analysis::with_stand_ins(program.clone(), options, &following)?;
            following.retain(|id| analysis.methods[*id] == Method::Above && analysis.stand_ins.contains_key(id));
        }
        Ok(analysis)
    }

    fn with_stand_ins(mut program: Program, options: &Options, following: &[PredicateId]) -> Result<Self, Diagnostic> {
        apply_keys(&mut program, options.open);
        let (mut owners, mut totals) = (add_implied_rules(&mut program), Totals::new());
        let stand_ins = stand_ins::add(&mut program, &mut owners, following);
        let denied = program.predicates.iter().positions(|predicate| predicate.rows(Stored::Denials) > 0);
        let denied = denied.chain(stand_ins.values().map(|stand_in| stand_in.solved)).collect_vec();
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
        let (methods, needed, rules_of, skips_alternation, one_of, rewritings) = Default::default();
        let mut analysis = Analysis {
            program,
            owners,
            demand,
            totals,
            cost,
            one_of,
            stand_ins,
            rewritings,
            dependencies,
            methods,
            needed,
            rules_of,
            from_first_round,
            is_written_indefinite,
            skips_alternation,
        };
        loop {
            analysis.plan(options);
            let (solved, Analysis { program, owners, totals, .. }) = (analysis.with(Method::Solver), &mut analysis);
            if !totals::tie(program, owners, totals, &mut guarded, &solved) {
                break;
            }
        }
        for id in [analysis.with(Method::Solver), analysis.partly_solved(options)].concat() {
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
        self.skips_alternation = vec![false; self.methods.len()];
        for component in &self.dependencies.components {
            let has_no_variable = component
                .iter()
                .flat_map(|&id| &self.rules_of[id])
                .all(|&rule| program.rules[rule].variables.is_empty());
            let subject = |id| Subject::Predicate(program[*owners.get(id).unwrap_or(id)].name().to_owned());
            let is_deep = options.deep_loops.iter().any(|deep| component.iter().map(subject).contains(deep));
            component.iter().for_each(|&id| self.skips_alternation[id] = has_no_variable || is_deep);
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

    /// The predicates of which the solver gets only the rows in [`View::Touched`].
    pub fn partly_solved(&self, options: &Options) -> Vec<PredicateId> {
        if options.takes_doubt() { self.with(Method::WellFounded) } else { Vec::new() }
    }

    pub fn is_doubtful(&self, atom: &Atom) -> bool {
        atom.relation.view == View::World && self.methods[atom.predicate()] != Method::Exact
    }

    /// Whether a predicate's bounds come from the alternating fixpoint.
    pub fn alternates(&self, predicate: PredicateId) -> bool {
        self.dependencies.alternates(predicate) && !self.from_first_round && !self.skips_alternation[predicate]
    }

    /// Whether a rule recurses through `not` with no alternating fixpoint to find when it surely fires.
    pub fn is_left_to_solver(&self, rule: &Rule) -> bool {
        rule.head.atoms().next().map(Atom::predicate).is_some_and(|head| {
            let is_own =
                |(atom, at): (&Atom, Position)| at.is_negative && self.dependencies.are_mutual(head, atom.predicate());
            !self.alternates(head) && rule.reads().any(is_own)
        })
    }

    pub fn reads_doubt(&self, literal: &Literal) -> bool {
        atoms(std::slice::from_ref(literal)).any(|(atom, _)| self.is_doubtful(atom))
    }

    /// The literals of a body that read a doubtful predicate.
    pub fn doubtful_literals<'a>(&self, body: &'a [Literal]) -> Vec<&'a Literal> {
        body.iter().filter(|literal| self.reads_doubt(literal)).collect()
    }

    pub fn rules(&self, predicate: PredicateId) -> impl Iterator<Item = &Rule> {
        self.rules_of[predicate].iter().map(|&index| &self.program.rules[index])
    }
}
