//! Items that are found by a row, and then known by a number.

use hashbrown::HashTable;
use smallvec::SmallVec;

use crate::word::spread;
use crate::{Row, Word, hash_words};

const LOOKAHEAD: usize = 64;

/// Each item's name is a family, such as a predicate, and a row. The numbers of removed items are reused.
#[derive(Default)]
pub struct Arena<T> {
    pub items: Vec<T>,
    pub names: Vec<(u32, Row)>,
    /// Each number with 32 bits of its hash, so that growing the table reads no name.
    table: HashTable<(u32, u32)>,
    free: Vec<u32>,
}

fn short_hash(family: u32, row: &[Word]) -> u32 {
    hash_words(row.iter().copied().chain([family])) as u32
}

impl<T: Default> Arena<T> {
    pub fn reserve(&mut self, more: usize) {
        self.items.reserve(more);
        self.names.reserve(more);
        self.table.reserve(more, |entry| spread(entry.0));
    }

    pub fn find(&self, family: usize, row: &[Word]) -> Option<usize> {
        let short = short_hash(family as u32, row);
        let is_named = |id: usize| self.names[id].0 == family as u32 && self.names[id].1.iter().eq(row);
        self.table.find(spread(short), |entry| entry.0 == short && is_named(entry.1 as usize)).map(|it| it.1 as usize)
    }

    pub fn find_or_add(&mut self, family: usize, row: &[Word]) -> usize {
        let Arena { items, names, table, free } = self;
        let (family, short) = (family as u32, short_hash(family as u32, row));
        let is_it = |&(hash, id): &(u32, u32)| {
            hash == short && names[id as usize].0 == family && names[id as usize].1.iter().eq(row)
        };
        let entry = table.entry(spread(short), is_it, |entry| spread(entry.0)).or_insert_with(|| {
            let name = (family, Row::from_slice(row));
            let Some(id) = free.pop() else {
                items.push(T::default());
                names.push(name);
                return (short, items.len() as u32 - 1);
            };
            names[id as usize] = name;
            (short, id)
        });
        entry.get().1 as usize
    }

    pub fn find_or_add_all<'a>(&mut self, family: usize, rows: impl Iterator<Item = &'a [Word]>) -> Vec<usize> {
        let rows: Vec<&[Word]> = rows.collect();
        let mut ids = Vec::with_capacity(rows.len());
        for rows in rows.chunks(LOOKAHEAD) {
            // These short loops do nothing but bring each row's slot and name into the cache together.
            let shorts = rows.iter().map(|row| short_hash(family as u32, row));
            let likely: SmallVec<[u32; LOOKAHEAD]> =
                shorts.filter_map(|short| Some(self.table.find(spread(short), |entry| entry.0 == short)?.1)).collect();
            std::hint::black_box(likely.iter().fold(0, |sum, &id| sum ^ self.names[id as usize].0));
            ids.extend(rows.iter().map(|row| self.find_or_add(family, row)));
        }
        ids
    }

    /// Does nothing if the item is gone already.
    pub fn remove(&mut self, id: usize) {
        let (family, row) = &self.names[id];
        if let Ok(entry) = self.table.find_entry(spread(short_hash(*family, row)), |entry| entry.1 as usize == id) {
            entry.remove();
            self.items[id] = T::default();
            self.free.push(id as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_number_until_it_is_removed() {
        let mut arena = Arena::<u8>::default();
        let [first, other_family, other_row] =
            [(0, 7), (1, 7), (0, 8)].map(|(family, word)| arena.find_or_add(family, &[word]));
        assert_eq!([first, other_family, other_row], [0, 1, 2]);
        arena.items[first] = 9;
        assert_eq!(arena.find_or_add_all(0, [&[8][..], &[7]].into_iter()), [other_row, first]);
        arena.remove(first);
        arena.remove(first);
        assert_eq!([arena.find_or_add(2, &[]), arena.find_or_add(0, &[7])], [first, 3]);
        assert_eq!(arena.items[first], 0);
    }
}
