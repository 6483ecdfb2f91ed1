//! Atoms and literals. Rules, queries and the Datalog that they are lowered to all share them.

use std::collections::BTreeSet;

use tertium_diagnostics::Span;
use tertium_plan::{Binary, Builtin, Comparison, Function, Kind, Stored, Value};

use super::{Expr, PredicateId, Term, Var, substitute};

/// One way to read a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum View {
    /// As the user wrote it: in each world. Lowering replaces this.
    World,
    /// The rows of a definite predicate.
    Exact,
    Stored(Stored),
    /// Derived by rules that surely fire: a lower bound.
    Sure,
    /// `Sure`, as of the round before, inside an alternating fixpoint.
    SureSoFar,
    /// Derived by rules that may fire: an upper bound.
    Possible,
    /// In the head of an instance that may fire.
    Offered,
    /// Possible but not sure.
    Open,
    /// The open rows that share a cluster with a stored disjunction or negative fact.
    Touched,
    /// The open rows that the solver found true, or else indefinite.
    Settled {
        is_true: bool,
    },
    /// What each cluster adds to a total.
    Parts,
    True,
    Indefinite,
    NotFalse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relation {
    pub predicate: PredicateId,
    pub view: View,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: Relation,
    pub arguments: Vec<Term>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Compare(Expr, Comparison, Expr),
    Interval(Var, Expr, Expr),
    /// No values of the locals make the body hold.
    Not(Scope),
    Or(Vec<Scope>),
    Aggregate(Aggregate),
    /// The body holds in every world, with [`View::True`], or in some, with [`View::NotFalse`].
    Across(View, Scope),
}

/// A conjunction with variables of its own.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub locals: Vec<Var>,
    pub body: Vec<Literal>,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    /// A variable that nothing else binds.
    pub result: Var,
    /// Another, for a range. The two are then the least and the greatest result in any world.
    pub high: Option<Var>,
    pub function: Function,
    pub elements: Vec<(Vec<Term>, Scope)>,
}

/// Where an atom stands within a body.
#[derive(Clone, Copy, Default)]
pub struct Position {
    /// Under an odd number of negations.
    pub is_negative: bool,
    pub is_aggregated: bool,
    /// Under a range, `#certainly` or `#possibly`, none of which passes doubt on.
    pub is_across: bool,
}

impl Relation {
    pub fn over(self, arguments: Vec<Term>) -> Atom {
        Atom::new(self.predicate, self.view, arguments)
    }
}

impl Atom {
    pub fn new(predicate: PredicateId, view: View, arguments: Vec<Term>) -> Self {
        Atom { relation: Relation { predicate, view }, arguments, span: Span::default() }
    }

    pub fn predicate(&self) -> PredicateId {
        self.relation.predicate
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.arguments.iter().filter_map(Term::var)
    }

    /// Whether two atoms have one predicate and the same arguments, wherever they were written.
    pub fn is_same(&self, other: &Atom) -> bool {
        self.predicate() == other.predicate() && self.arguments == other.arguments
    }

    pub fn viewed(&self, view: View) -> Atom {
        Atom { relation: Relation { view, ..self.relation }, ..self.clone() }
    }

    pub fn negated(self) -> Literal {
        Literal::Not(Scope { locals: Vec::new(), body: vec![self.into()] })
    }
}

impl From<Atom> for Literal {
    fn from(atom: Atom) -> Self {
        Literal::Atom(atom)
    }
}

impl Scope {
    /// The body, with each variable that is not `outer` as its own.
    pub fn beyond(outer: &BTreeSet<Var>, body: Vec<Literal>) -> Self {
        Scope {
            locals: Vec::from_iter(&body.iter().flat_map(Literal::free_vars).collect::<BTreeSet<_>>() - outer),
            body,
        }
    }

    pub fn free_vars(&self) -> BTreeSet<Var> {
        let mut vars: BTreeSet<Var> = self.body.iter().flat_map(Literal::free_vars).collect();
        for local in &self.locals {
            vars.remove(local);
        }
        vars
    }

