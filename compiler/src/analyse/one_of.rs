//! Predicates of which each world holds exactly one row for each key, with nothing else to say which.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_plan::{Semantics, Stored};

use super::Dependencies;
use crate::program::*;
use crate::{Options, Strategy};

/// For each such predicate: the columns of its key, and the position of its rule.
pub type OneOf = BTreeMap<PredicateId, (Vec<usize>, usize)>;

pub fn find(program: &Program, dependencies: &Dependencies, options: &Options) -> OneOf {
    // A live plan must take negative facts about these as data, and `cwa` must find two worlds inconsistent.
    let is_wanted = options.strategy == Strategy::Compiled || options.strategy == Strategy::Auto && !options.open;
    if !is_wanted || options.joint || matches!(options.semantics, Semantics::Cwa | Semantics::Owa) {
        return OneOf::new();
    }
    let uses = program.rules.iter().flat_map(|rule| rule.head.atoms()).counts_by(Atom::predicate);
    let key = |(at, rule): (usize, &Rule)| {
        let [element @ Element { atom, condition: Some(scope), .. }] = rule.head.elements() else { return None };
        let (predicate, group) = (&program[atom.predicate()], element.free_vars());
        let is_minimal = matches!(rule.head, Head::Disjunction(_))
            && matches!(options.semantics, Semantics::Gcwa | Semantics::Stable);
        let has_no_others = predicate.key.is_some()
            || !options.open && predicate.rows(Stored::Facts) + predicate.rows(Stored::Disjuncts) == 0;
        let is_definite =
            |atom: &Atom| matches!(atom.relation.view, View::Stored(_)) || dependencies.is_definite(atom.predicate());
        let applies = (is_minimal || rule.head.is_exactly_one())
            && uses[&atom.predicate()] == 1
            && has_no_others
            && rule.reads().all(|(atom, _)| is_definite(atom))
            && group.iter().all(|var| atom.vars().contains(var))
            && scope.binds_alone(&atom.vars().collect());
        applies.then(|| {
            (
                atom.predicate(),
                (
                    atom.arguments
                        .iter()
                        .positions(|term| term.var().is_some_and(|var| group.contains(&var)))
                        .collect(),
                    at,
                ),
            )
        })
    };
    let mut found: OneOf = program.rules.iter().enumerate().filter_map(key).collect();
    let mut is_tied = (0..program.predicates.len())
        .map(|id| options.semantics == Semantics::Stable && dependencies.alternates(id))
        .collect_vec();
    for (at, rule) in
        program.rules.iter().enumerate().filter(|(_, rule)| rule.head.can_discard() || program.is_preference(rule))
    {
        let all = rule.reads().map(|(atom, _)| atom).chain(rule.head.atoms()).map(Atom::predicate);
        all.filter(|id| found.get(id).is_none_or(|own| own.1 != at)).for_each(|id| is_tied[id] = true);
    }
    dependencies.spread_down(&mut is_tied);
    found.retain(|&id, _| !is_tied[id]);
    found
}

/// The constraint that is left of such a rule: its head must have an option. Nothing, if its body shows one.
pub fn needs_an_option(rule: &Rule) -> Option<Rule> {
    let scope = rule.head.elements().first()?.condition.clone()?;
    if let [Literal::Atom(option)] = &scope.body[..]
        && option.vars().all_unique()
    {
        let fits = |(wanted, given): (&Term, &Term)| {
            wanted == given || wanted.var().is_some_and(|var| scope.locals.contains(&var))
        };
        let is_one = |atom: &Atom| {
            atom.predicate() == option.predicate() && option.arguments.iter().zip(&atom.arguments).all(fits)
        };
        if rule.body.iter().filter_map(Literal::atom).any(is_one) {
            return None;
        }
    }
    Some(Rule { body: rule.body.iter().cloned().chain([Literal::Not(scope)]).collect(), ..rule.clone() })
}
