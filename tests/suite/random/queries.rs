//! Random first-order queries.

use fastrand::Rng;

use super::programs::{Shape, atom, chance, comparison, pick};
use super::syntax::{Atom, Binder, Formula, Name, Query, Term};

/// One name for each level of nesting, so that no quantifier hides another.
const QUANTIFIED: [Name; 3] = ["U", "V", "W"];

pub fn query(rng: &mut Rng, shape: &Shape) -> Query {
    let variables = &["X", "Y"][..pick(rng, &[0, 1, 1, 1, 2])];
    let head: Vec<_> = variables.iter().map(|name| binder(rng, shape, name)).collect();
    let depth = rng.usize(1..=QUANTIFIED.len());
    let inner = formula(rng, shape, variables, depth);
    let formula = head.iter().fold(inner, |inner, &binder| bounded(rng, shape, binder, Formula::And, inner));
    Query { name: "answer", head, formula }
}

fn binder(rng: &mut Rng, shape: &Shape, name: Name) -> Binder {
    Binder { name, typed: !shape.untyped_queries || chance(rng, 70) }
}

/// Puts an atom that bounds an untyped variable before `inner`, which keeps the formula safe.
fn bounded(
    rng: &mut Rng,
    shape: &Shape,
    binder: Binder,
    connective: fn(Box<Formula>, Box<Formula>) -> Formula,
    inner: Formula,
) -> Formula {
    if binder.typed {
        return inner;
    }
    let mut predicates = [shape.derived, &shape.stored()].concat();
    predicates.retain(|(_, arity)| *arity > 0);
    let Atom { name, mut terms } = atom(rng, &predicates, shape.domain);
    let column = rng.usize(..terms.len());
    terms[column] = Term::Variable(binder.name);
    connective(Box::new(Formula::Atom(Atom { name, terms })), Box::new(inner))
}

fn formula(rng: &mut Rng, shape: &Shape, variables: &[Name], depth: usize) -> Formula {
    let Some(depth) = depth.checked_sub(1) else { return leaf(rng, shape, variables) };
    let part = |rng: &mut Rng| Box::new(formula(rng, shape, variables, depth));
    match rng.u32(..8) {
        0 => Formula::Not(part(rng)),
        1 => Formula::And(part(rng), part(rng)),
        2 | 3 => Formula::Or(part(rng), part(rng)),
        4 => Formula::Implies(part(rng), part(rng)),
        5 | 6 => {
            let binder = binder(rng, shape, QUANTIFIED[depth]);
            let inner = formula(rng, shape, &[variables, &[binder.name]].concat(), depth);
            if rng.bool() {
                Formula::Exists(binder, Box::new(bounded(rng, shape, binder, Formula::And, inner)))
            } else {
                Formula::Forall(binder, Box::new(bounded(rng, shape, binder, Formula::Implies, inner)))
            }
        }
        _ => leaf(rng, shape, variables),
    }
}

fn leaf(rng: &mut Rng, shape: &Shape, variables: &[Name]) -> Formula {
    let terms = shape.terms(variables);
    if chance(rng, 10) {
        return Formula::Comparison(comparison(rng, &terms));
    }
    let predicates = if chance(rng, 15) { shape.stored() } else { shape.derived.to_vec() };
    Formula::Atom(atom(rng, &predicates, &terms))
}
