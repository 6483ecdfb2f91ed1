//! Random programs. They use few predicates and constants, so that their rules meet often.

use std::collections::BTreeSet;
use std::iter::repeat_with;

use fastrand::Rng;
use itertools::{Itertools, chain};

use super::queries;
use super::syntax::{Atom, Bounds, Clause, Comparison, Element, Name, Operator, Predicate, Program, Term};
use crate::reference::Semantics;

pub const SMALL_DOMAIN: &[Term] = &[Term::Integer(1), Term::Integer(2), Term::Text("k")];
/// Too many atoms for the reference, so for tests that compare the binary with itself.
pub const LARGE_DOMAIN: &[Term] =
    &[Term::Integer(1), Term::Integer(2), Term::Integer(10), Term::Text("k"), Term::Text("ab")];

/// What a random program may hold.
#[derive(Clone, Copy)]
pub struct Shape {
    pub domain: &'static [Term],
    /// The predicates of heads, which are also the output.
    pub derived: &'static [Predicate],
    /// A binary predicate that only facts define, so that head conditions may read it.
    pub edge: Name,
    /// Further predicates that bodies read.
    pub given: &'static [Predicate],
    pub most_rules: usize,
    pub disjunction: bool,
    pub negation: bool,
    pub choice: bool,
    /// Constraints, negative facts, bounds and heads that may be empty: all that can discard a world.
    pub constraints: bool,
    pub conditions: bool,
    pub recursion: bool,
    /// Bodies of up to four atoms, whose variables often have no other use.
    pub long_bodies: bool,
    pub queries: bool,
    pub untyped_queries: bool,
}

/// The kinds of clause that an update stream treats differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Fact,
    GroundDisjunction,
    NegativeFact,
    Rule,
}

pub fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}

pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

pub fn atom(rng: &mut Rng, predicates: &[Predicate], terms: &[Term]) -> Atom {
    let (name, arity) = pick(rng, predicates);
    Atom { name, terms: repeat_with(|| pick(rng, terms)).take(arity).collect() }
}

pub fn comparison(rng: &mut Rng, terms: &[Term]) -> Comparison {
    let operator =
        pick(rng, &[Operator::Equal, Operator::Unequal, Operator::Unequal, Operator::Less, Operator::AtLeast]);
    Comparison(pick(rng, terms), operator, pick(rng, terms))
}

/// Up to one of `counts` atoms, all different, since `p | p.` and `p.` may or may not be one stored clause.
fn atoms(rng: &mut Rng, counts: &[usize], predicates: &[Predicate], terms: &[Term]) -> Vec<Atom> {
    let count = pick(rng, counts);
    repeat_with(|| atom(rng, predicates, terms)).take(count).sorted().dedup().collect()
}

impl Shape {
    /// Every construct but queries.
    pub const RULES: Self = Self {
        domain: SMALL_DOMAIN,
        derived: &[("a", 0), ("p", 1), ("b", 0), ("q", 1), ("s", 2), ("r", 1)],
        edge: "e",
        given: &[("n", 1)],
        most_rules: 6,
        disjunction: true,
        negation: true,
        choice: true,
        constraints: true,
        conditions: true,
        recursion: true,
        long_bodies: false,
        queries: false,
        untyped_queries: true,
    };

    /// Queries, and a random selection of the constructs that `semantics` accepts.
    pub fn accepted_by(semantics: Semantics, rng: &mut Rng) -> Self {
        let shape = Self { queries: true, negation: chance(rng, 70), choice: chance(rng, 60), ..Self::RULES };
        if semantics != Semantics::Owa {
            return shape;
        }
        // A query would read as open the very predicate that a head condition reads as closed.
        let queries = chance(rng, 70);
        Self { negation: false, untyped_queries: false, queries, conditions: !queries, ..shape }
    }

    pub fn program(&self, rng: &mut Rng) -> Program {
        let mut kinds = vec![Kind::Rule; rng.usize(2..=self.most_rules)];
        kinds.extend(vec![Kind::Fact; rng.usize(1..=3) * self.domain.len()]);
        if self.disjunction {
            kinds.extend(vec![Kind::GroundDisjunction; rng.usize(0..=2)]);
        }
        if self.constraints && chance(rng, 40) {
            kinds.push(Kind::NegativeFact);
        }
        let clauses: BTreeSet<_> = kinds.into_iter().map(|kind| self.clause(rng, kind)).unique_by(outline).collect();
        let queries = if self.queries { vec![queries::query(rng, self)] } else { Vec::new() };
        Program { domain: self.domain, shown: self.derived.to_vec(), clauses, queries }
    }

