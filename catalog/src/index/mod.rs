//! Finds rows by some of their columns, and by bounds on others.
//!
//! An index is a few immutable [`Run`]s, each much smaller than the one before. A change adds a run, so a copy of an
//! index is cheap, stays as it was, and can be read by any thread. A row that is taken away stays in its run, with
//! an opposite change in a later one, until the two are merged.

mod buckets;
mod build;
mod run;
mod zones;

use std::sync::Arc;

pub use build::RunBuilder;
pub use run::{Bound, Run, Span};

use crate::{Batch, Dictionary, Word, hash_words};

/// The order of an index's columns, and how they are searched.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// Each column of the relation once. Rows are stored and sorted in this order.
    pub columns: Vec<usize>,
    /// How many first columns are hashed. A search gives these, and may give more.
    pub hashed: usize,
    /// How many columns after those take bounds. The first is sorted by value, and the others are kept in zones.
    pub ranged: usize,
}

impl Layout {
    /// For searches that give the `key` columns and bound the `ranged` ones.
    pub fn new(width: usize, key: &[usize], ranged: &[usize]) -> Self {
        let rest = (0..width).filter(|column| !key.contains(column) && !ranged.contains(column));
        let columns = key.iter().chain(ranged).copied().chain(rest).collect();
        Layout { columns, hashed: key.len(), ranged: ranged.len() }
    }

    /// Whether it can be searched by exactly these columns, with no bounds.
    pub fn finds_by(&self, key: &[usize]) -> bool {
        let most = if self.ranged > 0 { self.hashed + 1 } else { self.columns.len() };
        let is_hashed = self.hashed > 0 || key.is_empty();
        is_hashed
            && (self.hashed..=most).contains(&key.len())
            && self.columns[..key.len()].iter().all(|column| key.contains(column))
    }
}

#[derive(Clone)]
pub struct Index {
    layout: Arc<Layout>,
    runs: Vec<Arc<Run>>,
}

