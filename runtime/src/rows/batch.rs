//! Rows of one width, stored end to end, and how they move between workers.

use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::{Exchange, ParallelizationContract};
use timely::dataflow::operators::core::Map;
use timely::progress::Timestamp;

use super::Word;

/// Enough rows to make a message worth sending, and few enough to stay in cache.
pub const BATCH_ROWS: usize = 8192;

pub type Batches<'scope, T> = timely::dataflow::Stream<'scope, T, Vec<Batch>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Batch {
    /// Which relation the rows belong to, where one stream carries several.
    pub tag: usize,
    /// Where [`route`] last sent it.
    worker: u64,
    width: usize,
    len: usize,
    words: Vec<Word>,
    /// How each row's count changes. Empty where each is added once.
    changes: Vec<isize>,
}

impl Batch {
    pub fn new(width: usize) -> Self {
        Batch { width, ..Batch::default() }
    }

    pub fn from_words(width: usize, len: usize, words: Vec<Word>) -> Self {
        debug_assert_eq!(words.len(), width * len);
        Batch { width, len, words, ..Batch::default() }
    }

    pub fn tagged(self, tag: usize) -> Self {
        Batch { tag, ..self }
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

    pub fn words(&self) -> &[Word] {
        &self.words
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[Word] {
        &self.words[index * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Word]> {
        (0..self.len).map(|index| self.row(index))
    }

    pub fn changes(&self) -> impl Iterator<Item = (&[Word], isize)> {
        (0..self.len).map(|index| (self.row(index), self.changes.get(index).copied().unwrap_or(1)))
    }

    /// The sum of the changes.
    pub fn growth(&self) -> isize {
        if self.changes.is_empty() { self.len as isize } else { self.changes.iter().sum() }
    }

    #[inline]
    pub fn push(&mut self, row: &[Word]) {
        self.change(row.iter().copied(), 1);
    }

    #[inline]
    pub fn change(&mut self, row: impl IntoIterator<Item = Word>, change: isize) {
        self.words.extend(row);
        if change != 1 || !self.changes.is_empty() {
            self.changes.resize(self.len, 1);
            self.changes.push(change);
        }
        self.len += 1;
    }

    pub fn append(&mut self, other: &Batch) {
        if self.changes.is_empty() && other.changes.is_empty() {
            self.words.extend_from_slice(&other.words);
            self.len += other.len;
        } else {
            other.changes().for_each(|(row, change)| self.change(row.iter().copied(), change));
        }
    }

    pub fn take(&mut self) -> Batch {
        let empty = Batch::new(self.width).tagged(self.tag);
        std::mem::replace(self, empty)
    }

    /// The same changes with each row once, and none that cancel out.
    pub fn consolidated(&self) -> Batch {
        let mut changes: Vec<_> = self.changes().collect();
        differential_dataflow::consolidation::consolidate(&mut changes);
        let mut batch = Batch::new(self.width).tagged(self.tag);
        changes.into_iter().for_each(|(row, change)| batch.change(row.iter().copied(), change));
        batch
    }

    /// Whether every row is added once.
    pub fn only_adds(&self) -> bool {
        self.changes.is_empty()
    }

    /// Divides the rows among `parts` by the hash of some columns.
    fn split(&self, columns: &[usize], parts: usize) -> Vec<Batch> {
        // The low half of the hash picks the worker, and the high half a table's slot.
        let pick = |hash: u64| ((u64::from(hash as u32) * parts as u64) >> 32) as u32;
        let rows = self.words.chunks_exact(self.width.max(1));
        let targets: Vec<u32> = match *columns {
            [] => vec![0; self.len],
            [a] => rows.map(|row| pick(hash_words([row[a]]))).collect(),
            [a, b] => rows.map(|row| pick(hash_words([row[a], row[b]]))).collect(),
            _ => rows.map(|row| pick(hash_words(columns.iter().map(|&column| row[column])))).collect(),
        };
        match self.width {
            1 if self.only_adds() => self.scatter::<1>(&targets, parts),
            2 if self.only_adds() => self.scatter::<2>(&targets, parts),
            3 if self.only_adds() => self.scatter::<3>(&targets, parts),
            _ => {
                let mut split = vec![Batch::new(self.width).tagged(self.tag); parts];
                for ((row, change), target) in self.changes().zip(targets) {
                    split[target as usize].change(row.iter().copied(), change);
                }
                split
            }
        }
    }

    fn scatter<const WIDTH: usize>(&self, targets: &[u32], parts: usize) -> Vec<Batch> {
        let room = self.len / parts + self.len / (4 * parts);
        let mut split: Vec<Vec<[Word; WIDTH]>> = (0..parts).map(|_| Vec::with_capacity(room)).collect();
        for (row, &target) in self.words.as_chunks::<WIDTH>().0.iter().zip(targets) {
            split[target as usize].push(*row);
        }
        split
            .into_iter()
            .map(|rows| Batch::from_words(WIDTH, rows.len(), rows.into_flattened()).tagged(self.tag))
            .collect()
    }
}

/// The same on every worker and in every process. Both halves of the result are well mixed.
#[inline]
pub fn hash_words(words: impl IntoIterator<Item = Word>) -> u64 {
    let folded = words
        .into_iter()
        .fold(0_u64, |hash, word| (hash ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29));
    let product = u128::from(folded) * 0xd6e8_feb8_6659_fd93;
    (product >> 64) as u64 ^ product as u64
}

/// Cuts batches so that rows which agree on these columns are bound for the same worker. [`as_routed`] sends them.
///
/// An exchange could not do the cutting: timely counts batches, and as many must arrive as were sent.
pub fn route<T: Timestamp>(rows: Batches<'_, T>, columns: Vec<usize>) -> Batches<'_, T> {
    let workers = rows.scope().peers();
    if workers == 1 {
        return rows;
    }
    rows.flat_map(move |batch| {
        let parts = batch.split(&columns, workers).into_iter().zip(0..);
        parts.filter(|(part, _)| !part.is_empty()).map(|(part, worker)| Batch { worker, ..part })
    })
}

pub fn as_routed<T: Timestamp>() -> impl ParallelizationContract<T, Vec<Batch>> {
    Exchange::new(|batch: &Batch| batch.worker)
}

pub fn to_first_worker<T: Timestamp>() -> impl ParallelizationContract<T, Vec<Batch>> {
    Exchange::new(|_: &Batch| 0)
}
