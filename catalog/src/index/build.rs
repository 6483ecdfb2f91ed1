//! Sorts changes into a run.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Layout;
use super::buckets::{Buckets, FEWEST_ROWS};
use super::run::Run;
use crate::{Batch, Dictionary, Rounds, Word};

/// Fewer changes than this wait as they came. More are summed, in case they are mostly repeats.
const MOST_WAITING: usize = 1 << 22;

/// Gathers the changes that will make one run.
pub struct RunBuilder {
    layout: Arc<Layout>,
    summed: Option<Run>,
    waiting: Vec<Batch>,
    waiting_rows: usize,
}

/// Rows, with the column of theirs that goes in each of the layout's positions.
type Source<'a> = (&'a Batch, &'a [usize]);

impl RunBuilder {
    pub fn new(layout: &Arc<Layout>) -> Self {
        RunBuilder { layout: Arc::clone(layout), summed: None, waiting: Vec::new(), waiting_rows: 0 }
    }

    /// Returns how many different rows it is known to hold.
    pub fn push(&mut self, changes: Batch, dictionary: &Dictionary) -> usize {
        self.waiting_rows += changes.len();
        self.waiting.push(changes);
        if self.waiting_rows > MOST_WAITING.max(2 * self.summed_rows()) {
            let all = std::mem::replace(self, RunBuilder::new(&self.layout));
            self.summed = Some(all.finish(dictionary));
        }
        self.summed_rows()
    }

    fn summed_rows(&self) -> usize {
        self.summed.as_ref().map_or(0, |run| run.rows().len())
    }

    pub fn finish(self, dictionary: &Dictionary) -> Run {
        let in_order: Vec<usize> = (0..self.layout.columns.len()).collect();
        let summed = self.summed.iter().map(|run| (run.rows(), &in_order[..]));
        let sources: Vec<_> = summed.chain(self.waiting.iter().map(|rows| (rows, &self.layout.columns[..]))).collect();
        let scattered = Scattered::new(&self.layout, &sources);
        drop((self.summed, self.waiting));
        scattered.into_run(&self.layout, dictionary)
    }
}

impl Run {
    pub(super) fn merged(layout: &Arc<Layout>, runs: &[Arc<Run>], dictionary: &Dictionary) -> Run {
        let in_order: Vec<usize> = (0..layout.columns.len()).collect();
        let sources: Vec<_> = runs.iter().map(|run| (run.rows(), &in_order[..])).collect();
        Scattered::new(layout, &sources).into_run(layout, dictionary)
    }
}

/// Rows in their buckets. Each is followed by the words of its rounds and its change, where any row needs those,
/// so that a sort moves them along.
struct Scattered {
    words: Vec<Word>,
    buckets: Buckets,
    starts: Vec<u32>,
    width: usize,
    has_rounds: bool,
    has_changes: bool,
}

