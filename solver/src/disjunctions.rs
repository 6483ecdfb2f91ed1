//! Minimal disjunctions: the least sets of indefinite atoms of which every world holds one.

use itertools::Itertools;

use crate::formula::Lit;
use crate::ground::Atom;
use crate::resolution::by_resolution;
use crate::search::{Outcome, Patience, Sat};
use crate::supervisor::{Stopped, Supervisor};
use crate::worlds::Worlds;

/// Up to `most` minimal disjunctions among the indefinite `candidates`.
pub fn minimal_disjunctions(
    worlds: &mut Worlds,
    candidates: &[Atom],
    most: usize,
    supervisor: &Supervisor,
) -> Result<Vec<Vec<Atom>>, Stopped> {
    if let Some(mut all) = by_resolution(worlds, candidates) {
        all.truncate(most);
        return Ok(all);
    }
    // A second solver proposes sets that meet every world seen so far and hold no known disjunction.
    let mut proposer = Sat::new((), 0, supervisor);
    let chosen = candidates.iter().map(|_| proposer.variable()).collect_vec();
    let (mut search, mut found) = (Search { worlds, candidates }, Vec::new());
    while found.len() < most && proposer.solve(&[], Patience::ENDLESS)? == Outcome::Found {
        let proposal = chosen.iter().positions(|&literal| proposer.holds(literal)).collect_vec();
        let clause: Vec<Lit> = match search.world_avoiding(&proposal)? {
            Some(world) => search.thinnest(world)?.into_iter().map(|place| chosen[place]).collect(),
            None => {
                let least = search.least(proposal)?;
                found.push(least.iter().map(|&place| candidates[place]).collect());
                least.into_iter().map(|place| !chosen[place]).collect()
            }
        };
        proposer.add(clause);
    }
    Ok(found)
}

/// Works with positions in `candidates`.
struct Search<'a, 'b> {
    worlds: &'a mut Worlds<'b>,
    candidates: &'a [Atom],
}

impl Search<'_, '_> {
    /// The candidates that hold in some world that holds none of `avoided`.
    fn world_avoiding(&mut self, avoided: &[usize]) -> Result<Option<Vec<usize>>, Stopped> {
        let wanted = avoided.iter().map(|&place| (self.candidates[place], false)).collect_vec();
        Ok(self.worlds.find(&wanted)?.map(|world| self.candidates.iter().positions(|&atom| world[atom]).collect()))
    }

    /// Shrinks a world's candidates until no world holds only part of them.
    fn thinnest(&mut self, mut held: Vec<usize>) -> Result<Vec<usize>, Stopped> {
        for place in held.clone() {
            if held.binary_search(&place).is_ok() {
                let avoided =
                    (0..self.candidates.len()).filter(|other| *other == place || held.binary_search(other).is_err());
                held = self.world_avoiding(&avoided.collect_vec())?.unwrap_or(held);
            }
        }
        Ok(held)
    }

    /// Shrinks a disjunction until it is minimal.
    fn least(&mut self, mut disjunction: Vec<usize>) -> Result<Vec<usize>, Stopped> {
        for place in disjunction.clone() {
            let rest = disjunction.iter().copied().filter(|&other| other != place).collect_vec();
            if self.world_avoiding(&rest)?.is_none() {
                disjunction = rest;
            }
        }
        Ok(disjunction)
    }
}
