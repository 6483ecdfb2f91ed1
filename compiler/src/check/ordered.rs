//! Finds the columns whose values are ordered or computed with. A decimal in one would silently be text.

use std::collections::{BTreeMap, BTreeSet};

use tertium_plan::Function;

use crate::program::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Column(PredicateId, usize),
    Variable(usize, Var),
}

/// Each such column, as a predicate and a position.
pub fn ordered_columns(program: &Program) -> BTreeSet<(PredicateId, usize)> {
    // From each holder to those that its values come from.
    let mut sources: BTreeMap<Holder, Vec<Holder>> = BTreeMap::new();
    let mut pending = Vec::new();
    for (index, rule) in program.rules.iter().enumerate() {
        let variable = |var| Holder::Variable(index, var);
        let columns = |atom: &Atom| {
            let held =
                atom.arguments.iter().enumerate().filter_map(|(column, term)| {
                    Some((Holder::Column(atom.predicate(), column), variable(term.var()?)))
                });
            held.collect::<Vec<_>>()
        };
        let mut flow = |to, from| sources.entry(to).or_default().push(from);
        rule.head.atoms().flat_map(columns).for_each(|(column, var)| flow(column, var));
        let conditions = rule.head.elements().iter().flat_map(|element| nested(element.condition()));
        for (literal, _) in nested(&rule.body).into_iter().chain(conditions) {
            match literal {
                Literal::Atom(atom) => columns(atom).into_iter().for_each(|(column, var)| flow(var, column)),
                Literal::Compare(Expr::Term(left), comparison, Expr::Term(right)) if comparison.is_equality() => {
                    if let (Some(left), Some(right)) = (left.var(), right.var()) {
                        flow(variable(left), variable(right));
                        flow(variable(right), variable(left));
                    }
                }
                Literal::Compare(left, _, right) | Literal::Interval(_, left, right) => {
                    pending.extend([left, right].into_iter().flat_map(Expr::numeric_vars).map(variable))
                }
                Literal::Aggregate(aggregate) if aggregate.function != Function::Count => {
                    pending
                        .extend(aggregate.elements.iter().filter_map(|(tuple, _)| tuple.first()?.var()).map(variable));
                }
                _ => {}
            }
        }
    }
    let mut ordered = BTreeSet::new();
    while let Some(holder) = pending.pop() {
        if let Holder::Column(predicate, column) = holder {
            ordered.insert((predicate, column));
        }
        pending.extend(sources.remove(&holder).into_iter().flatten());
    }
    ordered
}