impl Index {
    pub fn new(layout: Layout) -> Self {
        Index { layout: Arc::new(layout), runs: Vec::new() }
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    pub fn runs(&self) -> &[Arc<Run>] {
        &self.runs
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Applies changes to the relation.
    pub fn change(&mut self, changes: Batch, dictionary: &Dictionary) {
        let mut builder = RunBuilder::new(&self.layout);
        builder.push(changes, dictionary);
        self.add(Arc::new(builder.finish(dictionary)), dictionary);
    }

    /// Adds a run with this index's layout.
    pub fn add(&mut self, run: Arc<Run>, dictionary: &Dictionary) {
        let (mut kept, mut rows) = (self.runs.len(), run.rows().len());
        while let Some(last) = self.runs[..kept].last().filter(|last| last.rows().len() <= 2 * rows) {
            (kept, rows) = (kept - 1, rows + last.rows().len());
        }
        let merged = match kept == self.runs.len() {
            true => run,
            false => {
                let runs: Vec<_> = self.runs.drain(kept..).chain([run]).collect();
                Arc::new(Run::merged(&self.layout, &runs, dictionary))
            }
        };
        self.runs.extend((!merged.rows().is_empty()).then_some(merged));
    }

    /// The net changes of the rows whose first columns, in the layout's order, are `key`. They are in that order too.
    pub fn matching(&self, key: &[Word], dictionary: &Dictionary) -> Batch {
        let (hash, mut found) = (hash_words(key[..self.layout.hashed].iter().copied()), Batch::new(self.width()));
        for run in &self.runs {
            found.append_range(run.rows(), run.find(hash, key, dictionary));
        }
        if found.only_adds() && self.runs.len() == 1 { found } else { Batch::net(self.width(), [&found]) }
    }

    /// The sum of the changes of the rows whose first columns are `key`.
    pub fn count(&self, key: &[Word], dictionary: &Dictionary) -> isize {
        let hash = hash_words(key[..self.layout.hashed].iter().copied());
        let count = |run: &Arc<Run>| match run.find(hash, key, dictionary) {
            found if run.rows().only_adds() => found.len() as isize,
            found => found.map(|at| run.rows().change_of(at)).sum(),
        };
        self.runs.iter().map(count).sum()
    }

    fn width(&self) -> usize {
        self.layout.columns.len()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use tertium_plan::{Comparison, Number, Value};

    use super::*;

    /// Random changes, and the count of each row after them.
    fn filled(layout: &Layout, values: &[Word], dictionary: &Dictionary) -> (Index, BTreeMap<Vec<Word>, isize>) {
        let (mut index, mut counts) = (Index::new(layout.clone()), BTreeMap::new());
        let mut random = fastrand::Rng::with_seed(layout.columns.len() as u64);
        for size in [700, 1, 40, 3, 3, 200, 1, 1, 9] {
            let mut batch = Batch::new(layout.columns.len());
            for _ in 0..size {
                let row: Vec<Word> = layout.columns.iter().map(|_| values[random.usize(..values.len())]).collect();
                let count = counts.entry(layout.columns.iter().map(|&column| row[column]).collect()).or_insert(0);
                let change = if *count > 0 && random.bool() { -1 } else { 1 };
                *count += change;
                batch.change(row, change);
            }
            index.change(batch, dictionary);
        }
        counts.retain(|_, count| *count != 0);
        (index, counts)
    }

    fn mixed_words(dictionary: &Dictionary) -> Vec<Word> {
        let values = ["b".into(), 3.into(), i64::MIN.into(), "a".into(), (-1).into(), Value::Sup, i64::MAX.into()];
        let fractions = ["2.5", "-1.001", "3.000000001"].map(|text| Number::parse(text).unwrap().into());
        dictionary.row(&[&values[..], &fractions, &[Value::Null, Value::Inf]].concat()).to_vec()
    }

    #[test]
    fn finds_what_a_scan_finds_at_every_width_and_key() {
        let dictionary = Dictionary::default();
        let words = mixed_words(&dictionary);
        for (width, key, ranged) in [
            (0, &[][..], &[][..]),
            (1, &[0], &[]),
            (2, &[1], &[]),
            (2, &[], &[]),
            (3, &[2], &[0]),
            (4, &[3, 1], &[]),
            (6, &[4], &[]),
        ] {
            let layout = Layout::new(width, key, ranged);
            let (index, counts) = filled(&layout, &words, &dictionary);
            for length in (0..=width).filter(|&length| layout.finds_by(&layout.columns[..length])) {
                for wanted in counts.keys().map(|row| &row[..length]).step_by(11) {
                    let scanned = counts.iter().filter(|(row, _)| row.starts_with(wanted));
                    let scanned: Vec<_> = scanned.map(|(row, &count)| (&row[..], count)).collect();
                    let found = Batch::net(width, [&index.matching(wanted, &dictionary)]);
                    assert_eq!(found.changes().collect::<Vec<_>>(), scanned, "{layout:?}");
                    assert_eq!(index.count(wanted, &dictionary), scanned.iter().map(|pair| pair.1).sum());
                }
            }
        }
    }

    #[test]
    fn bounds_lose_no_row_and_are_exact_on_the_sorted_column() {
        let dictionary = Dictionary::default();
        let words: Vec<Word> =
            mixed_words(&dictionary).into_iter().chain((10..30).map(|n| dictionary.int(n))).collect();
        let (index, _) = filled(&Layout::new(3, &[], &[1, 2]), &words, &dictionary);
        let comparisons = [Comparison::Less, Comparison::AtMost, Comparison::Greater, Comparison::AtLeast];
        let probes = Batch::from_words(2, words.len() - 1, words.windows(2).flatten().copied().collect());
        for (first, second) in itertools::iproduct!(comparisons, comparisons) {
            let bounds = [
                Bound { position: 0, comparison: first, column: 0 },
                Bound { position: 1, comparison: second, column: 1 },
            ];
            let passes = |row: &[Word], probe: usize, bound: &Bound| {
                dictionary.holds(row[bound.position], bound.comparison, probes.row(probe)[bound.column])
            };
            for run in index.runs() {
                let all = (0..probes.len() as u32).map(|probe| (probe, 0));
                let spans = run.search(&probes, all, &[], &bounds, &dictionary);
                for (probe, (at, row)) in
                    itertools::iproduct!(0..probes.len(), (0..).zip(run.rows().rows()).collect::<Vec<_>>())
                {
                    let found = spans.iter().filter(|it| it.probe == probe as u32 && (it.start..it.end).contains(&at));
                    let (found, exact) = (found.count(), passes(row, probe, &bounds[0]));
                    assert!(
                        found <= usize::from(exact) && found >= usize::from(exact && passes(row, probe, &bounds[1]))
                    );
                }
            }
        }
    }

    #[test]
    fn changes_that_cancel_leave_nothing() {
        let (dictionary, mut index) = (Dictionary::default(), Index::new(Layout::new(1, &[0], &[])));
        for word in 0..1000 {
            let row = Batch::from_words(1, 1, vec![word]);
            index.change(row.clone(), &dictionary);
            index.change(row.negated(), &dictionary);
        }
        assert!(index.is_empty());
    }

    #[test]
    fn changes_in_different_rounds_stay_apart() {
        let (dictionary, mut index) = (Dictionary::default(), Index::new(Layout::new(1, &[0], &[])));
        let mut batch = Batch::new(1);
        [(1, [2, 0]), (-1, [5, 0]), (1, [2, 0])]
            .into_iter()
            .for_each(|(change, at)| batch.change_from([9], change, at));
        index.change(batch, &dictionary);
        let rows = index.runs()[0].rows();
        let marks: Vec<_> = (0..rows.len()).map(|at| (rows.change_of(at), rows.rounds_of(at))).collect();
        assert_eq!(marks, [(2, [2, 0]), (-1, [5, 0])]);
    }
}
