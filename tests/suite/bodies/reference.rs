//! Runs each body from left to right over whole relations, until nothing is new. It shares no code with the engine.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium::Value;

use super::syntax::{Atom, Expr, Literal, Rule, Var};

pub type Relations = BTreeMap<String, BTreeSet<Vec<Value>>>;
type Values = BTreeMap<Var, Value>;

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

fn value(expr: &Expr, values: &Values) -> Option<Value> {
    let number = |expr| if let Value::Int(number) = value(expr, values)? { Some(number) } else { None };
    Some(Value::Int(match expr {
        Expr::Var(var) => return Some(values[var].clone()),
        Expr::Value(value) => return Some(value.clone()),
        Expr::Absolute(operand) => number(operand)?.abs(),
        Expr::Binary(left, '+', right) => number(left)? + number(right)?,
        Expr::Binary(left, '-', right) => number(left)? - number(right)?,
        Expr::Binary(left, '*', right) => number(left)? * number(right)?,
        Expr::Binary(left, '/', right) => number(left)?.checked_div(number(right)?)?,
        Expr::Binary(left, _, right) => number(left)?.checked_rem(number(right)?)?,
    }))
}

fn row(atom: &Atom, values: &Values) -> Option<Vec<Value>> {
    atom.1.iter().map(|argument| value(argument, values)).collect()
}

fn bind(values: &Values, var: Var, value: &Value) -> Option<Values> {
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
            let unify = |values: Values, (argument, cell): (&Expr, &Value)| match argument {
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
                sign.contains(['<', '=', '>'][(left.cmp(&right) as i8 + 1) as usize]) != sign.contains('!')
            }))
        }
        Literal::Interval(var, low, high) => match (value(low, values), value(high, values)) {
            (Some(Value::Int(low)), Some(Value::Int(high))) => {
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
            let weights = tuples.sorted().dedup().map(|tuple| tuple[0].clone());
            let total = match *function {
                "#count" => Value::Int(weights.count() as i64),
                "#sum" => {
                    Value::Int(weights.map(|weight| if let Value::Int(number) = weight { number } else { 0 }).sum())
                }
                "#min" => weights.min().unwrap_or(Value::Sup),
                _ => weights.max().unwrap_or(Value::Inf),
            };
            Vec::from_iter(bind(values, *result, &total))
        }
    }
}
