//! Rewrites that leave later passes fewer forms of rule to know.

use itertools::Itertools;

use super::{Dependencies, Owners};
use crate::program::*;

/// Gives each element of a choice without bounds a rule of its own, so that they share no cluster.
pub fn split_free_choices(program: &mut Program) {
    for rule in std::mem::take(&mut program.rules) {
        match &rule.head {
            Head::Choice(elements, guards) if guards.is_empty() => {
                program.rules.extend(elements.iter().map(|element| Rule {
                    head: Head::Choice(vec![element.atom.clone().into()], Vec::new()),
                    body: [&rule.body, element.condition()].concat(),
                    variables: rule.variables.clone(),
                    place: rule.place.clone(),
                }));
            }
            _ => program.rules.push(rule),
        }
    }
}

/// `not not a` is `a`, except that in a recursion it gives no support. There it becomes `not` of a helper.
pub fn remove_double_negation(program: &mut Program, owners: &mut Owners) {
    let dependencies = Dependencies::new(program, &program.rules);
    for mut rule in std::mem::take(&mut program.rules) {
        for position in 0..rule.body.len() {
            let (Some(atom), Literal::Not(outer)) = (rule.body[position].doubly_negated(), &rule.body[position]) else {
                continue;
            };
            if !outer.locals.is_empty() {
                continue;
            }
            if !rule.head.atoms().any(|head| dependencies.are_mutual(head.predicate(), atom.predicate())) {
                rule.body[position] = atom.clone().into();
                continue;
            }
            let vars = outer.free_vars();
            let helper = program.add_helper(format!("[not {}]", program[atom.predicate()].name()), vars.len());
            owners.insert(helper, atom.predicate());
            let absent = Atom::new(helper, View::World, terms(vars));
            let binding = rule.body.iter().filter(|literal| !matches!(literal, Literal::Not(_)));
            let body = binding.chain(&outer.body).cloned().collect_vec();
            program.rules.push(Rule { head: Head::Disjunction(vec![absent.clone().into()]), body, ..rule.clone() });
            rule.body[position] = absent.negated();
        }
        program.rules.push(rule);
    }
}
