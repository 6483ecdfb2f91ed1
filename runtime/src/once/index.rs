//! A hash index over rows, and the two halves of a join: finding matches, then building output columns.

use crate::rows::{BATCH_ROWS, Batch, Operand, Prepared, Word, hash_words};

const END: u32 = u32::MAX;

/// Positions of a left row and a right row that match.
pub type Pairs = Vec<(u32, u32)>;

/// Rows chained by the hash of their key.
pub struct Index {
    pub rows: Batch,
    key: Vec<usize>,
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Index {
    pub fn new(width: usize, key: &[usize]) -> Self {
        Index { rows: Batch::new(width), key: key.to_vec(), first: vec![END; 2], next: Vec::new() }
    }

    #[inline(always)]
    fn bucket(&self, row: &[Word], key: &[usize]) -> usize {
        (hash_words(key.iter().map(|&column| row[column])) >> (64 - self.first.len().trailing_zeros())) as usize
    }

    /// Makes the rows added since the last call findable.
    pub fn link(&mut self) {
        if self.rows.len() > self.first.len() {
            self.first = vec![END; self.rows.len().next_power_of_two()];
            self.next.clear();
        }
        for position in self.next.len()..self.rows.len() {
            let bucket = self.bucket(self.rows.row(position), &self.key);
            self.next.push(std::mem::replace(&mut self.first[bucket], position as u32));
        }
    }

    /// The start of each probe's chain. Done as a pass of its own, the cache misses overlap.
    pub fn chains(&self, probes: &Batch, key: &[usize]) -> Vec<u32> {
        match *key {
            [column] => probes.rows().map(|row| self.first[self.bucket(row, &[column])]).collect(),
            _ => probes.rows().map(|row| self.first[self.bucket(row, key)]).collect(),
        }
    }

    /// Advances every chain by one row at a time, until all have ended or `pairs` is full.
    /// Going across the chains instead of along each lets their cache misses overlap too.
    pub fn advance(&self, probes: &Batch, key: &[usize], chains: &mut Pairs, pairs: &mut Pairs) {
        while !chains.is_empty() && pairs.len() < BATCH_ROWS {
            match (key, &self.key[..]) {
                (&[left], &[right]) => self.step(probes, chains, pairs, |probe, row| probe[left] == row[right]),
                (left, right) => self.step(probes, chains, pairs, |probe, row| {
                    left.iter().zip(right).all(|(&left, &right)| probe[left] == row[right])
                }),
            }
        }
    }

    /// Written without branches on the data, which would be mispredicted half the time.
    #[inline(always)]
    fn step(&self, probes: &Batch, chains: &mut Pairs, pairs: &mut Pairs, equal: impl Fn(&[Word], &[Word]) -> bool) {
        let (mut matched, mut going) = (pairs.len(), 0);
        pairs.resize(matched + chains.len(), (0, 0));
        for position in 0..chains.len() {
            let (probe, row) = chains[position];
            pairs[matched] = (probe, row);
            matched += usize::from(equal(probes.row(probe as usize), self.rows.row(row as usize)));
            chains[going] = (probe, self.next[row as usize]);
            going += usize::from(chains[going].1 != END);
        }
        pairs.truncate(matched);
        chains.truncate(going);
    }

    /// Each probe that may have a match, with the first row to try.
    pub fn start(&self, probes: &Batch, key: &[usize]) -> Pairs {
        let mut chains: Pairs = (0..).zip(self.chains(probes, key)).collect();
        chains.retain(|&(_, row)| row != END);
        chains
    }

    /// The probes that match no row.
    pub fn unmatched(&self, probes: &Batch, key: &[usize]) -> Batch {
        let (mut chains, mut pairs) = (self.start(probes, key), Pairs::new());
        let mut matched = vec![false; probes.len()];
        while !chains.is_empty() {
            self.advance(probes, key, &mut chains, &mut pairs);
            pairs.drain(..).for_each(|(probe, _)| matched[probe as usize] = true);
        }
        let mut kept = Batch::new(probes.width());
        probes.rows().zip(matched).filter(|(_, matched)| !matched).for_each(|(row, _)| kept.push(row));
        kept
    }
}

/// Filters the pairs and builds their output rows, a column at a time. Leaves `pairs` empty.
pub fn combine(transform: &Prepared, left: &Batch, right: &Batch, pairs: &mut Pairs) -> Batch {
    if transform.has_steps() {
        pairs.retain(|&(l, r)| {
            let (left, right) = (left.row(l as usize), right.row(r as usize));
            transform.accepts(|column| if column < left.len() { left[column] } else { right[column - left.len()] })
        });
    }
    let width = transform.output.len();
    let mut words = vec![0; pairs.len() * width];
    for (target, operand) in transform.output.iter().enumerate() {
        let cells = words.chunks_exact_mut(width).zip(&*pairs);
        match *operand {
            Operand::Constant(word) => cells.for_each(|(row, _)| row[target] = word),
            Operand::Column(column) if column < left.width() => {
                cells.for_each(|(row, pair)| row[target] = left.words()[pair.0 as usize * left.width() + column]);
            }
            Operand::Column(column) => {
                let column = column - left.width();
                cells.for_each(|(row, pair)| row[target] = right.words()[pair.1 as usize * right.width() + column]);
            }
        }
    }
    let batch = Batch::from_words(width, pairs.len(), words);
    pairs.clear();
    batch
}