    pub fn clause(&self, rng: &mut Rng, kind: Kind) -> Clause {
        match kind {
            Kind::Fact => {
                let predicates = if chance(rng, 20) { self.derived.to_vec() } else { self.stored() };
                Clause::stating([atom(rng, &predicates, self.domain)])
            }
            Kind::GroundDisjunction => Clause::stating(atoms(rng, &[2, 2, 3], self.derived, self.domain)),
            Kind::NegativeFact => Clause { positive: vec![atom(rng, self.derived, self.domain)], ..Clause::default() },
            Kind::Rule => self.rule(rng),
        }
    }

    /// The predicates that no head holds, the edges twice as often as any other.
    pub fn stored(&self) -> Vec<Predicate> {
        chain([(self.edge, 2); 2], self.given.iter().copied()).collect()
    }

    /// The constants, and `variables` often enough to outweigh them.
    pub fn terms(&self, variables: &[Name]) -> Vec<Term> {
        let variables = variables.iter().map(|name| Term::Variable(name)).collect_vec();
        [self.domain, &variables.repeat(2 * self.domain.len())].concat()
    }

    fn rule(&self, rng: &mut Rng) -> Clause {
        let (read, written) = if self.recursion {
            (self.derived, self.derived)
        } else {
            self.derived.split_at(rng.usize(..self.derived.len()))
        };
        let read = [read, &self.stored()].concat();
        let positive = match self.long_bodies && chance(rng, 60) {
            true => atoms(rng, &[2, 2, 3, 4], &read, &self.terms(&["X", "Y", "W"])),
            false => atoms(rng, &[0, 1, 1, 1, 2, 2], &read, &self.terms(&["X", "X", "Y"])),
        };
        let mut rule = Clause { positive, ..Clause::default() };
        let terms = self.terms(&rule.variables());
        if self.negation {
            rule.negative = atoms(rng, &[0, 0, 1, 1, 2], &read, &terms);
        }
        if !rule.variables().is_empty() && chance(rng, 20) {
            rule.comparisons.push(comparison(rng, &terms));
        }
        let has_body = !(rule.positive.is_empty() && rule.negative.is_empty());
        if self.constraints && has_body && chance(rng, 10) {
            return rule;
        }
        rule.bounds = (self.choice && chance(rng, 25)).then(|| self.bounds(rng));
        rule.head = self.head(rng, self.disjunction || rule.bounds.is_some(), written, &terms);
        rule
    }

    fn bounds(&self, rng: &mut Rng) -> Bounds {
        let options = [(0, None), (0, None), (1, Some(1)), (1, Some(1)), (1, None), (0, Some(1)), (1, Some(2))];
        let (low, high) = if self.constraints { pick(rng, &options) } else { (0, None) };
        Bounds { low, high }
    }

    fn head(&self, rng: &mut Rng, wide: bool, written: &[Predicate], terms: &[Term]) -> Vec<Element> {
        let mut head = Clause::stating(atoms(rng, if wide { &[1, 1, 2, 2, 3] } else { &[1] }, written, terms)).head;
        if wide && self.conditions && chance(rng, 15) {
            // A conditional element alone is a constraint where its condition has no row.
            head.truncate(rng.usize(usize::from(!self.constraints)..=1));
            let local = Term::Variable("Z");
            let condition = Atom { name: self.edge, terms: vec![pick(rng, terms), local] };
            head.push(Element { atom: atom(rng, written, &[local]), condition: Some(condition) });
        }
        head
    }
}

impl Kind {
    pub const ALL: &[Self] = &[Self::Fact, Self::GroundDisjunction, Self::NegativeFact, Self::Rule];

    pub fn of(clause: &Clause) -> Self {
        let plain = clause.bounds.is_none()
            && clause.negative.is_empty()
            && clause.variables().is_empty()
            && clause.head.iter().all(|element| element.condition.is_none());
        match (clause.head.len(), clause.positive.len()) {
            (1, 0) if plain => Self::Fact,
            (_, 0) if plain => Self::GroundDisjunction,
            (0, 1) if plain => Self::NegativeFact,
            _ => Self::Rule,
        }
    }
}

/// Equal for any two clauses that the binary may store as one: it ignores order and the names of variables.
/// The generators use one clause of each outline, so `==` on their trees tells which clauses are stored.
pub fn outline(clause: &Clause) -> [Vec<String>; 3] {
    let outline = |atom: &Atom| atom.to_string().replace(char::is_uppercase, "_");
    let head = clause.head.iter().map(|element| element.atom.clone()).collect_vec();
    [&head, &clause.positive, &clause.negative].map(|atoms| atoms.iter().map(outline).sorted().collect())
}
