//! Puts a rule's body in the place of a call to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use tertium_plan::Comparison;

use super::{Literal, Term, Variable, Variables};

/// The callee's body for these arguments. Its other variables are added to the caller's.
pub fn instance(
    (head, body, own): (&[Term], &[Literal], &[Variable]),
    arguments: &[Term],
    variables: &mut Variables,
) -> Vec<Literal> {
    let offset = variables.len();
    Arc::make_mut(variables).extend_from_slice(own);
    let (mut given, mut literals) = (BTreeMap::new(), Vec::new());
    let generated: Vec<_> = super::nested(body).into_iter().filter_map(|(literal, _)| literal.generated()).collect();
    for (term, argument) in head.iter().zip(arguments) {
        let value = match term.var() {
            Some(var) if generated.contains(&var) => Term::Var(var + offset),
            Some(var) => given.entry(var).or_insert(argument.clone()).clone(),
            None => term.clone(),
        };
        literals.extend((value != *argument).then(|| Literal::compare(value, Comparison::Equal, argument.clone())));
    }
    for mut literal in body.iter().cloned() {
        literal.substitute(&|var| given.get(&var).cloned().unwrap_or(Term::Var(var + offset)));
        literals.push(literal);
    }
    literals
}