    /// The variables of the scope and of some terms beside it that come from outside.
    pub fn free_vars_with(&self, terms: &[Term]) -> BTreeSet<Var> {
        let mut vars = self.free_vars();
        vars.extend(terms.iter().filter_map(Term::var).filter(|var| !self.locals.contains(var)));
        vars
    }
}

impl Aggregate {
    /// The variables whose values name a group.
    pub fn group(&self) -> BTreeSet<Var> {
        self.elements.iter().flat_map(|(tuple, scope)| scope.free_vars_with(tuple)).collect()
    }
}

impl Literal {
    /// `var` is an integer, and `low <= var <= high`.
    /// A bitwise or with zero makes any other bound undefined, as it is where the interval is listed.
    pub fn within(var: Var, low: &Expr, high: &Expr) -> [Literal; 3] {
        let number = |number: i64| Expr::from(Term::Const(number.into()));
        let integer = |bound: &Expr| match bound.constant() {
            Some(Value::Int(_)) => bound.clone(),
            _ => Expr::Binary(Binary::BitOr, Box::new([bound.clone(), number(0)])),
        };
        [
            Literal::Compare(Expr::var(var), Comparison::AtLeast, integer(low)),
            Literal::Compare(Expr::var(var), Comparison::AtMost, integer(high)),
            Literal::Compare(
                Expr::Call(Builtin::Is(Kind::Int.into()), vec![Expr::var(var)]),
                Comparison::Equal,
                number(1),
            ),
        ]
    }

    pub fn compare(left: impl Into<Expr>, comparison: Comparison, right: impl Into<Expr>) -> Literal {
        Literal::Compare(left.into(), comparison, right.into())
    }

