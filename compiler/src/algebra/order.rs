//! Guesses at sizes, and the order of a body's literals. Neither depends on the order in which they were written.

use std::collections::BTreeMap;

use tertium_plan::Stored;

use crate::program::*;

/// The share of rows that are guessed to be in doubt.
pub const RARE: f64 = 0.05;

/// The guess for a table that has not been read.
const UNKNOWN_ROWS: f64 = 1000.0;

pub struct Sizes<'a> {
    program: &'a Program,
    derived: BTreeMap<Relation, f64>,
    /// The guess for a relation that is still growing: more than any table.
    recursive: f64,
}

impl<'a> Sizes<'a> {
    pub fn new(program: &'a Program) -> Self {
        let largest = program.predicates.iter().map(|predicate| predicate.rows(Stored::Facts)).max().unwrap_or(0);
        Sizes { program, derived: BTreeMap::new(), recursive: (largest as f64).max(UNKNOWN_ROWS) * 2.0 }
    }

    pub fn extend(&mut self, estimates: Vec<(Relation, f64)>) {
        self.derived.extend(estimates);
    }

    fn rows(&self, relation: Relation) -> f64 {
        let predicate = &self.program[relation.predicate];
        match relation.view {
            View::Stored(Stored::Facts) if predicate.has_table && predicate.rows(Stored::Facts) == 0 => UNKNOWN_ROWS,
            View::Stored(stored) => predicate.rows(stored) as f64,
            View::Settled { .. } => self.recursive * RARE,
            _ => self.derived.get(&relation).copied().unwrap_or(self.recursive),
        }
    }

    /// The rows that match an atom's constants.
    pub fn atom(&self, atom: &Atom) -> f64 {
        let share = atom.vars().count() as f64 / atom.arguments.len().max(1) as f64;
        self.rows(atom.relation).max(1.0).powf((1.0 + share) / 2.0)
    }

    /// The rows of a literal that can be computed by itself.
    pub fn literal(&self, literal: &Literal) -> f64 {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Or(branches) => branches.iter().map(|branch| self.body(&branch.body)).sum(),
            _ => 10.0,
        }
    }

    pub fn body(&self, body: &[Literal]) -> f64 {
        body.iter().map(|literal| self.literal(literal)).fold(1.0, f64::max)
    }
}

/// How many rows each row is guessed to meet, in a relation of which this share of the columns is not bound.
pub fn fan_out(rows: f64, unbound_share: f64) -> f64 {
    if unbound_share < 1.0 { rows.powf(0.3 * unbound_share) } else { rows }
}

/// The kinds of step, best first. Arithmetic that can fail comes as late as it can without forcing
/// a product, so that it sees no row that another literal would have dropped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Filter,
    Lookup,
    /// A first atom that reads the recursion: each round then starts from what the last one found.
    Lead,
    Join,
    Negation,
    Aggregate,
    Arithmetic,
    /// An equation solved for a variable inside its arithmetic.
    Inversion,
    Product,
}
