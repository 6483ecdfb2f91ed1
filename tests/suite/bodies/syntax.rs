//! Definite rules with arithmetic, conditions and aggregates. Each displays as its source text.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use tertium::Datum;

pub type Var = usize;

#[derive(Clone, Debug)]
pub enum Expr {
    Var(Var),
    Value(Datum),
    Absolute(Box<Expr>),
    Floor(Box<Expr>),
    /// With one of `+ - * / \`.
    Binary(Box<Expr>, char, Box<Expr>),
}

/// Its arguments are variables and values.
#[derive(Clone, Debug)]
pub struct Atom(pub String, pub Vec<Expr>);

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare(Expr, &'static str, Expr),
    Interval(Var, Expr, Expr),
    /// `literal : condition`.
    Each(Box<Literal>, Vec<Literal>),
    Aggregate {
        result: Var,
        function: &'static str,
        tuple: Vec<Var>,
        condition: Vec<Literal>,
    },
}

/// The body can be run from left to right.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
}

/// Variables are written `V0`, `V1`, …, and nothing else has a capital.
impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Var(var) => write!(f, "V{var}"),
            Expr::Value(value) => value.fmt(f),
            Expr::Absolute(operand) => write!(f, "|{operand}|"),
            Expr::Floor(operand) => write!(f, "@floor({operand})"),
            Expr::Binary(left, operator, right) => write!(f, "({left} {operator} {right})"),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.1.is_empty() { self.0.fmt(f) } else { write!(f, "{}({})", self.0, self.1.iter().join(",")) }
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Atom(atom) => atom.fmt(f),
            Literal::Not(atom) => write!(f, "not {atom}"),
            Literal::Compare(left, sign, right) => write!(f, "{left} {sign} {right}"),
            Literal::Interval(var, low, high) => write!(f, "V{var} = {low}..{high}"),
            Literal::Each(literal, condition) => write!(f, "{literal} : {}", condition.iter().join(", ")),
            Literal::Aggregate { result, function, tuple, condition } => {
                let tuple = tuple.iter().map(|&var| Expr::Var(var)).join(", ");
                write!(f, "V{result} = {function} {{ {tuple} : {} }}", condition.iter().join(", "))
            }
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} :- {}.", self.head, self.body.iter().join("; "))
    }
}

/// The variables that some literals bind for the rest of their body.
pub fn bound_by(literals: &[Literal]) -> Vec<Var> {
    let of = |literal: &Literal| match literal {
        Literal::Atom(atom) => {
            atom.1.iter().filter_map(|it| if let Expr::Var(var) = it { Some(*var) } else { None }).collect()
        }
        Literal::Compare(Expr::Var(var), "=", _)
        | Literal::Interval(var, ..)
        | Literal::Aggregate { result: var, .. } => vec![*var],
        _ => Vec::new(),
    };
    literals.iter().flat_map(of).unique().collect()
}
