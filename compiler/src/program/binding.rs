//! Which literals can run, given the variables bound so far. Safety and join order both rest on this.

use std::collections::BTreeSet;

use tertium_plan::{Binary, Comparison, Unary, Value};

use super::{Expr, Literal, Scope, Term, Var};

pub type Bound = BTreeSet<Var>;

/// How a literal can run.
pub enum Step {
    /// All its variables are bound.
    Test,
    /// It is an equation, and this solves it.
    Assign(Var, Expr),
    /// This is the only value that could solve it, and the equation must still be tested.
    Guess(Var, Expr),
    /// It makes values for its unbound variables.
    Generate,
}

pub fn can_run(literal: &Literal, bound: &Bound) -> Option<Step> {
    let is_known = |expr: &Expr| expr.vars().iter().all(|var| bound.contains(var));
    let free = literal.free_vars();
    if free.is_subset(bound) {
        return Some(Step::Test);
    }
    let generates = match literal {
        Literal::Atom(_) => true,
        Literal::Compare(left, Comparison::Equal, right) if is_known(right) => {
            return solve(left, right.clone(), bound);
        }
        Literal::Compare(left, Comparison::Equal, right) if is_known(left) => return solve(right, left.clone(), bound),
        Literal::Interval(_, low, high) => is_known(low) && is_known(high),
        Literal::Or(_) | Literal::Across(..) => literal.scopes().into_iter().all(|branch| {
            let reached = closure(&branch.body, bound.clone());
            free.is_subset(&reached) && branch.locals.iter().all(|local| reached.contains(local))
        }),
        Literal::Aggregate(aggregate) => aggregate.group().is_subset(bound),
        Literal::Compare(..) | Literal::Not(_) => false,
    };
    generates.then_some(Step::Generate)
}

/// Solves `unknown = known`, where the unknown side is linear in one unbound variable.
fn solve(mut unknown: &Expr, mut known: Expr, bound: &Bound) -> Option<Step> {
    let binary = |operator, left: Expr, right: Expr| Expr::Binary(operator, Box::new([left, right]));
    let is_known = |expr: &Expr| expr.vars().iter().all(|var| bound.contains(var));
    let mut is_exact = true;
    loop {
        (unknown, known) = match unknown {
            Expr::Term(term) => {
                return term.var().map(|var| if is_exact { Step::Assign(var, known) } else { Step::Guess(var, known) });
            }
            Expr::Unary(Unary::Negate, operand) => (&**operand, Expr::Unary(Unary::Negate, Box::new(known))),
            Expr::Unary(Unary::Absolute | Unary::Complement, _) | Expr::Call(..) => return None,
            Expr::Binary(operator, both) => {
                let side = both.iter().position(is_known)?;
                let (given, rest) = (both[side].clone(), &both[1 - side]);
                match (operator, side, &given) {
                    (Binary::Add, ..) => (rest, binary(Binary::Subtract, known, given)),
                    (Binary::Subtract, 0, _) => (rest, binary(Binary::Subtract, given, known)),
                    (Binary::Subtract, ..) => (rest, binary(Binary::Add, known, given)),
                    (Binary::Multiply, _, Expr::Term(Term::Const(Value::Int(factor)))) if *factor != 0 => {
                        is_exact = false;
                        (rest, binary(Binary::Unscale, known, given))
                    }
                    _ => return None,
                }
            }
        };
    }
}

/// All the variables that a body can bind, beside those bound already.
pub fn closure(body: &[Literal], mut bound: Bound) -> Bound {
    bound.extend(body.iter().filter_map(Literal::atom).flat_map(|atom| atom.vars()));
    // Each literal is kept with how many of its variables were bound when it last failed to run.
    let mut waiting: Vec<_> = body
        .iter()
        .filter(|literal| literal.atom().is_none())
        .map(|literal| (literal, literal.free_vars(), None))
        .collect();
    loop {
        let before = bound.len();
        waiting.retain_mut(|(literal, free, tried_with)| {
            let known = Some(free.iter().filter(|var| bound.contains(var)).count());
            let runs = std::mem::replace(tried_with, known) != known && can_run(literal, &bound).is_some();
            bound.extend(free.iter().filter(|_| runs));
            !runs
        });
        if bound.len() == before {
            return bound;
        }
    }
}

impl Scope {
    /// Whether the body needs nothing from outside to bind its own variables and `wanted`.
    pub fn binds_alone(&self, wanted: &Bound) -> bool {
        let reached = closure(&self.body, Bound::new());
        wanted.is_subset(&reached) && self.body.iter().all(|literal| literal.free_vars().is_subset(&reached))
    }
}
