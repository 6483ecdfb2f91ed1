//! Ties parts together where only arithmetic does, so that a join can search in place of trying every pair.

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_plan::{Binary, Comparison, Number, Unary, Value};

use super::body::{Body, Waiting};
use super::nodes::Planner;
use super::{Node, Operation};
use crate::program::*;

/// A part with no more rows than this may be paired with every row of another, to compute a key.
const TINY: f64 = 100.0;

/// A side of a comparison, with the position of a part that has its variables.
type Side = (Expr, usize);

impl Planner<'_> {
    /// Computes a key, a side of a comparison or the ends of a range, in the part that has the variables.
    pub fn compute_key(&mut self, body: &mut Body) -> bool {
        body.parts.len() > 1 && (0..body.waiting.len()).any(|at| self.tie(body, at))
    }

    fn tie(&mut self, body: &mut Body, at: usize) -> bool {
        let Waiting { literal: Literal::Compare(left, comparison, right), free, is_bounded } = &body.waiting[at] else {
            return false;
        };
        if !free.iter().all(|&var| body.parts.iter().any(|&part| self[part].has(var))) {
            return false;
        }
        let side =
            |expr: &Expr| Some((expr.clone(), self.part_with(body, &expr.vars()).filter(|_| !expr.vars().is_empty())?));
        let (sides, is_plain) = (side(left).zip(side(right)), body.waiting[at].as_test().is_some());
        match (*comparison, sides) {
            (Comparison::Equal, Some((left, right))) => self.equate(body, at, [left, right]),
            (Comparison::Equal, None) => {
                let solves = |&part: &usize| can_run(&body.waiting[at].literal, &self[part].vars()).is_some();
                let Some(part) = body.parts.iter().position(solves) else {
                    return !is_bounded && self.bound_search(body, at);
                };
                if !self.check(body, part) {
                    self.run(body, part, at);
                }
            }
            (comparison, _) if is_plain || !comparison.is_ordering() || *is_bounded => return false,
            (comparison, Some((left, right))) => {
                if !self.check_sides(body, [&left, &right]) {
                    let [left, right] = [left, right].map(|side| Expr::var(self.column_for(body, side)));
                    body.waiting[at] = Literal::Compare(left, comparison, right).into();
                }
            }
            _ => return self.bound_search(body, at),
        }
        true
    }

    /// Arithmetic should not see the rows that a plain check would drop. Returns whether that changed the parts.
    fn check_sides(&mut self, body: &mut Body, sides: [&Side; 2]) -> bool {
        sides.into_iter().any(|(expr, part)| expr.term().is_none() && self.check(body, *part))
    }

    fn column_for(&mut self, body: &mut Body, (expr, part): Side) -> Var {
        expr.term().and_then(Term::var).unwrap_or_else(|| {
            let var = self.fresh(&expr);
            body.parts[part] = self.extend(body.parts[part], var, expr);
            var
        })
    }

    /// Gives two parts one variable for the two sides of an equation.
    fn equate(&mut self, body: &mut Body, at: usize, mut sides: [Side; 2]) {
        if self.check_sides(body, sides.each_ref()) {
            return;
        }
        body.waiting.remove(at);
        sides.sort_by_key(|side| side.0.term().is_none());
        let [named, (value, part)] = sides;
        let var = self.column_for(body, named);
        body.parts[part] = self.extend(body.parts[part], var, value);
    }

    /// For a test such as `|T1 - T2| < 5`, adds the bounds that it puts on one part, given a row of another.
    fn bound_search(&mut self, body: &mut Body, at: usize) -> bool {
        let Waiting { literal: Literal::Compare(left, comparison, right), free, .. } = &body.waiting[at] else {
            return false;
        };
        let is_inexact = left.inexact().or(right.inexact()).is_some();
        let [left, right] = [left, right].map(|side| side.inexact().unwrap_or(side));
        let touched = body.parts.iter().positions(|&part| free.iter().any(|&var| self[part].has(var))).collect_vec();
        let mut pairs =
            touched.iter().copied().cartesian_product(touched.iter().copied()).filter(|pair| pair.0 != pair.1);
        let found = pairs.find_map(|(given, sought)| {
            let parts = [given, sought].map(|position| &self[body.parts[position]]);
            let sides = [(left, *comparison, right), (right, comparison.mirrored(), left)];
            let isolated = sides.into_iter().find_map(|(mixed, test, known)| {
                isolate(mixed, if test == Comparison::Equal { Comparison::AtMost } else { test }, known.clone(), parts)
            });
            Some((given, sought, isolated?))
        });
        let Some((given, sought, bounds)) = found else { return false };
        if self.check(body, given) {
            return true;
        }
        body.waiting[at].is_bounded = true;
        let mut positions = HashMap::new();
        for (own, comparison, end) in bounds {
            let position = *positions.entry(own.clone()).or_insert_with(|| self.column_for(body, (own, sought)));
            let end = if is_inexact { loosened(end, comparison) } else { end };
            let (input, var) = (body.parts[given], self.fresh(&end));
            let (values, is_upper) = (self[input].values_of(&end), comparison.is_upper_bound());
            body.parts[given] =
                self.widen(Operation::Bound { input, var, value: end, is_upper }, input, (var, values), 1.0);
            // An end that overflows is `#sup` or `#inf`, which must let every integer pass.
            body.waiting.push(Literal::Compare(Expr::var(position), comparison, Expr::var(var)).into());
        }
        true
    }

    /// Runs, before any join, a literal that makes a value on which two parts can then be joined.
    pub fn generate_tie(&mut self, body: &mut Body) -> bool {
        if body.parts.len() < 2 {
            return false;
        }
        let bound: Bound = body.parts.iter().flat_map(|&part| &self[part].columns).copied().collect();
        let tests = self.testing(body, &bound);
        for &at in &tests {
            let one = &body.waiting[at];
            let is_worth_it = match &one.literal {
                Literal::Or(_) => one.literal.computes() || !self.are_tied(body, &(&one.free & &bound)),
                _ => !one.free.is_subset(&bound),
            };
            if !is_worth_it {
                continue;
            }
            let touched = touched_from(at, &tests, body, &bound);
            let can_start = |&position: &usize| {
                let part = &self[body.parts[position]];
                touched.iter().any(|&var| part.has(var))
                    && can_run(&one.literal, &part.vars()).is_some_and(|step| !matches!(step, Step::Test))
            };
            // A part that has the inputs of the arithmetic spares the equation from being solved backwards.
            let cost = |&position: &usize| {
                let part = &self[body.parts[position]];
                let inputs = tests.iter().flat_map(|&other| body.waiting[other].literal.arithmetic_inputs());
                (std::cmp::Reverse(inputs.filter(|&var| part.has(var)).count()), part.estimate.rows as u64)
            };
            let start = (0..body.parts.len()).filter(can_start).min_by_key(cost);
            if let Some(part) = start.filter(|_| self.part_with(body, &touched).is_none()) {
                if !self.check(body, part) {
                    self.run(body, part, at);
                }
                return true;
            }
        }
        false
    }

    /// The waiting literals that can rule a row out, or that make a value for one that can.
    fn testing(&self, body: &Body, bound: &Bound) -> Vec<usize> {
        let mut tests = (0..body.waiting.len()).collect_vec();
        loop {
            let uses = tests.iter().flat_map(|&at| &body.waiting[at].free).copied().counts();
            let before = tests.len();
            tests.retain(|&at| body.waiting[at].free.iter().all(|var| bound.contains(var) || uses[var] > 1));
            if tests.len() == before {
                return tests;
            }
        }
    }

    /// The parts to join first, so that an equation such as `V = T + D` can give a key to the one that has `V`.
    pub fn before_key(&self, body: &Body) -> Option<Vec<usize>> {
        body.waiting.iter().find_map(|one| {
            let Literal::Compare(left, Comparison::Equal, right) = &one.literal else { return None };
            let (key, value) =
                [(left, right), (right, left)].into_iter().find_map(|it| Some((it.0.term()?.var()?, it.1)))?;
            let (keyed, others): (Vec<_>, Vec<_>) =
                (0..body.parts.len()).partition(|&at| self[body.parts[at]].has(key));
            let sought = &self[body.parts[*keyed.iter().exactly_one().ok()?]];
            let part = |at: usize| &self[body.parts[at]];
            let giving = value.vars().into_iter().map(|var| others.iter().copied().find(|&at| part(at).has(var)));
            let giving = giving.collect::<Option<Vec<_>>>()?.into_iter().unique().collect_vec();
            // Where the part closes a cycle, it is the one that keeps the join of the others small.
            let shared = sought.columns.iter().filter(|&&var| others.iter().any(|&at| part(at).has(var))).collect_vec();
            let is_ear = others.iter().any(|&at| part(at).has_all(shared.iter().copied()));
            let large = giving.iter().copied().filter(|&at| part(at).estimate.rows > TINY).collect_vec();
            (giving.len() > 1 && is_ear && self.components(body, &large).len() <= 1).then_some(giving)
        })
    }
}