    /// `term != #null`.
    pub fn is_known(term: Term) -> Literal {
        Literal::Compare(term.into(), Comparison::NotEqual, Term::Const(Value::Null).into())
    }

    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Literal::Atom(atom) => Some(atom),
            _ => None,
        }
    }

    /// The variable of an interval or an aggregate, which may only be renamed.
    pub fn generated(&self) -> Option<Var> {
        if let Literal::Interval(var, ..) | Literal::Aggregate(Aggregate { result: var, .. }) = self {
            Some(*var)
        } else {
            None
        }
    }

    /// The atom of `not p(…)`.
    pub fn negated_atom(&self) -> Option<&Atom> {
        match self {
            Literal::Not(Scope { body, .. }) if body.len() == 1 => body[0].atom(),
            _ => None,
        }
    }

    /// The atom of `not p(…)`, where it has no `_`.
    pub fn plainly_negated(&self) -> Option<&Atom> {
        self.negated_atom().filter(|_| self.scopes()[0].locals.is_empty())
    }

    pub fn free_vars(&self) -> BTreeSet<Var> {
        match self {
            Literal::Atom(atom) => atom.vars().collect(),
            Literal::Compare(left, _, right) => left.vars().into_iter().chain(right.vars()).collect(),
            Literal::Interval(var, low, high) => low.vars().into_iter().chain(high.vars()).chain([*var]).collect(),
            Literal::Not(scope) | Literal::Across(_, scope) => scope.free_vars(),
            Literal::Or(branches) => branches.iter().flat_map(Scope::free_vars).collect(),
            Literal::Aggregate(aggregate) => {
                aggregate.group().into_iter().chain([aggregate.result]).chain(aggregate.high).collect()
            }
        }
    }

    /// Whether it has arithmetic or an interval, at any depth.
    pub fn computes(&self) -> bool {
        nested(std::slice::from_ref(self)).iter().any(|(literal, _)| match literal {
            Literal::Compare(left, _, right) => left.term().and(right.term()).is_none(),
            other => matches!(other, Literal::Interval(..)),
        })
    }

    /// The expressions that it evaluates itself, and that can fail.
    pub fn arithmetic(&self) -> Vec<&Expr> {
        match self {
            Literal::Compare(left, _, right) | Literal::Interval(_, left, right) => {
                [left, right].into_iter().filter(|side| side.term().is_none()).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn arithmetic_inputs(&self) -> Vec<Var> {
        self.arithmetic().into_iter().flat_map(Expr::vars).collect()
    }

    pub fn scopes(&self) -> Vec<&Scope> {
        match self {
            Literal::Not(scope) | Literal::Across(_, scope) => vec![scope],
            Literal::Or(branches) => branches.iter().collect(),
            Literal::Aggregate(aggregate) => aggregate.elements.iter().map(|element| &element.1).collect(),
            _ => Vec::new(),
        }
    }

    pub fn scopes_mut(&mut self) -> Vec<&mut Scope> {
        match self {
            Literal::Not(scope) | Literal::Across(_, scope) => vec![scope],
            Literal::Or(branches) => branches.iter_mut().collect(),
            Literal::Aggregate(aggregate) => aggregate.elements.iter_mut().map(|element| &mut element.1).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it is a range, `#certainly` or `#possibly`.
    pub fn looks_across(&self) -> bool {
        matches!(self, Literal::Across(..) | Literal::Aggregate(Aggregate { high: Some(_), .. }))
    }

    /// The position of the literals inside this one.
    fn inside(&self, position: Position) -> Position {
        Position {
            is_negative: position.is_negative ^ matches!(self, Literal::Not(_)),
            is_aggregated: position.is_aggregated || matches!(self, Literal::Aggregate(_)),
            is_across: position.is_across || self.looks_across(),
        }
    }

    /// Renames or replaces variables. A variable that a scope or an aggregate introduces may only be renamed.
    pub fn substitute(&mut self, replace: &impl Fn(Var) -> Term) {
        let rename = |var: &mut Var| *var = replace(*var).var().unwrap_or(*var);
        match self {
            Literal::Atom(atom) => substitute(&mut atom.arguments, replace),
            Literal::Compare(left, _, right) => [left, right].into_iter().for_each(|side| side.substitute(replace)),
            Literal::Interval(var, low, high) => {
                rename(var);
                [low, high].into_iter().for_each(|side| side.substitute(replace));
            }
            Literal::Aggregate(aggregate) => {
                [&mut aggregate.result].into_iter().chain(&mut aggregate.high).for_each(rename);
                substitute(aggregate.elements.iter_mut().flat_map(|element| &mut element.0), replace);
            }
            Literal::Not(_) | Literal::Or(_) | Literal::Across(..) => {}
        }
        for scope in self.scopes_mut() {
            scope.locals.iter_mut().for_each(rename);
            scope.body.iter_mut().for_each(|literal| literal.substitute(replace));
        }
    }
}

/// Every literal of a body at any depth, with its position.
pub fn nested(body: &[Literal]) -> Vec<(&Literal, Position)> {
    let mut found: Vec<_> = body.iter().map(|literal| (literal, Position::default())).collect();
    let mut next = 0;
    while let Some(&(literal, position)) = found.get(next) {
        let inner = literal.scopes().into_iter().flat_map(|scope| &scope.body);
        found.extend(inner.map(|inner| (inner, literal.inside(position))));
        next += 1;
    }
    found
}

/// Every atom of a body at any depth, with its position.
pub fn atoms(body: &[Literal]) -> impl Iterator<Item = (&Atom, Position)> {
    nested(body).into_iter().filter_map(|(literal, position)| Some((literal.atom()?, position)))
}

pub fn change_atoms(body: &mut [Literal], change: &mut impl FnMut(&mut Atom, Position)) {
    fn walk(body: &mut [Literal], position: Position, change: &mut impl FnMut(&mut Atom, Position)) {
        for literal in body {
            let inside = literal.inside(position);
            match literal {
                Literal::Atom(atom) => change(atom, position),
                _ => literal.scopes_mut().into_iter().for_each(|scope| walk(&mut scope.body, inside, change)),
            }
        }
    }
    walk(body, Position::default(), change);
}
