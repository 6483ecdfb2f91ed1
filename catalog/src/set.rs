//! A hash set of rows, stored inline with no padding and no pointers.

use crate::word::NO_WORD;
use crate::{Batch, Word, hash_words};

const FREE: Word = NO_WORD;

/// How many slots to touch ahead, so that their cache misses overlap.
const LOOKAHEAD: usize = 64;

/// Open addressing with linear probing. A slot is the high bits of the hash, so growing copies in order.
#[derive(Clone, Debug)]
pub struct RowSet {
    width: usize,
    len: usize,
    bits: u32,
    slots: Vec<Word>,
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        RowSet { width, len: 0, bits: 1, slots: vec![FREE; 2 * width] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Word]> {
        let empty_row = (self.width == 0 && self.len == 1).then_some(&[][..]);
        self.slots.chunks_exact(self.width.max(1)).filter(|row| row[0] != FREE).chain(empty_row)
    }

    pub fn contains(&self, row: &[Word]) -> bool {
        if row.is_empty() { self.len == 1 } else { self.locate(row, self.home(row)).is_ok() }
    }

    pub fn insert(&mut self, row: &[Word]) -> bool {
        if row.is_empty() {
            return std::mem::replace(&mut self.len, 1) == 0;
        }
        self.reserve(1);
        self.place(row, self.home(row))
    }

    pub fn remove(&mut self, row: &[Word]) -> bool {
        if row.is_empty() {
            return std::mem::replace(&mut self.len, 0) == 1;
        }
        let Ok(mut hole) = self.locate(row, self.home(row)) else { return false };
        let (width, mask) = (self.width, (1 << self.bits) - 1);
        // Later rows of the run move back, so that no search ends early at the hole.
        let mut next = (hole + 1) & mask;
        while self.slots[next * width] != FREE {
            let home = self.home(&self.slots[next * width..][..width]);
            if next.wrapping_sub(home) & mask >= next.wrapping_sub(hole) & mask {
                self.slots.copy_within(next * width..(next + 1) * width, hole * width);
                hole = next;
            }
            next = (next + 1) & mask;
        }
        self.slots[hole * width] = FREE;
        self.len -= 1;
        true
    }

    /// Inserts the rows, and returns those that were new.
    pub fn absorb(&mut self, batch: &Batch) -> Batch {
        let before = self.len;
        let fresh = match self.width {
            0 => {
                self.len = self.len.max(batch.len().min(1));
                Vec::new()
            }
            1 => self.absorb_words(batch.words(), 1),
            2 => self.absorb_words(batch.words(), 2),
            3 => self.absorb_words(batch.words(), 3),
            4 => self.absorb_words(batch.words(), 4),
            width => self.absorb_words(batch.words(), width),
        };
        Batch::from_words(self.width, self.len - before, fresh)
    }

    /// Inlined, so that each common width gets a loop of its own.
    #[inline(always)]
    fn absorb_words(&mut self, words: &[Word], width: usize) -> Vec<Word> {
        let (mut fresh, mut homes) = (Vec::new(), [0; LOOKAHEAD]);
        for rows in words.chunks(LOOKAHEAD * width) {
            self.reserve(rows.len() / width);
            for (row, home) in rows.chunks_exact(width).zip(&mut homes) {
                *home = self.home(row);
            }
            std::hint::black_box(
                homes[..rows.len() / width].iter().fold(0, |sum, home| sum ^ self.slots[home * width]),
            );
            for (row, &home) in rows.chunks_exact(width).zip(&homes) {
                if self.place(row, home) {
                    fresh.extend_from_slice(row);
                }
            }
        }
        fresh
    }

    #[inline(always)]
    fn home(&self, row: &[Word]) -> usize {
        (hash_words(row.iter().copied()) >> (64 - self.bits)) as usize
    }

    /// The slot that holds the row, or else the free slot where it belongs.
    #[inline(always)]
    fn locate(&self, row: &[Word], mut slot: usize) -> Result<usize, usize> {
        loop {
            let held = &self.slots[slot * row.len()..][..row.len()];
            if held.iter().zip(row).fold(0, |differs, (a, b)| differs | (a ^ b)) == 0 {
                return Ok(slot);
            }
            if held[0] == FREE {
                return Err(slot);
            }
            slot = (slot + 1) & ((1 << self.bits) - 1);
        }
    }

    #[inline(always)]
    fn place(&mut self, row: &[Word], home: usize) -> bool {
        let Err(slot) = self.locate(row, home) else { return false };
        self.slots[slot * row.len()..][..row.len()].copy_from_slice(row);
        self.len += 1;
        true
    }

    /// Makes room for more rows. Rows read out of another set come in slot order, and would
    /// pile up at one end of a table that grew as they arrived: reserve for all of them first.
    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if (self.len + more) * 3 > 2 << self.bits {
            self.grow(self.len + more);
        }
    }

    #[cold]
    fn grow(&mut self, rows: usize) {
        self.bits = (rows * 3 / 2 + 1).next_power_of_two().trailing_zeros();
        let old = std::mem::replace(&mut self.slots, vec![FREE; self.width << self.bits]);
        match self.width {
            0 => {}
            1 => self.refill(&old, 1),
            2 => self.refill(&old, 2),
            3 => self.refill(&old, 3),
            width => self.refill(&old, width),
        }
    }

    #[inline(always)]
    fn refill(&mut self, old: &[Word], width: usize) {
        self.len = 0;
        for row in old.chunks_exact(width).filter(|row| row[0] != FREE) {
            self.place(row, self.home(row));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_a_tree_through_inserts_and_removals() {
        for width in 0..5 {
            let (mut set, mut tree) = (RowSet::new(width), BTreeSet::new());
            for step in 0..20_000 {
                let random = hash_words([step, 7]);
                let row: Vec<Word> = (0..width).map(|column| (random >> (8 * column)) as Word % 7).collect();
                match random >> 62 {
                    0 => assert_eq!(set.insert(&row), tree.insert(row)),
                    1 => assert_eq!(set.absorb(&Batch::from_words(width, 1, row.clone())).len() == 1, tree.insert(row)),
                    2 => assert_eq!(set.remove(&row), tree.remove(&row)),
                    _ => assert_eq!(set.contains(&row), tree.contains(&row)),
                }
            }
            assert_eq!(set.rows().map(<[Word]>::to_vec).collect::<BTreeSet<_>>(), tree);
        }
    }
}
