//! Finds the rows that share a key, at a few bits for each row. Only the suspects that those bits leave are sorted.

use itertools::Itertools;

use crate::Word;
use crate::batch::{BATCH_ROWS, Batch};
use crate::dictionary::Dictionary;
use crate::index::{Layout, RunBuilder};
use crate::parallel::in_parallel;

/// With this many marks for each row, about one lone row in nine is a suspect.
const MARKS_PER_ROW: usize = 8;
/// Each thread has marks of its own, and is worth starting only for this many rows.
const MOST_THREADS: usize = 8;
const ROWS_PER_THREAD: usize = 50_000;

/// For each 32 marks: which of them a key has hit, and then which a second has.
struct Marks(Vec<u64>);

impl Marks {
    #[inline(always)]
    fn place(&self, hash: u64) -> (usize, u64) {
        ((((hash >> 32) * self.0.len() as u64) >> 32) as usize, 1 << (hash & 31))
    }

    fn of(batches: &[Batch], key: &[usize], rows: usize) -> Self {
        let mut marks = Marks(vec![0; rows * MARKS_PER_ROW / 32 + 1]);
        for hash in batches.iter().flat_map(|batch| batch.hashes(key)) {
            let (at, bit) = marks.place(hash);
            marks.0[at] |= bit | (marks.0[at] & bit) << 32;
        }
        marks
    }

    /// As if each key had come twice.
    fn doubled(self) -> Self {
        Marks(self.0.into_iter().map(|marks| marks | marks << 32).collect())
    }

    fn merged(mut self, other: Marks) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other | (*own & other) << 32);
        self
    }

    /// The positions of the rows that are surely alone, and of the others.
    fn sift(&self, batch: &Batch, key: &[usize]) -> [Vec<u32>; 2] {
        let (mut sides, mut lens) = ([(); 2].map(|()| vec![0; batch.len()]), [0; 2]);
        let is_suspect = |(at, bit): (usize, u64)| self.0[at] >> 32 & bit != 0;
        let suspects = batch.hashes(key).into_iter().map(|hash| is_suspect(self.place(hash))).collect_vec();
        for (side, position) in suspects.into_iter().map(usize::from).zip(0..) {
            sides[side][lens[side]] = position;
            lens[side] += 1;
        }
        sides.iter_mut().zip(lens).for_each(|(side, len)| side.truncate(len));
        sides
    }
}

/// How many first batches have each row's key above the last one's, word by word. Many tables come so, perhaps with
/// late rows at the end, and nothing is cheaper to test.
fn ascending(batches: &[Batch], key: &[usize], threads: usize) -> usize {
    let is_below = |row: &[Word], next: &[Word]| match *key {
        [a] => row[a] < next[a],
        [a, b] => u64::from(row[a]) << 32 | u64::from(row[b]) < u64::from(next[a]) << 32 | u64::from(next[b]),
        _ => key.iter().find(|&&column| row[column] != next[column]).is_some_and(|&it| row[it] < next[it]),
    };
    let ascends = |at: usize| {
        let last = batches[..at].iter().rfind(|batch| !batch.is_empty()).map(|batch| batch.row(batch.len() - 1));
        let rows = &batches[at];
        last.zip(rows.rows().next()).is_none_or(|(last, first)| is_below(last, first))
            && (1..rows.len()).all(|next| is_below(rows.row(next - 1), rows.row(next)))
    };
    in_parallel((0..batches.len()).collect(), threads, ascends).into_iter().take_while(|&it| it).count()
}

