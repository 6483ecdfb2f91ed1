//! Which bucket of a run a key falls in.

use crate::word::Word;

/// Keys that lie closer than this on average, for each row, get a bucket each. Up to the second they keep their order.
const DENSE: usize = 3;
const NEAR: usize = 128;
/// With fewer rows it is not worth looking at the keys.
pub const FEWEST_ROWS: usize = 3;

#[derive(Clone, Copy)]
pub struct Buckets {
    pub count: usize,
    /// For a key of one column whose words lie close together: the least, and how many low bits a bucket ignores.
    /// Numbers and new text do, and rows that come in their order then find their matches in the cache.
    ordered: Option<(Word, u32)>,
}

impl Buckets {
    pub fn hashed(count: usize) -> Self {
        Buckets { count, ordered: None }
    }

    /// For this many rows, with keys from one word to another. One more bucket, which is empty, is for all others.
    pub fn between(rows: usize, least: Word, most: Word) -> Self {
        let span = (most - least) as usize;
        let shift = match span {
            _ if span <= DENSE * rows + NEAR => 0,
            _ if span <= NEAR * rows => (span / rows).ilog2() + 1,
            _ => return Buckets::hashed(rows / 2 + 1),
        };
        Buckets { count: (span >> shift) + 2, ordered: Some((least, shift)) }
    }

    pub fn is_ordered(self) -> bool {
        self.ordered.is_some()
    }

    /// Whether all the rows in a bucket have one key.
    pub fn is_exact(self) -> bool {
        matches!(self.ordered, Some((_, 0)))
    }

    /// Takes the key's hash and its first word.
    #[inline(always)]
    pub fn of(self, hash: u64, first: impl FnOnce() -> Word) -> usize {
        match self.ordered {
            Some((least, shift)) => ((first().wrapping_sub(least) >> shift) as usize).min(self.count - 1),
            // Rows read out of a run come in the order of their buckets. Mixing the hash again keeps that from being
            // the order of a `RowSet`'s slots, at one end of which they would pile up.
            None => (((hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * self.count as u64) >> 32) as usize,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn close_keys_keep_their_order_and_all_others_share_the_last_bucket() {
        for (most, is_exact) in [(1200, true), (9000, false)] {
            let buckets = Buckets::between(100, 1000, most);
            let of = |word| buckets.of(0, || word);
            assert_eq!((of(1000), of(most), buckets.is_exact()), (0, buckets.count - 2, is_exact));
            assert_eq!([of(999), of(2 * most)], [buckets.count - 1; 2]);
        }
        assert!(!Buckets::between(100, 0, 1 << 20).is_ordered());
    }
}