impl Scattered {
    fn new(layout: &Layout, sources: &[Source]) -> Self {
        let len: usize = sources.iter().map(|source| source.0.len()).sum();
        fn keys<'a>(&(rows, columns): &Source<'a>) -> impl Iterator<Item = Word> + use<'a> {
            rows.words().chunks_exact(rows.width()).map(move |row| row[columns[0]])
        }
        let buckets = match layout.hashed {
            0 => Buckets::hashed(1),
            1 if len >= FEWEST_ROWS => {
                let all = sources.iter().filter(|source| !source.0.is_empty()).flat_map(keys);
                let (least, most) = all.fold((Word::MAX, 0), |(least, most), key| (least.min(key), most.max(key)));
                Buckets::between(len, least, most)
            }
            _ => Buckets::hashed(len / 2 + 1),
        };
        let targets = |source @ &(rows, columns): &Source| match buckets.is_ordered() && !rows.is_empty() {
            true => keys(source).map(|key| buckets.of(0, || key) as u32).collect(),
            false => rows.hashes(&columns[..layout.hashed]).iter().map(|&hash| buckets.of(hash, || 0) as u32).collect(),
        };
        let targets: Vec<Vec<u32>> = sources.iter().map(targets).collect();
        // Each bucket's next free place is kept one entry on, where it ends up as the next bucket's start.
        let mut starts = vec![0_u32; buckets.count + 2];
        targets.iter().flatten().for_each(|&bucket| starts[bucket as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut scattered = Scattered {
            words: Vec::new(),
            buckets,
            starts,
            width: layout.columns.len(),
            has_rounds: sources.iter().any(|source| source.0.has_rounds()),
            has_changes: sources.iter().any(|source| !source.0.only_adds()),
        };
        scattered.words = vec![0; len * scattered.stride()];
        sources.iter().zip(targets).for_each(|(&source, targets)| scattered.place(source, targets));
        scattered.starts.pop();
        scattered
    }

    fn stride(&self) -> usize {
        self.width + 2 * usize::from(self.has_rounds) + 2 * usize::from(self.has_changes)
    }

    fn place(&mut self, (rows, columns): Source, mut targets: Vec<u32>) {
        for target in &mut targets {
            let next = &mut self.starts[*target as usize + 1];
            (*target, *next) = (*next, *next + 1);
        }
        let stride = self.stride();
        let mut fill = |position: usize, word: &dyn Fn(usize) -> Word| {
            (0..).zip(&targets).for_each(|(at, &target)| self.words[target as usize * stride + position] = word(at));
        };
        if self.has_rounds {
            (0..2).for_each(|depth| fill(self.width + depth, &|at| rows.rounds_of(at)[depth]));
        }
        if self.has_changes {
            (0..2).for_each(|half| fill(stride - 2 + half, &|at| (rows.change_of(at) as i64 >> (32 * half)) as Word));
        }
        let (words, placed) = (&mut self.words[..], rows.words().chunks_exact(self.width.max(1)).zip(&targets));
        match *columns {
            [_] => placed.for_each(|(row, &target)| words[target as usize * stride] = row[0]),
            [a, b] => placed.for_each(|(row, &target)| {
                words[target as usize * stride..][..2].copy_from_slice(&[row[a], row[b]]);
            }),
            _ => placed.for_each(|(row, &target)| {
                let place = &mut words[target as usize * stride..];
                place.iter_mut().zip(columns).for_each(|(word, &column)| *word = row[column]);
            }),
        }
    }

    fn into_run(mut self, layout: &Arc<Layout>, dictionary: &Dictionary) -> Run {
        let (stride, sorted) = (self.stride(), layout.hashed);
        let needs_values = || !self.words.iter().skip(sorted).step_by(stride).all(|&word| Dictionary::is_ordered(word));
        let has_repeats = match stride {
            _ if layout.ranged > 0 && needs_values() => self.sort_any(|left, right| {
                let by_value = || dictionary.compare(left[sorted], right[sorted]);
                left[..sorted].cmp(&right[..sorted]).then_with(by_value).then_with(|| left.cmp(right))
            }),
            0 => self.len() > 1,
            1 => self.sort_narrow::<1>(),
            2 => self.sort_narrow::<2>(),
            3 => self.sort_narrow::<3>(),
            4 => self.sort_narrow::<4>(),
            5 => self.sort_wide::<5>(),
            6 => self.sort_wide::<6>(),
            7 => self.sort_wide::<7>(),
            _ => self.sort_any(<[Word]>::cmp),
        };
        if stride > self.width || has_repeats {
            let rows = self.summed();
            return Run::new(layout, rows, (self.buckets, self.starts), dictionary);
        }
        Run::new(layout, Batch::from_words(self.width, self.len(), self.words), (self.buckets, self.starts), dictionary)
    }

    fn len(&self) -> usize {
        self.starts.last().map_or(0, |&end| end as usize)
    }

    /// Returns whether any row is there twice. It compares rows as wide integers, which takes no branches.
    fn sort_narrow<const STRIDE: usize>(&mut self) -> bool {
        let key = |row: &[Word; STRIDE]| row.iter().fold(0_u128, |key, &word| key << 32 | u128::from(word));
        let rows = self.words.as_chunks_mut::<STRIDE>().0;
        for ends in self.starts.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            rows[ends[0] as usize..ends[1] as usize].sort_unstable_by_key(key);
        }
        rows.windows(2).fold(false, |has_repeats, pair| has_repeats | (key(&pair[0]) == key(&pair[1])))
    }

    /// Returns whether any row is there twice.
    fn sort_wide<const STRIDE: usize>(&mut self) -> bool {
        let rows = self.words.as_chunks_mut::<STRIDE>().0;
        for ends in self.starts.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            rows[ends[0] as usize..ends[1] as usize].sort_unstable();
        }
        rows.windows(2).any(|pair| pair[0] == pair[1])
    }

    /// Returns whether any row is there twice.
    fn sort_any(&mut self, compare: impl Fn(&[Word], &[Word]) -> Ordering) -> bool {
        let (stride, mut copy, mut order) = (self.stride(), Vec::new(), Vec::new());
        for ends in self.starts.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            let bucket = &mut self.words[ends[0] as usize * stride..ends[1] as usize * stride];
            bucket.clone_into(&mut copy);
            order.extend((0..copy.len()).step_by(stride));
            order.sort_by(|&left, &right| compare(&copy[left..][..stride], &copy[right..][..stride]));
            for (row, from) in bucket.chunks_exact_mut(stride).zip(order.drain(..)) {
                row.copy_from_slice(&copy[from..][..stride]);
            }
        }
        let rows = self.words.chunks_exact(stride);
        rows.clone().zip(rows.skip(1)).any(|(row, next)| row == next)
    }

    /// The sorted rows, with the changes of equal ones summed. Moves the buckets' starts to match.
    fn summed(&mut self) -> Batch {
        let (stride, width) = (self.stride(), self.width);
        let identity = stride - 2 * usize::from(self.has_changes);
        let row = |at: usize| &self.words[at * stride..][..stride];
        let change = |at: usize| match row(at)[identity..] {
            [low, high] => (u64::from(high) << 32 | u64::from(low)) as i64 as isize,
            _ => 1,
        };
        let (mut rows, mut at) = (Batch::new(width), 0);
        for end in &mut self.starts[1..] {
            while at < *end as usize {
                let (first, mut sum) = (row(at), 0_isize);
                while at < *end as usize && row(at)[..identity].iter().eq(&first[..identity]) {
                    (sum, at) = (sum.wrapping_add(change(at)), at + 1);
                }
                if sum != 0 {
                    let rounds = Rounds::try_from(&first[width..identity]).unwrap_or_default();
                    rows.change_from(first[..width].iter().copied(), sum, rounds);
                }
            }
            *end = rows.len() as u32;
        }
        rows
    }
}