/// Returns the rows that are alone with their key, and those that are not. Equal rows become one.
pub fn split_by_key(batches: Vec<Batch>, key: &[usize], threads: usize, dictionary: &Dictionary) -> [Vec<Batch>; 2] {
    let rows = batches.iter().map(Batch::len).sum::<usize>();
    let threads = threads.min(MOST_THREADS).min(rows / ROWS_PER_THREAD).max(1);
    let late = &batches[ascending(&batches, key, threads)..];
    let (Some(width), late_rows) = (late.first().map(Batch::width), late.iter().map(Batch::len).sum::<usize>()) else {
        return [batches, Vec::new()];
    };
    let marks = if late_rows < rows / 4 {
        // A row that is in order can share its key only with a late one, and marks for those alone stay in the cache.
        Marks::of(late, key, 4 * late_rows).doubled()
    } else {
        let shares = batches.chunks(batches.len().div_ceil(threads)).collect_vec();
        let marks = in_parallel(shares, threads, |share| Marks::of(share, key, rows));
        marks.into_iter().reduce(Marks::merged).unwrap_or(Marks(vec![0]))
    };
    // Enough parts that each is sorted within the cache.
    let parts = threads.max((rows / (8 * ROWS_PER_THREAD)).min(64));
    let sifted = in_parallel(batches, threads, |batch| {
        let [lone, suspects] = marks.sift(&batch, key);
        let suspects = batch.picked(&suspects).split(key, parts);
        (batch.keeping(&lone), suspects)
    });
    let (mut lone, mut shared, mut suspects) = (Vec::new(), Vec::new(), vec![Vec::new(); parts]);
    for (alone, others) in sifted {
        lone.extend((!alone.is_empty()).then_some(alone));
        suspects.iter_mut().zip(others).for_each(|(part, more)| part.push(more));
    }
    let layout = Layout::new(width, key, &[]).into();
    for [alone, others] in in_parallel(suspects, threads, |part| sort_out(part, &layout, dictionary)) {
        lone.extend(alone);
        shared.extend(others);
    }
    [lone, shared]
}

fn sort_out(suspects: Vec<Batch>, layout: &std::sync::Arc<Layout>, dictionary: &Dictionary) -> [Vec<Batch>; 2] {
    let (mut builder, width) = (RunBuilder::new(layout), layout.columns.len());
    suspects.into_iter().for_each(|batch| _ = builder.push(batch, dictionary));
    let (run, positions) =
        (builder.finish(dictionary), (0..width).sorted_by_key(|&at| layout.columns[at]).collect_vec());
    let (rows, mut sides) = (run.rows(), [(); 2].map(|()| vec![Batch::new(width)]));
    let agree = |at: usize, other: usize| {
        other < rows.len() && rows.row(at)[..layout.hashed].iter().eq(&rows.row(other)[..layout.hashed])
    };
    let mut follows_its_like = false;
    for (at, row) in rows.rows().enumerate() {
        let leads_its_like = agree(at, at + 1);
        let side = &mut sides[usize::from(std::mem::replace(&mut follows_its_like, leads_its_like) || leads_its_like)];
        side.extend(side.last().is_some_and(|last| last.len() == BATCH_ROWS).then(|| Batch::new(width)));
        side.last_mut().into_iter().for_each(|last| last.change(positions.iter().map(|&position| row[position]), 1));
    }
    sides.map(|side| side.into_iter().filter(|batch| !batch.is_empty()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_split_as_a_count_of_their_keys_says() {
        let dictionary = Dictionary::default();
        for (count, keys, threads) in [(0, 1, 1), (5, 3, 1), (3000, 2500, 1), (120_000, 200_000, 2)] {
            let mut random = fastrand::Rng::with_seed(count);
            let rows = (0..count).map(|_| vec![random.u32(1..3), random.u32(1..=keys)]).collect_vec();
            let batches = rows.chunks(1000).map(|rows| Batch::from_words(2, rows.len(), rows.concat())).collect();
            let sizes = rows.iter().unique().counts_by(|row| row[1]);
            let wanted = [true, false].map(|is_lone| {
                rows.iter().unique().filter(|row| (sizes[&row[1]] == 1) == is_lone).sorted().cloned().collect_vec()
            });
            let found = split_by_key(batches, &[1], threads, &dictionary);
            assert_eq!(
                found.map(|side| side.iter().flat_map(Batch::rows).map(<[_]>::to_vec).sorted().collect_vec()),
                wanted
            );
        }
    }
}
