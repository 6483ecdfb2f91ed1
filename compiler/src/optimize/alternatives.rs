//! Splits a body at an `or` of join conditions, such as "the same email or the same phone", so that each is a key.

use itertools::Itertools;
use tertium_plan::Comparison;

use crate::lower::{Datalog, Definition, Form};
use crate::program::*;

/// One definition becomes no more than this many.
const MOST_DEFINITIONS: usize = 16;

pub fn split_at_alternatives(datalog: &mut Datalog) {
    for derived in datalog.relations.values_mut().filter(|derived| derived.form != Form::Disjoint) {
        derived.definitions = derived.definitions.drain(..).flat_map(|it| split(it, MOST_DEFINITIONS)).collect();
    }
}

fn split(mut definition: Definition, most: usize) -> Vec<Definition> {
    let body = &definition.body;
    let is_key = |literal: &Literal| {
        let is_within = |atom: &Atom| literal.free_vars().iter().all(|var| atom.vars().contains(var));
        matches!(literal, Literal::Compare(left, Comparison::Equal, right) if !left.vars().is_empty() && !right.vars().is_empty())
            && !body.iter().filter_map(Literal::atom).any(is_within)
    };
    let ties = |literal: &Literal| {
        matches!(literal, Literal::Or(branches) if branches.len() <= most
            && !branches.iter().all(|branch| branch.binds_alone(&literal.free_vars()))
            && (are_apart(body, &literal.free_vars()) || branches.iter().all(|branch| branch.body.iter().any(is_key))))
    };
    let Some(position) = body.iter().position(ties) else { return vec![definition] };
    let alternatives = definition.body.remove(position);
    let branches = alternatives.scopes();
    let with =
        |branch: &&Scope| definition.with(definition.head.clone(), [&definition.body[..], &branch.body].concat());
    branches.iter().map(with).flat_map(|one| split(one, most / branches.len())).collect()
}

/// Whether some of the variables are in atoms of the body that nothing but tests tie together.
pub fn are_apart(body: &[Literal], vars: &Bound) -> bool {
    let binding =
        body.iter().filter(|it| matches!(it, Literal::Atom(_) | Literal::Aggregate(_))).cloned().collect_vec();
    let has_atom = |part: &&BodyPart| part.literals.iter().any(|&at| binding[at].atom().is_some());
    parts(&binding, &Bound::new()).iter().filter(has_atom).filter(|part| !part.locals.is_disjoint(vars)).count() > 1
}
