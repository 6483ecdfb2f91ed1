//! The rules that a program implies without stating them.

use std::collections::BTreeMap;

use tertium_plan::{Comparison, Stored};

use super::Owners;
use crate::program::*;

fn implied(head: Head, body: Vec<Literal>, variables: Variables) -> Rule {
    Rule { head, body, variables, place: None }
}

impl Program {
    /// `p(X, Y, …)`, over the variables of [`numbered_variables`].
    pub fn general_atom(&self, predicate: PredicateId, view: View) -> Atom {
        Atom::new(predicate, view, terms(0..self[predicate].arity()))
    }

    /// The same for its stored disjuncts. One more variable stands first, for the number of the disjunction.
    pub fn general_disjunct(&self, predicate: PredicateId) -> Atom {
        let arity = self[predicate].arity();
        Atom::new(predicate, View::Stored(Stored::Disjuncts), terms([arity].into_iter().chain(0..arity)))
    }
}

/// Adds the constraints that keep `p` and `-p` apart, the choices that keys make, and the rules that fill open types,
/// bundles and shown terms. Returns the helpers that they need.
pub fn add_implied_rules(program: &mut Program) -> Owners {
    let owners = program.name_bundles();
    let mut rules = program.rules_for_shown_namesakes();
    for (id, predicate) in program.predicates.iter().enumerate() {
        let arity = predicate.arity();
        if let Some(positive) = program.counterpart(id).filter(|_| predicate.name().starts_with('-')) {
            let body = [positive, id].map(|id| program.general_atom(id, View::World).into());
            rules.push(implied(Head::Disjunction(Vec::new()), body.into(), numbered_variables(arity)));
        }
        rules.extend(predicate.key.as_ref().map(|key| key_rule(id, arity, key)));
        let member = |kind, var| Head::Disjunction(vec![Atom::new(kind, View::World, terms([var])).into()]);
        for &part in predicate.as_type().iter().flat_map(|kind| &kind.open_parts).filter(|&&part| part != id) {
            rules.push(implied(
                member(id, 0),
                vec![program.general_atom(part, View::World).into()],
                numbered_variables(1),
            ));
        }
        for (column, declared) in predicate.columns.iter().flatten().enumerate() {
            let ColumnKind::Type(kind) = declared.kind else { continue };
            if program.enumeration(declared.kind).is_some() {
                continue;
            }
            let facts = program.general_atom(id, View::Stored(Stored::Facts));
            let rivals = predicate.key.as_ref().map(|_| program.general_atom(id, View::Stored(Stored::Rivals)));
            let disjuncts = program.general_disjunct(id);
            let is_known = declared.is_optional.then(|| Literal::is_known(Term::Var(column)));
            let body = |atom: Atom| [atom.into()].into_iter().chain(is_known.clone()).collect();
            rules.extend(
                [facts, disjuncts]
                    .into_iter()
                    .chain(rivals)
                    .map(|atom| implied(member(kind, column), body(atom), numbered_variables(arity + 1))),
            );
        }
    }
    program.rules.extend(rules);
    owners
}

/// Exactly one of the rivals for each key holds.
fn key_rule(predicate: PredicateId, arity: usize, key: &Key) -> Rule {
    let rival = |arguments| Atom::new(predicate, View::Stored(Stored::Rivals), arguments).into();
    let own = terms((0..arity).map(|column| if key.columns.contains(&column) { column } else { arity + column }));
    let condition = Scope::beyond(&(0..arity).collect(), vec![rival(own.clone())]);
    let head = Head::Choice(
        vec![Element::conditional(Atom::new(predicate, View::World, own), condition)],
        vec![(Comparison::Equal, 1.into())],
    );
    Rule {
        head,
        body: vec![rival(terms(0..arity))],
        variables: numbered_variables(2 * arity),
        place: Some(key.place.clone()),
    }
}

/// A key under which no rows conflict makes no doubt, unless more rows may come.
pub fn apply_keys(program: &mut Program, is_open: bool) {
    for predicate in &mut program.predicates {
        predicate.unique =
            predicate.key.as_ref().map(|key| key.columns.clone()).or(predicate.unique.take().filter(|_| !is_open));
        let has_rivals = is_open || predicate.rows(Stored::Rivals) > 0;
        predicate.key.take_if(|_| !has_rivals);
    }
}

/// The type of each variable of a query that has one.
pub fn variable_types(program: &Program, body: &[Literal]) -> BTreeMap<Var, PredicateId> {
    let mut types = BTreeMap::new();
    for (atom, _) in
        atoms(body).filter(|(atom, _)| atom.relation.view == View::Exact && program[atom.predicate()].arity() == 1)
    {
        types.extend(
            atom.vars().filter(|var| !types.contains_key(var)).map(|var| (var, atom.predicate())).collect::<Vec<_>>(),
        );
    }
    types
}

/// In the open world, an atom that a query negates may hold with no rule at all. Each becomes a free choice.
pub fn add_open_world_choices(program: &mut Program) {
    let mut choices = Vec::new();
    for rule in program.rules.iter().filter(|rule| rule.head.is_definition()) {
        let types = variable_types(program, &rule.body);
        for (atom, position) in atoms(&rule.body) {
            if position.is_negative
                && atom.relation.view == View::World
                && program[atom.predicate()].role == Role::Plain
            {
                let typed =
                    atom.vars().filter_map(|var| Some(Atom::new(*types.get(&var)?, View::Exact, terms([var])).into()));
                choices.push(implied(
                    Head::Choice(vec![atom.clone().into()], Vec::new()),
                    typed.collect(),
                    rule.variables.clone(),
                ));
            }
        }
    }
    program.rules.extend(choices);
}

/// `:- p(a).` is a row of data, and this one constraint stands for all of a predicate's.
pub fn add_denial_constraint(program: &mut Program, predicate: PredicateId) {
    let body = [View::Stored(Stored::Denials), View::World].map(|view| program.general_atom(predicate, view).into());
    let variables = numbered_variables(program[predicate].arity());
    program.rules.push(implied(Head::Disjunction(Vec::new()), body.into(), variables));
}

/// The predicate for whose negative facts this rule stands, if it is such a constraint.
pub fn denied_by(rule: &Rule) -> Option<PredicateId> {
    let first = rule.body.first()?.atom()?.relation;
    (first.view == View::Stored(Stored::Denials) && rule.head.is_constraint()).then_some(first.predicate)
}
