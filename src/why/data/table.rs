//! Rows with an index for each set of columns that has been asked for.

use std::cell::RefCell;

use itertools::Itertools;
use tertium_runtime::{Batch, Word};

const END: u32 = u32::MAX;

pub struct Table {
    rows: Batch,
    indexes: RefCell<Vec<Index>>,
}

/// Chains of rows in two flat arrays, which are far quicker to fill than a map of lists.
struct Index {
    columns: Vec<usize>,
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Index {
    fn bucket(&self, key: impl Iterator<Item = Word>) -> usize {
        let mix = |hash: u64, word| (hash.rotate_left(29) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (key.fold(0, mix) >> 32) as usize & (self.first.len() - 1)
    }

    fn catch_up(&mut self, rows: &Batch) {
        if rows.len() >= self.first.len() {
            self.first = vec![END; (rows.len() + 1).next_power_of_two()];
            self.next.clear();
        }
        for position in self.next.len()..rows.len() {
            let row = rows.row(position);
            let bucket = self.bucket(self.columns.iter().map(|&column| row[column]));
            self.next.push(std::mem::replace(&mut self.first[bucket], position as u32));
        }
    }
}

impl Table {
    pub fn new<'a>(width: usize, rows: impl IntoIterator<Item = &'a [Word]>) -> Self {
        let mut table = Table { rows: Batch::new(width), indexes: RefCell::default() };
        rows.into_iter().for_each(|row| table.push(row));
        table
    }

    pub fn push(&mut self, row: &[Word]) {
        self.rows.push(row);
    }

    /// The rows that have the pattern's values, in no fixed order.
    pub fn matching(&self, pattern: &[Option<Word>]) -> Vec<&[Word]> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let columns = || pattern.iter().positions(Option::is_some);
        let mut indexes = self.indexes.borrow_mut();
        let known = indexes.iter().position(|index| index.columns.iter().copied().eq(columns()));
        let position = known.unwrap_or_else(|| {
            indexes.push(Index { columns: columns().collect(), first: Vec::new(), next: Vec::new() });
            indexes.len() - 1
        });
        let index = &mut indexes[position];
        index.catch_up(&self.rows);
        let link = |at: u32| (at != END).then_some(at as usize);
        let first = link(index.first[index.bucket(pattern.iter().flatten().copied())]);
        std::iter::successors(first, |&at| link(index.next[at]))
            .map(|at| self.rows.row(at))
            .filter(|row| index.columns.iter().all(|&column| Some(row[column]) == pattern[column]))
            .collect()
    }

    pub fn contains(&self, row: &[Word]) -> bool {
        !self.rows.is_empty() && !self.matching(&row.iter().copied().map(Some).collect_vec()).is_empty()
    }
}
