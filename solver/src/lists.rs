//! Many short lists in one allocation.

use std::ops::Index;

#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// Where each list starts among the items, and then where the last one ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// For each key below `keys`, the items that are paired with it, in order.
    pub fn grouped(keys: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self
    where
        T: Copy + Default,
    {
        let mut starts = vec![0_u32; keys + 2];
        pairs.clone().for_each(|(key, _)| starts[key + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![T::default(); starts[keys + 1] as usize];
        pairs.for_each(|(key, item)| {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        });
        starts.pop();
        Lists { starts, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The length of all the lists together.
    pub fn total(&self) -> usize {
        self.items.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.starts.windows(2).map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }
}

impl Lists<u32> {
    /// For each key below `keys`, the positions of the lists that hold it.
    pub fn holding<List>(keys: usize, lists: impl Iterator<Item = List> + Clone) -> Self
    where
        List: IntoIterator<Item = usize, IntoIter: Clone>,
    {
        let pairs = lists.enumerate().flat_map(|(place, list)| list.into_iter().map(move |key| (key, place as u32)));
        Self::grouped(keys, pairs)
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn pushed_lists_come_back_in_order() {
        let mut lists = Lists::default();
        [&[1, 2][..], &[], &[3]].iter().for_each(|list| lists.push(list.iter().copied()));
        assert_eq!(lists.iter().collect_vec(), [&[1, 2][..], &[], &[3]]);
        assert_eq!((lists.len(), lists.total(), &lists[2]), (3, 3, &[3][..]));
    }

    #[test]
    fn holding_inverts_lists() {
        let holding = Lists::holding(4, [vec![2, 0], vec![], vec![2]].into_iter());
        assert_eq!(holding.iter().collect_vec(), [&[0][..], &[], &[0, 2], &[]]);
    }
}
