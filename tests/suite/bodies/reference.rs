//! Runs each body from left to right over whole relations, until nothing is new. It shares no code with the engine.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium::Datum;

use super::syntax::{Atom, Expr, Literal, Rule, Var};

pub type Relations = BTreeMap<String, BTreeSet<Vec<Datum>>>;
type Values = BTreeMap<Var, Datum>;

/// The rules of each predicate must stand together, after those of the predicates that they read.
pub fn solve(rules: &[Rule], facts: &Relations) -> Relations {
    let mut relations = facts.clone();
    for group in rules.chunk_by(|a, b| a.head.0 == b.head.0) {
        loop {
            let rows = group.iter().flat_map(|rule| {
                matches(&rule.body, Values::new(), &relations).into_iter().filter_map(|values| row(&rule.head, &values))
            });
            let (rows, known) = (rows.collect_vec(), relations.entry(group[0].head.0.clone()).or_default());
            let before = known.len();
            known.extend(rows);
            if known.len() == before {
                break;
            }
        }
    }
    relations
}

/// The numbers are small multiples of a power of a half, which floats hold exactly.
fn value(expr: &Expr, values: &Values) -> Option<Datum> {
    let operands = match expr {
        Expr::Var(var) => return Some(values[var].clone()),
        Expr::Value(value) => return Some(value.clone()),
        Expr::Absolute(only) | Expr::Floor(only) => [value(only, values)?, 0.into()],
        Expr::Binary(left, _, right) => [value(left, values)?, value(right, values)?],
    };
    if operands.contains(&Datum::Null) {
        return Some(Datum::Null);
    }
    let (left, right) = (operands[0].to_f64()?, operands[1].to_f64()?);
    Datum::float(match expr {
        Expr::Absolute(_) => left.abs(),
        Expr::Floor(_) => left.floor(),
        Expr::Binary(_, '+', _) => left + right,
        Expr::Binary(_, '-', _) => left - right,
        Expr::Binary(_, '*', _) => left * right,
        _ if right == 0.0 => return None,
        Expr::Binary(_, '/', _) => (left / right).trunc(),
        _ => left % right,
    })
}

fn row(atom: &Atom, values: &Values) -> Option<Vec<Datum>> {
    atom.1.iter().map(|argument| value(argument, values)).collect()
}

fn bind(values: &Values, var: Var, value: &Datum) -> Option<Values> {
    let mut values = values.clone();
    (values.entry(var).or_insert(value.clone()) == value).then_some(values)
}

fn matches(body: &[Literal], start: Values, relations: &Relations) -> BTreeSet<Values> {
    let step =
        |all: BTreeSet<Values>, literal| all.iter().flat_map(|values| ways(literal, values, relations)).collect();
    body.iter().fold(BTreeSet::from([start]), step)
}

fn ways(literal: &Literal, values: &Values, relations: &Relations) -> Vec<Values> {
    let only_if = |holds: bool| Vec::from_iter(holds.then(|| values.clone()));
    match literal {
        Literal::Atom(Atom(name, arguments)) => {
            let unify = |values: Values, (argument, cell): (&Expr, &Datum)| match argument {
                Expr::Var(var) => bind(&values, *var, cell),
                _ => (value(argument, &values)? == *cell).then_some(values),
            };
            let rows = relations.get(name).into_iter().flatten();
            rows.filter_map(|row| arguments.iter().zip(row).try_fold(values.clone(), unify)).collect()
        }
        Literal::Not(atom) => only_if(ways(&Literal::Atom(atom.clone()), values, relations).is_empty()),
        Literal::Compare(Expr::Var(var), "=", right) => {
            Vec::from_iter(value(right, values).and_then(|it| bind(values, *var, &it)))
        }
        Literal::Compare(left, sign, right) => {
            only_if(value(left, values).zip(value(right, values)).is_some_and(|(left, right)| {
                let orders_a_gap = sign.contains(['<', '>']) && [&left, &right].contains(&&Datum::Null);
                !orders_a_gap
                    && sign.contains(['<', '=', '>'][(left.cmp(&right) as i8 + 1) as usize]) != sign.contains('!')
            }))
        }
        Literal::Interval(var, low, high) => match (value(low, values), value(high, values)) {
            (Some(Datum::Int(low)), Some(Datum::Int(high))) => {
                (low..=high).filter_map(|it| bind(values, *var, &it.into())).collect()
            }
            _ => Vec::new(),
        },
        Literal::Each(literal, condition) => only_if(
            matches(condition, values.clone(), relations).iter().all(|it| !ways(literal, it, relations).is_empty()),
        ),
        Literal::Aggregate { result, function, tuple, condition } => {
            let tuples = matches(condition, values.clone(), relations)
                .into_iter()
                .map(|it| tuple.iter().map(|var| it[var].clone()).collect_vec());
            let weights = tuples.sorted().dedup().map(|tuple| tuple[0].clone()).filter(|it| *it != Datum::Null);
            let total = match *function {
                "#count" => Datum::Int(weights.count() as i64),
                "#sum" => Datum::float(weights.filter_map(|weight| weight.to_f64()).sum()).unwrap(),
                "#min" => weights.min().unwrap_or(Datum::Sup),
                _ => weights.max().unwrap_or(Datum::Inf),
            };
            Vec::from_iter(bind(values, *result, &total))
        }
    }
}
