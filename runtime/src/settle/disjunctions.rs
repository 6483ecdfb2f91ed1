//! Keeps the minimal disjunctions of a predicate's rows, and finds again only those of the groups that commits touch.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use itertools::Itertools;
use tertium_solver::{Stopped, minimal_disjunctions};

use super::graph::Graph;
use super::listing::{Listed, Listing};
use super::names::GroundAtom;

/// Each list is in order. A disjunction that has stayed may be in both.
#[derive(Default)]
pub struct DisjunctionChanges {
    pub gone: Vec<Vec<GroundAtom>>,
    pub new: Vec<Vec<GroundAtom>>,
}

impl Graph {
    /// Makes the next changes to any predicate's disjunctions start from none.
    pub fn forget_disjunctions(&mut self) {
        self.listings.clear();
    }

    /// How the predicate's minimal disjunctions differ from those of the last call, or else from none.
    /// Nothing, if there are now more than `most`.
    pub fn changed_disjunctions(
        &mut self,
        predicate: usize,
        most: usize,
    ) -> Result<Option<DisjunctionChanges>, Stopped> {
        let (mut listing, ids, mut gone) = match self.listings.remove(&predicate) {
            Some(mut listing) => {
                let (ids, gone) = listing.take_touched();
                (listing, ids, gone)
            }
            None => (Listing::default(), (0..self.atoms.items.len()).collect(), Vec::new()),
        };
        let (groups, supervisor) = (self.groups(ids, &[predicate])?, self.monitor.supervisor());
        let (mut new, mut by_shape) = (Vec::new(), HashMap::new());
        for group in groups.iter().filter(|group| group.rows.len() > 1) {
            let known = match by_shape.entry(group.shape()) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let mut worlds = group.worlds(&supervisor)?;
                    entry.insert(minimal_disjunctions(&mut worlds, &group.numbers, most + 1, &supervisor)?)
                }
            };
            if listing.count + known.len() > most {
                return Ok(None);
            }
            let row = |atom: &usize| group.rows[group.numbers.partition_point(|number| number < atom)].clone();
            let disjunctions = known.iter().map(|atoms| atoms.iter().map(row).collect_vec()).collect_vec();
            new.extend_from_slice(&disjunctions);
            listing.add(Listed { ids: group.ids.clone(), disjunctions });
        }
        self.listings.insert(predicate, listing);
        gone.sort();
        new.sort();
        Ok(Some(DisjunctionChanges { gone, new }))
    }
}
