//! Minimal disjunctions: the least sets of indefinite atoms of which every world holds one.

use itertools::Itertools;

use crate::cardinality::forbid;
use crate::ground::Atom;
use crate::resolution::by_resolution;
use crate::sat::{Effort, Lit, Sat, Stopped};
use crate::search::Worlds;

/// Past this size, listing in order of size costs more than the order is worth.
const LARGEST_IN_ORDER: usize = 6;

/// Up to `most` minimal disjunctions among the indefinite `candidates`, the small ones first.
/// With `holding`, only those that hold that atom.
pub fn minimal_disjunctions(
    worlds: &mut Worlds,
    candidates: &[Atom],
    holding: Option<Atom>,
    most: usize,
    effort: &Effort,
) -> Result<Vec<Vec<Atom>>, Stopped> {
    if let Some(mut all) = by_resolution(&worlds.stage, candidates) {
        all.retain(|atoms| holding.is_none_or(|atom| atoms.contains(&atom)));
        return Ok(all.into_iter().sorted_by_key(Vec::len).take(most).collect());
    }
    // A second solver proposes sets that meet every world seen so far and hold no known disjunction.
    let mut proposer = Sat::new(effort);
    let chosen = candidates.iter().map(|_| proposer.fresh()).collect_vec();
    let required = candidates.iter().position(|&atom| Some(atom) == holding);
    if let Some(place) = required {
        proposer.add([chosen[place]]);
    }
    let mut search = Search { worlds, candidates };
    let mut found = Vec::new();
    let sizes = if holding.is_some() { 2..LARGEST_IN_ORDER + 1 } else { 0..0 };
    for size in sizes.filter(|&size| size < candidates.len()).chain([candidates.len()]) {
        let small = proposer.fresh();
        if size < candidates.len() {
            forbid(&mut proposer, small, &chosen, &[size + 1..=candidates.len()]);
        }
        while found.len() < most && proposer.solve(&[small])? {
            let proposal = chosen.iter().positions(|&literal| proposer.holds(literal)).collect_vec();
            let clause: Vec<Lit> = match search.world_avoiding(&proposal)? {
                Some(world) => search.thinnest(world)?.into_iter().map(|place| chosen[place]).collect(),
                None => {
                    let least = search.least(proposal, required)?;
                    if required.is_none_or(|place| least.contains(&place)) {
                        found.push(least.iter().map(|&place| candidates[place]).collect());
                    }
                    least.into_iter().map(|place| !chosen[place]).collect()
                }
            };
            proposer.add(clause);
        }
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

    /// Shrinks a disjunction until it is minimal, giving up `favoured` last.
    fn least(&mut self, mut disjunction: Vec<usize>, favoured: Option<usize>) -> Result<Vec<usize>, Stopped> {
        for place in disjunction.iter().copied().sorted_by_key(|&place| Some(place) == favoured) {
            let rest = disjunction.iter().copied().filter(|&other| other != place).collect_vec();
            if self.world_avoiding(&rest)?.is_none() {
                disjunction = rest;
            }
        }
        Ok(disjunction)
    }
}
