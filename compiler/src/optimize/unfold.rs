//! Replaces `not between(X, Y)` with the body of `between`, where that relation would hold nearly every pair.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use tertium_plan::Comparison;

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
                let scope = instance(callee, &atom.arguments, caller);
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
fn instance(callee: &Definition, arguments: &[Term], caller: &mut Definition) -> Scope {
    let offset = caller.variables.len();
    Arc::make_mut(&mut caller.variables).extend(callee.variables.iter().cloned());
    let (mut given, mut body) = (BTreeMap::new(), Vec::new());
    for (term, argument) in callee.head.iter().zip(arguments) {
        let value = term.var().map_or(term.clone(), |var| given.entry(var).or_insert(argument.clone()).clone());
        body.extend(
            (value != *argument).then(|| Literal::Compare(value.into(), Comparison::Equal, argument.clone().into())),
        );
    }
    let is_known = |atom: &Atom| {
        caller
            .body
            .iter()
            .filter_map(Literal::atom)
            .any(|it| it.relation == atom.relation && it.arguments == atom.arguments)
    };
    for mut literal in callee.body.iter().cloned() {
        literal.substitute(&|var| given.get(&var).cloned().unwrap_or(Term::Var(var + offset)));
        body.extend((!literal.atom().is_some_and(is_known)).then_some(literal));
    }
    Scope {
        locals: body.iter().flat_map(Literal::free_vars).filter(|&var| var >= offset).sorted().dedup().collect(),
        body,
    }
}
