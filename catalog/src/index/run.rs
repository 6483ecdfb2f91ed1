//! Rows in buckets by the hash of their key, and sorted within each bucket.

use std::ops::Range;
use std::sync::Arc;

use tertium_plan::Comparison;

use super::Layout;
use super::buckets::Buckets;
use super::zones::Zones;
use crate::{Batch, Dictionary, NULL, Word};

/// Up to this many rows are scanned, with no branch, in place of a binary search.
const SCANNED: usize = 8;
/// How many probes' rows to touch ahead, so that their cache misses overlap.
const LOOKAHEAD: usize = 64;

pub struct Run {
    layout: Arc<Layout>,
    /// In the layout's order of columns. No row is there twice with the same rounds.
    rows: Batch,
    buckets: Buckets,
    /// Where each bucket starts, and where the last ends.
    starts: Vec<u32>,
    /// For each ranged column but the first.
    zones: Vec<Zones>,
}

/// Rows of a run that one probe has found.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub probe: u32,
    pub start: u32,
    pub end: u32,
}

/// A ranged column must compare in this way to a column of the probe.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// Among the layout's columns.
    pub position: usize,
    pub comparison: Comparison,
    pub column: usize,
}

/// The first position that is not `is_before`, which must hold for some first part of the range and no more.
#[inline(always)]
fn partition(range: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    let (mut start, mut len) = (range.start, range.len());
    while len > 1 {
        let half = len / 2;
        start = std::hint::select_unpredictable(is_before(start + half - 1), start + half, start);
        len -= half;
    }
    start + usize::from(len == 1 && is_before(start))
}

/// The positions whose key is `wanted`, where the keys are in order.
#[inline(always)]
fn equal_range<K: Ord + Copy>(range: Range<usize>, key: impl Fn(usize) -> K, wanted: K) -> Range<usize> {
    if range.len() > SCANNED {
        if key(range.start) == wanted && key(range.end - 1) == wanted {
            return range;
        }
        let start = partition(range.clone(), |at| key(at) < wanted);
        return start..partition(start..range.end, |at| key(at) <= wanted);
    }
    let (mut start, mut end) = (range.start, range.start);
    for found in range.map(key) {
        start += usize::from(found < wanted);
        end += usize::from(found <= wanted);
    }
    start..end
}

/// With no branch.
fn drop_empty(spans: &mut Vec<Span>) {
    let mut kept = 0;
    for at in 0..spans.len() {
        let span = spans[at];
        spans[kept] = span;
        kept += usize::from(span.start < span.end);
    }
    spans.truncate(kept);
}

impl Run {
    pub(super) fn new(
        layout: &Arc<Layout>,
        rows: Batch,
        (buckets, starts): (Buckets, Vec<u32>),
        dictionary: &Dictionary,
    ) -> Self {
        let zoned = (layout.hashed..layout.hashed + layout.ranged).skip(1);
        let zones = zoned.map(|position| Zones::new(&rows, position, dictionary)).collect();
        Run { layout: Arc::clone(layout), rows, buckets, starts, zones }
    }

    #[inline]
    pub fn rows(&self) -> &Batch {
        &self.rows
    }

    #[inline(always)]
    fn bucket(&self, hash: u64, first: impl FnOnce() -> Word) -> Range<usize> {
        let bucket = self.buckets.of(hash, first);
        self.starts[bucket] as usize..self.starts[bucket + 1] as usize
    }

    /// The rows that start with `key`, whose hashed part has this hash.
    pub fn find(&self, hash: u64, key: &[Word], dictionary: &Dictionary) -> Range<usize> {
        self.narrow(self.bucket(hash, || key[0]), key.iter().copied(), dictionary)
    }

    #[inline(always)]
    fn narrow(
        &self,
        mut range: Range<usize>,
        key: impl Iterator<Item = Word>,
        dictionary: &Dictionary,
    ) -> Range<usize> {
        let (words, width) = (self.rows.words(), self.rows.width());
        for (position, word) in key.enumerate() {
            range = match self.layout.ranged > 0 && position == self.layout.hashed {
                true => self.within(range, Comparison::Equal, word, dictionary),
                false => equal_range(range, |at| words[at * width + position], word),
            };
        }
        range
    }

