//! Statements as they were written.

use std::sync::Arc;

use tertium_diagnostics::Span;
use tertium_plan::{Binary, Comparison, Function, Unary, Value};

use crate::limits::NESTING_DEPTH;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Const,
    Decl,
    Defined,
    Include,
    Input,
    Keep,
    Key,
    Maximize,
    Minimize,
    Program,
    Query,
    Semantics,
    Show,
    Type,
}

pub enum Statement<'a> {
    Clause {
        head: Vec<Piece<'a>>,
        body: Vec<Piece<'a>>,
    },
    Const(Name<'a>, Term<'a>),
    Include(Arc<str>),
    Show(Vec<Piece<'a>>),
    Defined(Term<'a>),
    Keep(Term<'a>),
    Key(Term<'a>),
    /// `:~ body. [tuple]`
    Weak {
        body: Vec<Piece<'a>>,
        tuple: Vec<Piece<'a>>,
    },
    Optimize {
        is_maximized: bool,
        elements: Vec<Piece<'a>>,
    },
    Program(Term<'a>),
    Semantics(Name<'a>),
    Type(Name<'a>, Vec<TypePart<'a>>),
    Decl(Name<'a>, Vec<Column<'a>>),
    Input {
        name: Name<'a>,
        path: Arc<str>,
        options: Vec<(Name<'a>, Term<'a>)>,
    },
    Query {
        name: Name<'a>,
        head: Vec<Binder<'a>>,
        formula: Term<'a>,
    },
    /// `formula?`
    Question(Term<'a>),
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Column<'a> {
    pub name: Name<'a>,
    pub kind: Option<Name<'a>>,
    pub is_optional: bool,
}

pub enum TypePart<'a> {
    Named(Name<'a>),
    Members(Vec<Term<'a>>),
}

#[derive(Clone, Copy)]
pub struct Binder<'a> {
    pub variable: Name<'a>,
    pub kind: Option<Name<'a>>,
}

#[derive(Clone)]
pub enum Piece<'a> {
    Literal(Literal<'a>),
    Separator(Separator, Span),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Comma,
    Semicolon,
    Colon,
    Bar,
    /// Before the level of a preference.
    At,
}

#[derive(Clone)]
pub struct Literal<'a> {
    pub negations: usize,
    pub body: LiteralBody<'a>,
    pub span: Span,
}

#[derive(Clone)]
pub enum LiteralBody<'a> {
    /// An atom, or with further terms a chain of comparisons.
    Chain(Term<'a>, Vec<(Comparison, Term<'a>)>),
    Boolean(bool),
    /// A choice or an aggregate. Each guard reads with the braces on its left.
    Braces {
        function: Option<AggregateKind>,
        elements: Vec<Piece<'a>>,
        guards: Vec<(Comparison, Term<'a>)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AggregateKind {
    Plain(Function),
    /// `#sum+`
    PositiveSum,
}

/// A value, an atom or a formula: which, only its place tells.
#[derive(Clone)]
pub struct Term<'a> {
    pub kind: TermKind<'a>,
    pub span: Span,
    depth: usize,
}

#[derive(Clone)]
pub enum TermKind<'a> {
    /// Wider than a value, so that the least integer can be written with a minus.
    Integer(i128),
    Value(Value),
    Name(&'a str),
    Variable(&'a str),
    Anonymous,
    Unary(Unary, Box<Term<'a>>),
    Binary(Binary, Box<[Term<'a>; 2]>),
    Interval(Box<[Term<'a>; 2]>),
    /// A name with a pool of argument lists.
    Call(&'a str, Vec<Vec<Term<'a>>>),
    /// The same, with `@` before the name.
    Builtin(&'a str, Vec<Vec<Term<'a>>>),
    /// A pool of tuples, most often of one tuple of one term.
    Parenthesized(Vec<Vec<Term<'a>>>),
    /// A chain, with a comparison between each term and the next.
    Compared(Vec<Comparison>, Vec<Term<'a>>),
    Connected(Connective, Vec<Term<'a>>),
    Quantified(Quantifier, Vec<Binder<'a>>, Box<Term<'a>>),
    /// An aggregate in a formula.
    Total(AggregateKind, Vec<Piece<'a>>),
    /// `[Low, High] = total`
    Range(Box<[Term<'a>; 3]>),
    /// Stands for a term past the nesting limit, which is dropped before it grows too deep to drop.
    TooDeep,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Connective {
    Not,
    And,
    Or,
    Implies,
    Certainly,
    Possibly,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    Forall,
}

impl<'a> Literal<'a> {
    /// The terms that stand outside any braces.
    pub fn outer_terms(&self) -> impl Iterator<Item = &Term<'a>> {
        let (first, guards) = match &self.body {
            LiteralBody::Chain(first, rest) => (Some(first), &rest[..]),
            LiteralBody::Braces { guards, .. } => (None, &guards[..]),
            LiteralBody::Boolean(_) => (None, &[][..]),
        };
        first.into_iter().chain(guards.iter().map(|guard| &guard.1))
    }

    /// Calls `visit` on every term, at any depth.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Term<'a>)) {
        self.outer_terms().for_each(|term| term.walk(visit));
        if let LiteralBody::Braces { elements, .. } = &self.body {
            for piece in elements {
                if let Piece::Literal(inner) = piece {
                    inner.walk(visit);
                }
            }
        }
    }
}

impl<'a> TermKind<'a> {
    pub fn chain(first: Term<'a>, links: Vec<(Comparison, Term<'a>)>) -> Self {
        let mut chain = (Vec::new(), vec![first]);
        chain.extend(links);
        TermKind::Compared(chain.0, chain.1)
    }
}

impl<'a> Term<'a> {
    pub fn new(kind: TermKind<'a>, span: Span) -> Self {
        let mut term = Term { kind, span, depth: 0 };
        term.depth = term.children().map(|child| child.depth + 1).max().unwrap_or(0);
        if term.depth > NESTING_DEPTH {
            term.kind = TermKind::TooDeep;
        }
        term
    }

    pub fn between(left: Self, right: Self, kind: impl FnOnce(Box<[Self; 2]>) -> TermKind<'a>) -> Self {
        let span = Span::new(left.span.start, right.span.end);
        Term::new(kind(Box::new([left, right])), span)
    }

    pub fn joining(connective: Connective, mut parts: Vec<Self>) -> Self {
        let span = Span::new(parts[0].span.start, parts[parts.len() - 1].span.end);
        if parts.len() == 1 { parts.remove(0) } else { Term::new(TermKind::Connected(connective, parts), span) }
    }

    pub fn children(&self) -> impl Iterator<Item = &Term<'a>> {
        let (direct, pooled): (&[Term], &[Vec<Term>]) = match &self.kind {
            TermKind::Unary(_, only) | TermKind::Quantified(_, _, only) => (std::slice::from_ref(only), &[]),
            TermKind::Binary(_, both) | TermKind::Interval(both) => (&both[..], &[]),
            TermKind::Range(all) => (&all[..], &[]),
            TermKind::Connected(_, parts) | TermKind::Compared(_, parts) => (parts, &[]),
            TermKind::Call(_, pool) | TermKind::Builtin(_, pool) | TermKind::Parenthesized(pool) => (&[], pool),
            _ => (&[], &[]),
        };
        direct.iter().chain(pooled.iter().flatten())
    }

    /// Calls `visit` on the term and on all its parts, left to right.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Term<'a>)) {
        visit(self);
        self.children().for_each(|child| child.walk(visit));
    }

    /// The term inside any plain parentheses.
    pub fn bare(&self) -> &Self {
        match &self.kind {
            TermKind::Parenthesized(pool) if pool.len() == 1 && pool[0].len() == 1 => pool[0][0].bare(),
            _ => self,
        }
    }
}
