//! The minimal disjunctions of one predicate, group by group.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::names::{AtomId, GroundAtom};

/// The disjunctions of one group.
pub struct Listed {
    pub ids: Vec<AtomId>,
    pub disjunctions: Vec<Vec<GroundAtom>>,
}

/// What was last reported of one predicate.
#[derive(Default)]
pub struct Listing {
    /// Each group of several rows, under its first, and for each of those rows that first one.
    groups: HashMap<AtomId, Listed>,
    firsts: HashMap<AtomId, AtomId>,
    pub count: usize,
    touched: HashSet<AtomId>,
}

impl Listing {
    /// Notes that a row, or anything in its cluster, may have changed.
    pub fn touch(&mut self, id: AtomId) {
        self.touched.insert(id);
    }

    /// Takes out the groups with a touched row. Returns the rows to be grouped anew, and the disjunctions.
    pub fn take_touched(&mut self) -> (Vec<AtomId>, Vec<Vec<GroundAtom>>) {
        let (mut ids, mut gone) = (std::mem::take(&mut self.touched).into_iter().collect_vec(), Vec::new());
        for place in 0..ids.len() {
            if let Some(listed) = self.firsts.get(&ids[place]).and_then(|first| self.groups.remove(first)) {
                listed.ids.iter().for_each(|id| _ = self.firsts.remove(id));
                ids.extend(listed.ids);
                gone.extend(listed.disjunctions);
            }
        }
        self.count -= gone.len();
        (ids, gone)
    }

    pub fn add(&mut self, listed: Listed) {
        self.count += listed.disjunctions.len();
        self.firsts.extend(listed.ids.iter().map(|&id| (id, listed.ids[0])));
        self.groups.insert(listed.ids[0], listed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_group_with_a_touched_row_is_taken_out() {
        let disjunction = |predicate| vec![GroundAtom { predicate, arguments: Vec::new() }];
        let mut listing = Listing::default();
        listing.add(Listed { ids: vec![1, 2], disjunctions: vec![disjunction(0)] });
        listing.add(Listed { ids: vec![3, 4], disjunctions: vec![disjunction(1)] });
        [4, 9].into_iter().for_each(|id| listing.touch(id));
        let (ids, gone) = listing.take_touched();
        assert_eq!((ids.into_iter().sorted().dedup().collect_vec(), gone), (vec![3, 4, 9], vec![disjunction(1)]));
        assert_eq!((listing.count, listing.take_touched().0.len()), (1, 0));
    }
}
