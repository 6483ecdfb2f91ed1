//! Finds groups of atoms of which at most one can hold.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::ground::{Atom, Rule};
use crate::lists::Lists;
use crate::stage::Stage;

pub struct Exclusions {
    /// For each atom, the choices that hold it and always allow at most one atom.
    sets_holding: Lists<u32>,
    /// For each atom, those with which it alone breaks a constraint.
    rivals: Lists<u32>,
    /// Is all false between calls.
    is_ungrouped: Vec<bool>,
    /// How many atoms of the group in the making are each atom's rivals. Is all zero between groups.
    rivalries: Vec<usize>,
}

impl Exclusions {
    pub fn new(stage: &Stage) -> Self {
        let plain = stage.bounds.iter().copied().filter(|rule| rule.negative.is_empty());
        let allows_one = |rule: &&Rule| {
            rule.positive.is_empty()
                && rule.forbidden().iter().any(|range| *range.start() <= 2 && *range.end() >= rule.head.len())
        };
        let sets = plain.clone().filter(allows_one).map(|rule| &rule.head[..]).collect_vec();
        let pairs = plain.filter(|rule| rule.head.is_empty() && rule.positive.len() == 2).map(|rule| &rule.positive);
        Exclusions {
            sets_holding: Lists::holding(stage.atoms, sets.iter().map(|set| set.iter().copied())),
            rivals: Lists::grouped(stage.atoms, pairs.flat_map(|it| [(it[0], it[1] as u32), (it[1], it[0] as u32)])),
            is_ungrouped: vec![false; stage.atoms],
            rivalries: vec![0; stage.atoms],
        }
    }

    /// Splits the atoms into such groups, greedily.
    pub fn groups(&mut self, atoms: &[Atom]) -> Vec<Vec<Atom>> {
        atoms.iter().for_each(|&atom| self.is_ungrouped[atom] = true);
        let sets = atoms.iter().flat_map(|&atom| self.sets_holding[atom].iter().map(move |&set| (set, atom)));
        let sets = sets.sorted_unstable().collect_vec();
        let mut groups = Vec::new();
        for set in sets.chunk_by(|a, b| a.0 == b.0).sorted_by_key(|set| Reverse(set.len())) {
            let group = set.iter().map(|pair| pair.1).filter(|&atom| self.is_ungrouped[atom]).collect_vec();
            if group.len() > 1 {
                group.iter().for_each(|&atom| self.is_ungrouped[atom] = false);
                groups.push(group);
            }
        }
        for &atom in atoms {
            if self.is_ungrouped[atom] {
                groups.push(self.clique(atom));
            }
        }
        groups
    }

    fn clique(&mut self, first: Atom) -> Vec<Atom> {
        let candidates = self.rivals[first].iter().map(|&rival| rival as usize).sorted_unstable().collect_vec();
        let mut group = Vec::new();
        for atom in [first].into_iter().chain(candidates.iter().copied()) {
            if self.is_ungrouped[atom] && self.rivalries[atom] == group.len() {
                self.is_ungrouped[atom] = false;
                for &rival in &self.rivals[atom] {
                    // Stated twice, a constraint still counts once.
                    self.rivalries[rival as usize] += usize::from(self.rivalries[rival as usize] == group.len());
                }
                group.push(atom);
            }
        }
        candidates.iter().for_each(|&atom| self.rivalries[atom] = 0);
        group
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::{Semantics, Truth};

    use super::*;
    use crate::ground::Kind;
    use crate::testing::{constraint, program, rule};

    #[test]
    fn groups_come_from_bounds_and_from_cliques_of_constraints() {
        let at_most_one = rule(Kind::Choice(vec![2..=3]), &[0, 1, 7], &[], &[]);
        let pairs = [[2, 3], [2, 4], [3, 4], [2, 5], [5, 2], [5, 6]].map(|pair| constraint(&pair, &[]));
        let ground = program(Semantics::Stable, pairs.into_iter().chain([at_most_one]));
        let stage = Stage::new(&ground, &[Truth::Indefinite; 8]);
        assert_eq!(Exclusions::new(&stage).groups(&[0, 1, 2, 3, 4, 5, 6]), [&[0, 1][..], &[2, 3, 4], &[5, 6]]);
    }
}