/// The parts' variables that a literal leads to, through the variables that no part has.
fn touched_from(start: usize, among: &[usize], body: &Body, bound: &Bound) -> Bound {
    let (mut reached, mut pending) = (body.waiting[start].free.clone(), among.to_vec());
    let is_linked =
        |at: usize, reached: &Bound| body.waiting[at].free.difference(bound).any(|var| reached.contains(var));
    while let Some(position) = pending.iter().position(|&at| is_linked(at, &reached)) {
        reached.extend(&body.waiting[pending.swap_remove(position)].free);
    }
    &reached & bound
}

/// An end that is further out than rounding, to 34 digits or to a microsecond, can move a value.
fn loosened(end: Expr, comparison: Comparison) -> Expr {
    let slack = Number::of_micros(if comparison.is_upper_bound() { 2 } else { -2 }).value();
    Expr::Binary(Binary::Add, Box::new([end, Term::Const(slack.map_or(Value::Sup, Value::from)).into()]))
}

/// Rearranges `mixed ≶ known` into bounds on one expression of the sought part, by expressions of the given one.
fn isolate(
    mixed: &Expr,
    comparison: Comparison,
    known: Expr,
    parts: [&Node; 2],
) -> Option<Vec<(Expr, Comparison, Expr)>> {
    let [given, sought] = parts;
    let binary = |operator, left, right| Expr::Binary(operator, Box::new([left, right]));
    let negated = |expr| Expr::Unary(Unary::Negate, Box::new(expr));
    if !given.has_all(&known.vars()) || given.has_all(&mixed.vars()) {
        return None;
    }
    match mixed {
        _ if sought.has_all(&mixed.vars()) => Some(vec![(mixed.clone(), comparison, known)]),
        Expr::Unary(Unary::Negate, operand) => isolate(operand, comparison.mirrored(), negated(known), parts),
        Expr::Unary(Unary::Absolute, operand) if comparison.is_upper_bound() => {
            let below = isolate(operand, comparison.mirrored(), negated(known.clone()), parts)?;
            Some([below, isolate(operand, comparison, known, parts)?].concat())
        }
        // Neither of two distances is more than their sum.
        Expr::Binary(Binary::Add, both) if comparison.is_upper_bound() && is_distance(mixed) => {
            both.iter().filter_map(|one| isolate(one, comparison, known.clone(), parts)).reduce(|a, b| [a, b].concat())
        }
        Expr::Binary(_, both) if comparison.is_upper_bound() && is_distance(mixed) => {
            let root: Value = match known.constant()? {
                Value::Int(most) => ((*most).max(0).isqrt() + 1).into(),
                Value::Decimal(most) => Number::from_computed(1.001 * most.to_f64().max(0.0).sqrt()).ok()?.into(),
                _ => return None,
            };
            let distance = Expr::Unary(Unary::Absolute, both[0].clone().into());
            isolate(&distance, Comparison::Less, Term::Const(root).into(), parts)
        }
        Expr::Binary(operator @ (Binary::Add | Binary::Subtract), both) => {
            let side = both.iter().position(|operand| given.has_all(&operand.vars()))?;
            let (part, rest) = (both[side].clone(), &both[1 - side]);
            match (operator, side) {
                (Binary::Add, _) => isolate(rest, comparison, binary(Binary::Subtract, known, part), parts),
                (_, 0) => isolate(rest, comparison.mirrored(), binary(Binary::Subtract, part, known), parts),
                _ => isolate(rest, comparison, binary(Binary::Add, known, part), parts),
            }
        }
        _ => None,
    }
}

/// Whether it is an absolute value, a square, or a sum of those, and so is never negative.
fn is_distance(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(operator, _) => *operator == Unary::Absolute,
        Expr::Binary(Binary::Add, both) => both.iter().all(is_distance),
        Expr::Binary(Binary::Multiply, both) => both[0] == both[1],
        Expr::Binary(Binary::Power, both) => both[1].term() == Some(&Term::Const(2.into())),
        _ => false,
    }
}
