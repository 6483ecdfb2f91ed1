//! Replaces `not between(X, Y)` with the body of `between`, where that relation would hold nearly every pair.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::lower::{Datalog, Definition, Form};
use crate::program::*;

pub fn unfold_negated_products(datalog: &mut Datalog) {
    let mut kept: BTreeSet<Relation> = datalog.roots().into_iter().collect();
    kept.extend(datalog.all_strata().into_iter().filter(|stratum| datalog.is_recursive(stratum)).flatten());
    for literal in datalog.relations.values().flat_map(|derived| &derived.definitions).flat_map(|it| &it.body) {
        let others = atoms(std::slice::from_ref(literal)).filter(|_| literal.plainly_negated().is_none());
        kept.extend(others.map(|(atom, _)| atom.relation));
    }
    let products = datalog.relations.iter().filter(|(relation, derived)| {
        relation.view == View::Exact
            && derived.form == Form::Set
            && !kept.contains(relation)
            && derived.definitions.iter().any(is_product)
    });
    let products: BTreeMap<_, _> =
        products.map(|(&relation, derived)| (relation, derived.definitions.clone())).collect();
    for caller in datalog.relations.values_mut().flat_map(|derived| &mut derived.definitions) {
        let is_unfolded =
            |it: &mut Literal| it.plainly_negated().is_some_and(|atom| products.contains_key(&atom.relation));
        for atom in caller.body.extract_if(.., is_unfolded).filter_map(|it| it.plainly_negated().cloned()).collect_vec()
        {
            for callee in &products[&atom.relation] {
                let scope = unfolded(callee, &atom.arguments, caller);
                caller.body.push(Literal::Not(scope));
            }
        }
    }
}

/// Whether only comparisons tie some of the head's variables to others. Arithmetic stays in the rule that has it.
fn is_product(Definition { head, body, .. }: &Definition) -> bool {
    let atoms = body.iter().filter(|literal| literal.atom().is_some()).cloned().collect_vec();
    let is_in_head = |part: &&BodyPart| part.locals.iter().any(|&var| head.contains(&Term::Var(var)));
    parts(&atoms, &Bound::new()).iter().filter(is_in_head).count() > 1
        && body.iter().all(|literal| !literal.computes() && !matches!(literal, Literal::Aggregate(_)))
}

/// The callee's body for these arguments, over new variables of the caller.
fn unfolded(callee: &Definition, arguments: &[Term], caller: &mut Definition) -> Scope {
    let outer = (0..caller.variables.len()).collect();
    let mut body = instance((&callee.head, &callee.body, &callee.variables), arguments, &mut caller.variables);
    let is_known = |atom: &Atom| {
        caller
            .body
            .iter()
            .filter_map(Literal::atom)
            .any(|it| it.relation == atom.relation && it.arguments == atom.arguments)
    };
    body.retain(|literal| !literal.atom().is_some_and(is_known));
    Scope::beyond(&outer, body)
}
