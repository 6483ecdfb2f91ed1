//! A set of rows, with the indexes that have been asked of it. Rows are hashed only once somebody needs a set.

use itertools::Itertools;

use crate::repeats::split_by_key;
use crate::statistics::Remembered;
use crate::{BATCH_ROWS, Batch, Dictionary, Index, Layout, RowSet, Word};

#[derive(Clone)]
pub struct Relation {
    width: usize,
    loose: Vec<Batch>,
    /// Whether the loose rows may repeat each other, or the set.
    may_repeat: bool,
    set: RowSet,
    /// Each with the changes that it has yet to take.
    indexes: Vec<(Index, Batch)>,
    pub(crate) remembered: Remembered,
}

impl Relation {
    pub fn new(width: usize) -> Self {
        Relation {
            width,
            loose: Vec::new(),
            may_repeat: false,
            set: RowSet::new(width),
            indexes: Vec::new(),
            remembered: Remembered::default(),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows, with any repeats.
    pub fn len(&self) -> usize {
        self.set.len() + self.loose.iter().map(Batch::len).sum::<usize>()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// In no fixed order, with any repeats.
    pub fn rows(&self) -> impl Iterator<Item = &[Word]> {
        self.set.rows().chain(self.loose.iter().flat_map(Batch::rows))
    }

    /// At least `rows` rows and fewer than twice that, spread evenly, or else all of them.
    pub(crate) fn sample(&self, rows: usize) -> Vec<&[Word]> {
        let step = (self.len() / rows).max(1);
        let (mut sample, mut next) = (self.set.rows().step_by(step).collect_vec(), 0);
        for batch in &self.loose {
            sample.extend((next..batch.len()).step_by(step).map(|at| batch.row(at)));
            next = (next + step - batch.len() % step) % step;
        }
        sample
    }

    /// Adds a row without looking whether it is there already.
    pub fn push(&mut self, row: &[Word]) {
        self.forget();
        match self.loose.last_mut().filter(|batch| batch.len() < BATCH_ROWS) {
            Some(batch) => batch.push(row),
            None => self.loose.push(Batch::from_words(self.width, 1, row.to_vec())),
        }
    }

    /// The same for many rows.
    pub fn append(&mut self, batch: Batch) {
        self.forget();
        self.loose.push(batch);
    }

    /// For rows that are added with no look at the others.
    fn forget(&mut self) {
        self.indexes.clear();
        (self.may_repeat, self.remembered) = (true, Remembered::default());
    }

    /// Merges the rows that are equal, and returns how many that takes away.
    pub fn merge_repeats(&mut self, threads: usize, dictionary: &Dictionary) -> usize {
        let before = self.len();
        if self.may_repeat {
            self.take_rivals(&(0..self.width).collect_vec(), threads, dictionary);
        }
        before - self.len()
    }

    /// Merges the rows that are equal, and takes out those that then share a key.
    pub(crate) fn take_rivals(&mut self, key: &[usize], threads: usize, dictionary: &Dictionary) -> Relation {
        let mut all = Vec::new();
        self.give_hashed(&mut |batch| all.push(batch));
        all.append(&mut self.loose);
        let [lone, rivals] =
            split_by_key(all, key, threads, dictionary).map(|loose| Relation { loose, ..Relation::new(self.width) });
        *self = lone;
        rivals
    }

    pub(crate) fn may_repeat(&self) -> bool {
        self.may_repeat
    }

    /// Whether no two different rows agree on these columns. It merges those that are equal.
    pub fn has_key(&mut self, key: &[usize], threads: usize, dictionary: &Dictionary) -> bool {
        let rivals = self.take_rivals(key, threads, dictionary).loose;
        let has_none = rivals.is_empty();
        self.loose.extend(rivals);
        has_none
    }

    pub fn contains(&mut self, row: &[Word]) -> bool {
        self.absorb_loose(&mut drop);
        self.set.contains(row)
    }

    /// Adds or removes a row. Returns whether that changed anything.
    pub fn set(&mut self, row: &[Word], is_there: bool) -> bool {
        self.absorb_loose(&mut drop);
        let has_changed = if is_there { self.set.insert(row) } else { self.set.remove(row) };
        if has_changed {
            self.remembered.notice(row, is_there, self.set.len());
            let change = if is_there { 1 } else { -1 };
            self.indexes.iter_mut().for_each(|(_, behind)| behind.change(row.iter().copied(), change));
            // An index that nobody reads any more must not gather changes for ever.
            self.indexes.retain(|(_, behind)| behind.len() <= BATCH_ROWS + self.set.len());
        }
        has_changed
    }

    /// The rows that have the pattern's words, in the order of their values.
    pub fn matching(&mut self, pattern: &[Option<Word>], dictionary: &Dictionary) -> Batch {
        let (index, key) = self.index_for(pattern, dictionary);
        let (columns, found) = (&index.layout().columns, index.matching(&key, dictionary));
        let positions = (0..columns.len()).sorted_by_key(|&position| columns[position]).collect_vec();
        let mut rows = Batch::new(columns.len());
        found.rows().for_each(|row| rows.change(positions.iter().map(|&position| row[position]), 1));
        let order = (0..rows.len() as u32)
            .sorted_by(|&left, &right| dictionary.compare_rows(rows.row(left as usize), rows.row(right as usize)));
        rows.picked(order.as_slice())
    }

    /// About how many rows have the pattern's words, and zero only if none does.
    pub fn count_matching(&mut self, pattern: &[Option<Word>], dictionary: &Dictionary) -> usize {
        let (index, key) = self.index_for(pattern, dictionary);
        index.count(&key, dictionary) as usize
    }

    /// Also gives the pattern's words in the index's order.
    fn index_for(&mut self, pattern: &[Option<Word>], dictionary: &Dictionary) -> (&Index, Vec<Word>) {
        let given = pattern.iter().positions(Option::is_some).collect_vec();
        let known = self.indexes.iter().position(|(index, _)| index.layout().finds_by(&given));
        let position = known.unwrap_or_else(|| {
            let mut all = Batch::new(self.width);
            self.set.rows().for_each(|row| all.push(row));
            self.loose.iter().for_each(|batch| all.append(batch));
            self.indexes.push((Index::new(Layout::new(self.width, &given, &[])), all));
            self.indexes.len() - 1
        });
        let (index, behind) = &mut self.indexes[position];
        if !behind.is_empty() {
            index.change(behind.take(), dictionary);
        }
        let key = index.layout().columns[..given.len()].iter().filter_map(|&column| pattern[column]).collect();
        (index, key)
    }

    fn absorb_loose(&mut self, take_new: &mut dyn FnMut(Batch)) {
        if self.loose.is_empty() {
            return;
        }
        self.may_repeat = false;
        let rows = self.len();
        self.set.reserve(rows - self.set.len());
        self.loose.drain(..).for_each(|batch| take_new(self.set.absorb(&batch)));
        if self.set.len() < rows {
            // They count a repeated row twice, so removing it once would leave it in them.
            self.indexes.clear();
        }
    }

    /// Gives each row once, and keeps them all as a set that is ready for changes.
    pub fn give_once(&mut self, give: &mut dyn FnMut(Batch)) {
        self.give_hashed(give);
        self.absorb_loose(give);
    }

    /// Gives each row once or more, and keeps them all.
    pub fn give_copies(&mut self, give: &mut dyn FnMut(Batch)) {
        self.give_hashed(give);
        self.loose.iter_mut().map(Batch::shared).for_each(give);
    }

    /// Deals the rows out in turn. In the set's own order they would crowd one end of the next hash table.
    fn give_hashed(&self, give: &mut dyn FnMut(Batch)) {
        let mut batches = vec![Batch::new(self.width); self.set.len().div_ceil(BATCH_ROWS)];
        self.set.rows().zip((0..batches.len()).cycle()).for_each(|(row, turn)| batches[turn].push(row));
        batches.into_iter().for_each(give);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn lookups_follow_every_change() {
        let (dictionary, mut random) = (Dictionary::default(), fastrand::Rng::with_seed(1));
        let (mut relation, mut expected) = (Relation::new(3), BTreeSet::new());
        for _ in 0..3000 {
            let row = [(); 3].map(|()| random.u32(..4));
            match random.u8(..20) {
                0 => {
                    relation.push(&row);
                    expected.insert(row);
                }
                1..10 => assert_eq!(relation.set(&row, true), expected.insert(row)),
                _ => assert_eq!(relation.set(&row, false), expected.remove(&row)),
            }
            let pattern = [(); 3].map(|()| random.bool().then(|| random.u32(..4)));
            let fits =
                |row: &&[Word; 3]| pattern.iter().zip(*row).all(|(wanted, word)| wanted.is_none_or(|it| it == *word));
            let scanned = expected.iter().filter(fits).flatten().copied().collect_vec();
            assert_eq!(relation.matching(&pattern, &dictionary).words(), scanned);
            assert_eq!(relation.count_matching(&pattern, &dictionary) == 0, scanned.is_empty());
        }
    }

    #[test]
    fn merging_counts_the_repeats() {
        let mut relation = Relation::new(1);
        [5, 6, 5, 5].into_iter().for_each(|word| relation.push(&[word]));
        let dictionary = Dictionary::default();
        assert_eq!(
            (relation.merge_repeats(2, &dictionary), relation.len(), relation.merge_repeats(1, &dictionary)),
            (2, 2, 0)
        );
    }
}
