//! Tells a recursion that counts towards a bound from one that might make new values for ever.

use tertium_plan::{Binary, Comparison, Value};

use crate::lower::{Datalog, Definition};
use crate::program::*;

/// Whether each new value that the stratum's rules make is one of finitely many, unless the data gives a text as a bound.
/// `false` means only that they do not show it.
pub fn is_bounded(datalog: &Datalog, stratum: &[Relation]) -> bool {
    let mut definitions = stratum.iter().flat_map(|relation| &datalog.relations[relation].definitions);
    definitions.all(|definition| makes_few_values(definition, stratum))
}

fn makes_few_values(Definition { head, body, .. }: &Definition, stratum: &[Relation]) -> bool {
    let is_own = |atom: &Atom| stratum.binary_search(&atom.relation).is_ok();
    let recurses = |literal: &Literal| atoms(std::slice::from_ref(literal)).any(|(atom, _)| is_own(atom));
    let (inside, outside): (Vec<_>, Vec<_>) = body.iter().cloned().partition(recurses);
    let given = closure(&outside, Bound::new());
    let old: Bound = inside.iter().filter_map(Literal::atom).flat_map(Atom::vars).collect();

    let is_few = |var: Var| {
        let mut values = comparisons(body).filter(|it| *it.0 == Expr::var(var) && it.1 == Comparison::Equal);
        values.any(|(made, _, value)| match value {
            Expr::Term(term) => term.var().is_none_or(|var| old.contains(&var)),
            Expr::Binary(Binary::Remainder, both) => both[1].vars().iter().all(|var| given.contains(var)),
            _ => step(value).is_some_and(|(from, rises)| {
                let is_held = |side: &Expr| [made, from, value].contains(&side);
                let stops = |comparison: Comparison| comparison.is_ordering() && comparison.is_upper_bound() == rises;
                from.vars().iter().all(|var| old.contains(var))
                    && comparisons(body).any(|it| is_held(it.0) && stops(it.1) && is_limit(it.2, &given))
            }),
        })
    };
    head.iter().filter_map(Term::var).all(|var| given.contains(&var) || old.contains(&var) || is_few(var))
}

/// Each both ways round.
fn comparisons(body: &[Literal]) -> impl Iterator<Item = (&Expr, Comparison, &Expr)> {
    let both_ways = |literal| match literal {
        &Literal::Compare(ref left, comparison, ref right) => {
            Some([(left, comparison, right), (right, comparison.mirrored(), left)])
        }
        _ => None,
    };
    body.iter().filter_map(both_ways).flatten()
}

/// For `X + 2` or `X - 2`: `X`, and whether the result is greater.
fn step(value: &Expr) -> Option<(&Expr, bool)> {
    let Expr::Binary(operator, both) = value else { return None };
    match (operator, &**both) {
        (
            Binary::Add,
            [from, Expr::Term(Term::Const(Value::Int(by)))] | [Expr::Term(Term::Const(Value::Int(by))), from],
        ) => from.term().map(|_| (from, *by > 0)),
        (Binary::Subtract, [from, Expr::Term(Term::Const(Value::Int(by)))]) => from.term().map(|_| (from, *by < 0)),
        _ => None,
    }
}

/// One from inside the recursion could grow too. No count passes a text, such as a `#const` that was never defined.
fn is_limit(limit: &Expr, given: &Bound) -> bool {
    let is_out_of_reach = matches!(limit.constant(), Some(Value::Text(_) | Value::Inf | Value::Sup));
    !is_out_of_reach && limit.vars().iter().all(|var| given.contains(var))
}
