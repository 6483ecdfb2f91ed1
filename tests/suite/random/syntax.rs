//! The generators' own syntax trees. Each displays as the source text that the binary is given.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use itertools::{Itertools, chain};

pub type Name = &'static str;

/// The derived order is the language's: integers, then text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Integer(i64),
    Text(Name),
    Variable(Name),
}

/// A name and an arity.
pub type Predicate = (Name, usize);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom {
    pub name: Name,
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operator {
    Equal,
    Unequal,
    Less,
    AtLeast,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Comparison(pub Term, pub Operator, pub Term);

/// One part of a head. A condition reads a predicate that only facts define.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub atom: Atom,
    pub condition: Option<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bounds {
    pub low: u32,
    pub high: Option<u32>,
}

/// The head is a choice if it has bounds, and else a disjunction. With neither head nor bounds, a constraint.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clause {
    pub head: Vec<Element>,
    pub bounds: Option<Bounds>,
    pub positive: Vec<Atom>,
    pub negative: Vec<Atom>,
    pub comparisons: Vec<Comparison>,
}

/// A query's variable. One that is not typed must be bounded by the formula.
#[derive(Clone, Copy, Debug)]
pub struct Binder {
    pub name: Name,
    pub typed: bool,
}

#[derive(Clone, Debug)]
pub enum Formula {
    Atom(Atom),
    Comparison(Comparison),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Implies(Box<Self>, Box<Self>),
    Exists(Binder, Box<Self>),
    Forall(Binder, Box<Self>),
}

#[derive(Clone, Debug)]
pub struct Query {
    pub name: Name,
    pub head: Vec<Binder>,
    pub formula: Formula,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// Every constant. They make up the program's one type, `t`.
    pub domain: &'static [Term],
    pub shown: Vec<Predicate>,
    pub clauses: BTreeSet<Clause>,
    pub queries: Vec<Query>,
}

impl Term {
    pub fn variable(&self) -> Option<Name> {
        if let Self::Variable(name) = self { Some(name) } else { None }
    }
}

impl Clause {
    /// A fact, or with several atoms a ground disjunction.
    pub fn stating(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self { head: atoms.into_iter().map(|atom| Element { atom, condition: None }).collect(), ..Self::default() }
    }

    /// The variables that the body binds.
    pub fn variables(&self) -> Vec<Name> {
        self.positive.iter().flat_map(|atom| &atom.terms).filter_map(Term::variable).unique().collect()
    }
}

impl Program {
    /// The rules and outputs of both.
    pub fn join(&self, other: &Self) -> Self {
        Self {
            domain: self.domain,
            shown: [&self.shown[..], &other.shown].concat(),
            clauses: &self.clauses | &other.clauses,
            queries: [&self.queries[..], &other.queries].concat(),
        }
    }
}

fn application(f: &mut Formatter<'_>, name: Name, arguments: &[impl Display]) -> fmt::Result {
    if arguments.is_empty() { f.write_str(name) } else { write!(f, "{name}({})", arguments.iter().join(",")) }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Text(name) | Self::Variable(name) => name.fmt(f),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        application(f, self.name, &self.terms)
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sign = match self.1 {
            Operator::Equal => "=",
            Operator::Unequal => "!=",
            Operator::Less => "<",
            Operator::AtLeast => ">=",
        };
        write!(f, "{} {sign} {}", self.0, self.2)
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", chain([&self.atom], &self.condition).format(" : "))
    }
}

impl Display for Clause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let choice = format!("{{ {} }}", self.head.iter().join("; "));
        let head = match self.bounds {
            None => self.head.iter().join(" | "),
            Some(Bounds { low: 0, high: None }) => choice,
            Some(Bounds { low, high: None }) => format!("{low} {choice}"),
            Some(Bounds { low, high: Some(high) }) if low == high => format!("{choice} = {low}"),
            Some(Bounds { low, high: Some(high) }) => format!("{low} {choice} {high}"),
        };
        let body = chain!(
            self.positive.iter().map(Atom::to_string),
            self.negative.iter().map(|atom| format!("not {atom}")),
            self.comparisons.iter().map(Comparison::to_string),
        )
        .join(", ");
        match (head.as_str(), body.as_str()) {
            (_, "") => write!(f, "{head}."),
            ("", _) => write!(f, ":- {body}."),
            _ => write!(f, "{head} :- {body}."),
        }
    }
}

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.name, if self.typed { ": t" } else { "" })
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(atom) => atom.fmt(f),
            Self::Comparison(comparison) => write!(f, "({comparison})"),
            Self::Not(inner) => write!(f, "not ({inner})"),
            Self::And(left, right) => write!(f, "({left} and {right})"),
            Self::Or(left, right) => write!(f, "({left} or {right})"),
            Self::Implies(left, right) => write!(f, "({left} -> {right})"),
            Self::Exists(binder, inner) => write!(f, "exists {binder} ({inner})"),
            Self::Forall(binder, inner) => write!(f, "forall {binder} ({inner})"),
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("#query ")?;
        application(f, self.name, &self.head)?;
        write!(f, " :- {}.", self.formula)
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "#type t = {{{}}}.", self.domain.iter().join(", "))?;
        writeln!(f, "{}", self.shown.iter().map(|(name, arity)| format!("#show {name}/{arity}.")).join(" "))?;
        self.clauses.iter().try_for_each(|clause| writeln!(f, "{clause}"))?;
        self.queries.iter().try_for_each(|query| writeln!(f, "{query}"))
    }
}