    /// The part of one key's rows whose sorted column compares in this way to a word.
    #[inline]
    fn within(&self, range: Range<usize>, comparison: Comparison, word: Word, dictionary: &Dictionary) -> Range<usize> {
        let (words, width) = (&self.rows.words()[self.layout.hashed.min(self.rows.words().len())..], self.rows.width());
        let first_equal = || partition(range.clone(), |at| dictionary.compare(words[at * width], word).is_lt());
        let first_above = || partition(range.clone(), |at| dictionary.compare(words[at * width], word).is_le());
        let is_gap = |at: usize| words[at * width] == NULL;
        let first_known =
            || if range.is_empty() || !is_gap(range.start) { range.start } else { partition(range.clone(), is_gap) };
        match comparison {
            _ if word == NULL && comparison.is_ordering() => range.start..range.start,
            Comparison::Less => first_known()..first_equal(),
            Comparison::AtMost => first_known()..first_above(),
            Comparison::Greater => first_above()..range.end,
            Comparison::AtLeast => first_equal()..range.end,
            Comparison::Equal => first_equal()..first_above(),
            _ => range,
        }
    }

    /// The rows that start with the `key` columns of each chosen probe, which comes with the hash of their hashed part.
    /// All of them meet the bounds on the sorted column, but only some may meet the others.
    pub fn search(
        &self,
        probes: &Batch,
        chosen: impl Iterator<Item = (u32, u64)>,
        key: &[usize],
        bounds: &[Bound],
        dictionary: &Dictionary,
    ) -> Vec<Span> {
        // Each pass is a loop of its own, so that its cache misses overlap.
        let (given, stride) = (probes.words(), probes.width());
        let in_bucket = |(probe, hash): (u32, u64)| {
            let Range { start, end } = self.bucket(hash, || given[probe as usize * stride + key[0]]);
            Span { probe, start: start as u32, end: end as u32 }
        };
        let mut spans: Vec<Span> = chosen.map(in_bucket).collect();
        if self.buckets.is_ordered() && !self.buckets.is_exact() {
            drop_empty(&mut spans);
        }
        let (words, width) = (self.rows.words(), self.rows.width());
        match *key {
            [] => drop_empty(&mut spans),
            [_] if self.buckets.is_exact() => drop_empty(&mut spans),
            [a] if self.layout.hashed == 1 => self.narrow_each(&mut spans, |probe, range| {
                equal_range(range, |at| words[at * width], given[probe * stride + a])
            }),
            [a, b] if self.layout.ranged == 0 || self.layout.hashed == 2 => {
                self.narrow_each(&mut spans, |probe, range| {
                    let pair = |first: Word, second: Word| u64::from(first) << 32 | u64::from(second);
                    let wanted = pair(probes.row(probe)[a], probes.row(probe)[b]);
                    equal_range(range, |at| pair(words[at * width], words[at * width + 1]), wanted)
                })
            }
            _ => self.narrow_each(&mut spans, |probe, range| {
                self.narrow(range, key.iter().map(|&column| probes.row(probe)[column]), dictionary)
            }),
        }
        for bound in bounds.iter().filter(|bound| bound.position == self.layout.hashed) {
            self.narrow_each(&mut spans, |probe, range| {
                self.within(range, bound.comparison, probes.row(probe)[bound.column], dictionary)
            });
        }
        let zoned = bounds.iter().filter(|bound| bound.position > self.layout.hashed);
        let zoned: Vec<_> = zoned.map(|bound| (&self.zones[bound.position - self.layout.hashed - 1], *bound)).collect();
        if zoned.is_empty() { spans } else { Zones::prune(&zoned, &spans, probes, dictionary) }
    }

    /// Also drops the spans that become empty.
    #[inline(always)]
    fn narrow_each(&self, spans: &mut Vec<Span>, narrow: impl Fn(usize, Range<usize>) -> Range<usize>) {
        let (words, width, mut kept) = (self.rows.words(), self.rows.width(), 0);
        for first in (0..spans.len()).step_by(LOOKAHEAD) {
            let ahead = first..spans.len().min(first + LOOKAHEAD);
            let touched = spans[ahead.clone()].iter().filter_map(|span| words.get(span.start as usize * width));
            std::hint::black_box(touched.fold(0, |sum, word| sum ^ word));
            for at in ahead {
                let Span { probe, start, end } = spans[at];
                let Range { start, end } = narrow(probe as usize, start as usize..end as usize);
                spans[kept] = Span { probe, start: start as u32, end: end as u32 };
                kept += usize::from(start < end);
            }
        }
        spans.truncate(kept);
    }
}
