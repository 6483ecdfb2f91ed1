//! Clusters that differ only in their atoms' names are one problem, which is solved once.

use hashbrown::{Equivalent, HashMap};
use tertium_solver::Ground;
use tertium_solver::Listing;
use tertium_solver::Scales;
use tertium_solver::Stopped;
use tertium_solver::Supervisor;
use tertium_solver::Weighed;

/// The cache is emptied at this many rules and atoms, so that a long stream keeps its memory flat.
const MOST_CACHED: usize = 1 << 16;

#[derive(PartialEq, Eq, Hash)]
pub struct Problem {
    pub ground: Ground,
    /// The atoms whose truth nobody reads, in order.
    pub unwanted: Vec<usize>,
    pub scales: Scales,
}

/// A problem that is only looked up.
#[derive(Hash)]
struct Borrowed<'a>(&'a Ground, &'a [usize], &'a Scales);

impl Equivalent<Problem> for Borrowed<'_> {
    fn equivalent(&self, problem: &Problem) -> bool {
        *self.0 == problem.ground && self.1 == problem.unwanted && *self.2 == problem.scales
    }
}

#[derive(Default)]
pub struct Solutions {
    known: HashMap<Problem, Weighed>,
    /// The worlds of the shapes that have been weighed, unless they have too many.
    listings: HashMap<Ground, Option<Listing>>,
    size: usize,
}

impl Solutions {
    pub fn get(&self, ground: &Ground, unwanted: &[usize], scales: &Scales) -> Option<&Weighed> {
        self.known.get(&Borrowed(ground, unwanted, scales))
    }

    /// Weighs the worlds of a shape that has few, which are listed only once.
    pub fn by_listing(
        &mut self,
        ground: &Ground,
        scales: &Scales,
        supervisor: impl FnOnce() -> Supervisor,
    ) -> Result<Option<Weighed>, Stopped> {
        if let Some(known) = self.listings.get(ground) {
            return Ok(known.as_ref().map(|listing| listing.weigh(ground, scales)));
        }
        let listing = Listing::of(ground, &supervisor())?;
        let weighed = listing.as_ref().map(|listing| listing.weigh(ground, scales));
        self.make_room(ground.atoms + ground.rules.len() + listing.as_ref().map_or(0, Listing::size));
        self.listings.insert(ground.clone(), listing);
        Ok(weighed)
    }

    fn make_room(&mut self, size: usize) {
        if self.size > MOST_CACHED {
            *self = Solutions::default();
        }
        self.size += size;
    }

    pub fn remember(&mut self, problem: Problem, solution: Weighed) {
        self.make_room(problem.size());
        self.known.insert(problem, solution);
    }
}

impl Problem {
    pub fn size(&self) -> usize {
        self.ground.atoms + self.ground.rules.len()
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::Semantics;

    use tertium_solver::Solution;

    use super::*;

    fn ground(atoms: usize) -> Ground {
        Ground { semantics: Semantics::Gcwa, atoms, rules: Vec::new(), from_first_round: false }
    }

    #[test]
    fn a_solution_serves_only_those_that_want_the_same_atoms() {
        let mut solutions = Solutions::default();
        solutions.remember(
            Problem { ground: ground(2), unwanted: vec![1], scales: Scales::default() },
            Solution::NoWorld.into(),
        );
        assert_eq!(solutions.get(&ground(2), &[1], &Scales::default()), Some(&Solution::NoWorld.into()));
        assert_eq!(solutions.get(&ground(2), &[], &Scales::default()), None);
    }

    #[test]
    fn a_full_cache_is_emptied() {
        let mut solutions = Solutions::default();
        for atoms in [MOST_CACHED + 1, 1] {
            solutions.remember(
                Problem { ground: ground(atoms), unwanted: Vec::new(), scales: Scales::default() },
                Solution::NoWorld.into(),
            );
        }
        assert!(
            solutions.get(&ground(MOST_CACHED + 1), &[], &Scales::default()).is_none()
                && solutions.get(&ground(1), &[], &Scales::default()).is_some()
        );
    }
}
