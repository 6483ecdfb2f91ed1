//! Reads rows, minimal disjunctions and worlds off a program's worlds.

use itertools::Itertools;

use super::Semantics;
use super::ground::{Ground, Set, includes, subsets};
use crate::answers::{Atoms, Rows, Truth};
use crate::random::syntax::Atom;

/// The distinct worlds of a consistent program, as their output rows. Bit `i` of a set stands for `rows[i]`.
pub struct Outputs {
    rows: Vec<Atom>,
    worlds: Vec<Set>,
    semantics: Semantics,
}

impl Outputs {
    pub(super) fn new(ground: &Ground, worlds: &[Set], semantics: Semantics) -> Self {
        let output = |&world: &Set| mask(ground.outputs.iter().positions(|(_, condition)| condition.holds(world)));
        let rows = ground.outputs.iter().map(|(row, _)| row.clone()).collect();
        Self { rows, worlds: worlds.iter().map(output).unique().collect(), semantics }
    }

    pub fn rows(&self) -> Rows {
        let indefinite = if self.semantics == Semantics::Owa { 0 } else { self.indefinite() };
        let with = |set, truth| self.names(set).into_iter().map(move |row| (row, truth));
        with(self.certain(), Truth::True).chain(with(indefinite, Truth::Indefinite)).collect()
    }

    /// Within each relation, the least sets of indefinite rows of which every world holds one. Sorted.
    pub fn disjunctions(&self) -> Vec<Atoms> {
        let mut minimal: Vec<Set> = Vec::new();
        for name in self.rows.iter().map(|row| row.name).unique() {
            let relation = mask(self.rows.iter().positions(|row| row.name == name));
            for rows in subsets(relation & self.indefinite()).sorted_by_key(|rows| rows.count_ones()) {
                let unavoidable = || self.worlds.iter().all(|world| world & rows != 0);
                if !minimal.iter().any(|&smaller| includes(rows, smaller)) && unavoidable() {
                    minimal.push(rows);
                }
            }
        }
        minimal.into_iter().map(|rows| self.names(rows)).sorted().collect()
    }

    /// Sorted.
    pub fn worlds(&self) -> Vec<Atoms> {
        self.worlds.iter().map(|&world| self.names(world)).sorted().collect()
    }

    fn certain(&self) -> Set {
        self.worlds.iter().fold(!0, |all, world| all & world)
    }

    fn indefinite(&self) -> Set {
        self.worlds.iter().fold(0, |any, world| any | world) & !self.certain()
    }

    fn names(&self, set: Set) -> Atoms {
        self.rows
            .iter()
            .enumerate()
            .filter(|(index, _)| set >> index & 1 == 1)
            .map(|(_, row)| row.to_string())
            .collect()
    }
}

fn mask(indices: impl Iterator<Item = usize>) -> Set {
    indices.fold(0, |set, index| set | 1 << index)
}
