//! Henschen and Park's PIGC: the minimal disjunctions that hold the goal, in order of size and within a budget.

use std::collections::VecDeque;

use hashbrown::HashSet;
use itertools::Itertools;
use tertium_solver::{Atom, Worlds, by_resolution};

use super::{Cluster, Listing, Rest};
use crate::ground::Work;

/// Counted in atoms of the worlds asked for, so that the outcome is the same on every machine.
const BUDGET: usize = 300_000;

struct Search<'a, 'w> {
    worlds: &'a mut Worlds<'w>,
    candidates: Vec<Atom>,
    /// What one question costs.
    price: usize,
    spent: usize,
}

/// Finds one more than `most`, if there are that many.
pub fn holding_the_goal(cluster: &Cluster, worlds: &mut Worlds, most: usize) -> Work<Listing<Vec<usize>>> {
    let candidates = cluster.indefinite.iter().map(|pair| pair.0).collect_vec();
    let listing = |found: Vec<Vec<Atom>>, is_complete: bool| {
        let name = |number: Atom| cluster.indefinite[cluster.indefinite.partition_point(|pair| pair.0 < number)].1;
        let sets = found.into_iter().map(|set| set.into_iter().map(name).collect()).collect();
        Listing { sets, rest: if is_complete && cluster.is_whole { Rest::Nothing } else { Rest::Unknown } }
    };
    if let Some(all) = by_resolution(worlds, &candidates) {
        let holding = all.into_iter().filter(|set| set.contains(&Cluster::GOAL)).sorted_by_key(Vec::len);
        return Ok(listing(holding.take(most + 1).collect(), true));
    }
    let mut search = Search { worlds, candidates, price: cluster.ground.atoms + 20, spent: 0 };
    let (mut queue, mut seen, mut found) = (VecDeque::from([vec![Cluster::GOAL]]), HashSet::new(), Vec::new());
    // Without this test, a goal in no disjunction would use up the budget.
    if search.avoiding(&search.candidates.clone(), None)?.is_some() {
        queue.clear();
    }
    // A set grows by an atom of a world that it misses, for as long as each of its atoms is needed for some world.
    while found.len() <= most
        && search.spent < BUDGET
        && let Some(set) = queue.pop_front()
    {
        if !search.needs_each(&set)? {
            continue;
        }
        let Some(world) = search.avoiding(&set, None)? else {
            found.push(set);
            continue;
        };
        for atom in world {
            let larger = set.iter().copied().chain([atom]).sorted().collect_vec();
            search.spent += larger.len();
            queue.extend(seen.insert(larger.clone()).then_some(larger));
        }
    }
    if found.is_empty() && !queue.is_empty() {
        found.extend(search.any_one()?);
    }
    Ok(listing(found, queue.is_empty()))
}

impl Search<'_, '_> {
    /// The candidates that hold in a world that holds none of the set, but for `kept`, which it must hold.
    fn avoiding(&mut self, set: &[Atom], kept: Option<Atom>) -> Work<Option<Vec<Atom>>> {
        self.spent += self.price;
        let world = self.worlds.find(&set.iter().map(|&atom| (atom, Some(atom) == kept)).collect_vec())?;
        Ok(world.map(|world| self.candidates.iter().copied().filter(|&atom| world[atom]).collect()))
    }

    fn needs_each(&mut self, set: &[Atom]) -> Work<bool> {
        for &atom in set {
            if self.avoiding(set, Some(atom))?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Where all are too large for the budget, one may still come from growing a single set that spares a world
    /// with the goal, and then shrinking it.
    fn any_one(&mut self) -> Work<Option<Vec<Atom>>> {
        let mut set = vec![Cluster::GOAL];
        let Some(spared) = self.avoiding(&set, Some(Cluster::GOAL))? else { return Ok(None) };
        let limit = self.spent + 4 * BUDGET;
        while let Some(world) = self.avoiding(&set, None)? {
            let next = world.into_iter().find(|atom| spared.binary_search(atom).is_err());
            let Some(atom) = next.filter(|_| self.spent < limit) else { return Ok(None) };
            set.push(atom);
        }
        for position in (1..set.len()).rev() {
            let atom = set.remove(position);
            if self.avoiding(&set, None)?.is_some() {
                set.insert(position, atom);
            }
        }
        Ok(Some(set))
    }
}
