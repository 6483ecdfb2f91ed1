//! Worlds that are kept for a later solve of a similar program.

use smallvec::SmallVec;

use crate::formula::Lit;
use crate::ground::Atom;

/// Past this many values in all, further worlds are not kept.
const MOST_BITS: usize = 1 << 26;
const MOST_WORLDS: usize = 1024;

/// An atom's value in each of some worlds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sightings {
    worlds: usize,
    bits: SmallVec<[u64; 2]>,
}

impl Sightings {
    /// Past the last world they start again.
    fn holds(&self, world: usize) -> bool {
        world.checked_rem(self.worlds).is_some_and(|world| self.bits[world / 64] >> (world % 64) & 1 == 1)
    }

    fn push(&mut self, holds: bool) {
        self.bits.resize(self.worlds / 64 + 1, 0);
        self.bits[self.worlds / 64] |= u64::from(holds) << (self.worlds % 64);
        self.worlds += 1;
    }
}

/// Worlds, atom by atom, so that they outlast any renumbering, split or merger of programs.
/// They only steer the search. Whatever they hold, the answers are the same.
#[derive(Clone, Debug, Default)]
pub struct Witnesses {
    /// One for each atom, or none at all.
    pub atoms: Vec<Sightings>,
}

impl Witnesses {
    /// Takes out those of some atoms, numbered in that order.
    pub(crate) fn take(&mut self, atoms: &[Atom]) -> Self {
        let all = &mut self.atoms;
        Witnesses { atoms: atoms.iter().filter_map(|&atom| all.get_mut(atom).map(std::mem::take)).collect() }
    }

    /// Puts back what [`Self::take`] took from a program of this many atoms.
    pub(crate) fn put(&mut self, count: usize, atoms: &[Atom], part: Self) {
        if !part.atoms.is_empty() {
            self.atoms.resize(count, Sightings::default());
            atoms.iter().zip(part.atoms).for_each(|(&atom, sightings)| self.atoms[atom] = sightings);
        }
    }

    pub(crate) fn worlds(&self) -> impl Iterator<Item = Vec<bool>> {
        (0..self.atoms.iter().map(|sightings| sightings.worlds).max().unwrap_or(0)).map(|world| self.world(world))
    }

    /// The first world that has the literal of an atom.
    pub(crate) fn showing(&self, literal: Lit) -> Option<Vec<bool>> {
        let sightings = self.atoms.get(literal.variable().checked_sub(1)?)?;
        (0..sightings.worlds).find(|&world| sightings.holds(world) == literal.is_positive()).map(|it| self.world(it))
    }

    fn world(&self, world: usize) -> Vec<bool> {
        self.atoms.iter().map(|sightings| sightings.holds(world)).collect()
    }

    /// Adds a world to those of its own atoms, if there is room.
    pub(crate) fn record(&mut self, world: &[bool]) {
        self.atoms.resize(world.len(), Sightings::default());
        if self.atoms.first().is_some_and(|first| first.worlds < MOST_WORLDS.min(MOST_BITS / world.len())) {
            self.atoms.iter_mut().zip(world).for_each(|(sightings, &holds)| sightings.push(holds));
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn a_value_leads_to_the_first_world_that_has_it() {
        let mut witnesses = Witnesses::default();
        (0..70).for_each(|world| witnesses.record(&[true, world >= 66, world % 4 == 2]));
        assert_eq!(witnesses.showing(Lit::of(1)), Some(vec![true, true, true]));
        assert_eq!(witnesses.showing(!Lit::of(2)), Some(vec![true, false, false]));
        assert_eq!([!Lit::of(0), Lit::of(3), Lit::TRUE].map(|it| witnesses.showing(it)), [None, None, None]);
    }

    #[test]
    fn worlds_of_merged_programs_combine_and_a_new_atom_is_false() {
        let [mut left, mut right] = [(); 2].map(|()| Witnesses::default());
        [true, false].iter().for_each(|&holds| left.record(&[holds]));
        [true, true, false].iter().for_each(|&holds| right.record(&[holds]));
        let merged = Witnesses { atoms: [left.atoms, right.atoms, vec![Sightings::default()]].concat() };
        assert_eq!(merged.worlds().collect_vec(), [[true, true, false], [false, true, false], [true, false, false]]);
    }
}
