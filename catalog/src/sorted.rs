//! Sorts rows by their values, without comparing any text twice.

use hashbrown::HashMap;
use itertools::Itertools;

use crate::word::{FIRST_UNORDERED, entry_of, of_entry, value_in_place};
use crate::{Dictionary, Relation, View, Word};

/// The rows of some relations end to end, each followed by the position of its relation.
pub struct Sorted {
    width: usize,
    words: Vec<Word>,
}

/// Maps words to numbers that are ordered as their values are, and back.
///
/// The words that are not ordered by themselves are sorted, and let in between the others in runs.
struct Ranks {
    unordered: Vec<Word>,
    runs: Vec<Inserted>,
    of_entries: Vec<Word>,
    of_decimals: HashMap<Word, Word>,
}

/// Unordered words that have no ordered one between them.
struct Inserted {
    /// The first ordered word above them.
    next: Word,
    /// Their places among the unordered words.
    places: std::ops::Range<Word>,
}

/// The first ordered word, from `low` on, whose value is above this one.
fn first_above(view: View, mut low: Word) -> Word {
    let mut high = FIRST_UNORDERED;
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if value_in_place(middle) < view { (middle + 1, high) } else { (low, middle) };
    }
    low
}

impl Ranks {
    fn new(words: impl Iterator<Item = Word>, dictionary: &Dictionary) -> Self {
        let (mut of_entries, mut of_decimals) = (Vec::new(), HashMap::new());
        for word in words.filter(|&word| !Dictionary::is_ordered(word)) {
            if let Some(entry) = entry_of(word) {
                of_entries.resize(of_entries.len().max(entry + 1), 0);
                of_entries[entry] = 1;
            } else {
                of_decimals.insert(word, 0);
            }
        }
        let used = of_entries.iter().positions(|&rank| rank == 1).map(of_entry).chain(of_decimals.keys().copied());
        let viewed = used.map(|word| (dictionary.view(word), word)).sorted_unstable().collect_vec();
        let (mut runs, mut next) = (Vec::<Inserted>::new(), 0);
        for (&(view, word), place) in viewed.iter().zip(0..) {
            match runs.last_mut().filter(|_| next == FIRST_UNORDERED || view < value_in_place(next)) {
                Some(run) => run.places.end += 1,
                None => {
                    next = first_above(view, next);
                    runs.push(Inserted { next, places: place..place + 1 });
                }
            }
            *entry_of(word).map_or_else(|| of_decimals.entry(word).or_default(), |it| &mut of_entries[it]) =
                next + place;
        }
        Ranks { unordered: viewed.into_iter().map(|pair| pair.1).collect(), runs, of_entries, of_decimals }
    }

    fn last_run(&self, is_reached: impl Fn(&Inserted) -> bool) -> Option<&Inserted> {
        self.runs[..self.runs.partition_point(is_reached)].last()
    }

    fn rank(&self, word: Word) -> Word {
        match entry_of(word) {
            Some(entry) => self.of_entries[entry],
            None if Dictionary::is_ordered(word) => {
                word + self.last_run(|run| run.next <= word).map_or(0, |run| run.places.end)
            }
            None => self.of_decimals[&word],
        }
    }

    fn word(&self, rank: Word) -> Word {
        match self.last_run(|run| run.next + run.places.start <= rank) {
            Some(run) if rank < run.next + run.places.end => self.unordered[(rank - run.next) as usize],
            run => rank - run.map_or(0, |run| run.places.end),
        }
    }
}

/// Compares each row as one wide integer, which takes no branches.
fn sort_narrow<const WIDTH: usize>(words: &mut [Word]) {
    let key = |row: &[Word; WIDTH]| row.iter().fold(0_u128, |key, &word| key << 32 | u128::from(word));
    words.as_chunks_mut::<WIDTH>().0.sort_unstable_by_key(key);
}

impl Sorted {
    /// The relations have one width.
    pub fn new(relations: &[Relation], dictionary: &Dictionary) -> Self {
        let width = relations.first().map_or(0, Relation::width);
        let ranks = Ranks::new(relations.iter().flat_map(Relation::rows).flatten().copied(), dictionary);
        let mut words = Vec::with_capacity(relations.iter().map(Relation::len).sum::<usize>() * (width + 1));
        for (relation, position) in relations.iter().zip(0..) {
            relation.rows().for_each(|row| words.extend(row.iter().map(|&word| ranks.rank(word)).chain([position])));
        }
        match width {
            1 => sort_narrow::<2>(&mut words),
            2 => sort_narrow::<3>(&mut words),
            3 => sort_narrow::<4>(&mut words),
            _ => words = words.chunks_exact(width + 1).sorted_unstable().flatten().copied().collect(),
        }
        words.chunks_exact_mut(width + 1).flat_map(|row| &mut row[..width]).for_each(|rank| *rank = ranks.word(*rank));
        Sorted { width, words }
    }

    pub fn row(&self, at: usize) -> (&[Word], usize) {
        let row = &self.words[at * (self.width + 1)..][..=self.width];
        (&row[..self.width], row[self.width] as usize)
    }

    /// Each row with the position of its relation.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (&[Word], usize)> {
        self.words.chunks_exact(self.width + 1).map(|row| (&row[..self.width], row[self.width] as usize))
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::{Kind, Number, Value};

    use super::*;

    #[test]
    fn orders_every_kind_of_value_at_every_width() {
        let numbers = [i64::MAX, 0, i64::MIN, -5, -(1 << 30), (1 << 30) - 1].map(Value::Int);
        let fractions = ["0.5", "0.25", "-4.999", "-5.5", "1e-20"].map(|text| Number::parse(text).unwrap().into());
        let moments = ["1960-01-01", "2024-01-01", "2024-01-01 0:00:00.5", "2024-01-02", "2100-01-01"]
            .map(|text| Kind::Timestamp.read(text).unwrap().into());
        let others = [Value::Sup, "b".into(), "".into(), Value::Inf, "a".into(), Value::Null, 1.into()];
        let values = [&others[..], &numbers, &fractions, &moments].concat();
        let (dictionary, mut random) = (Dictionary::default(), fastrand::Rng::with_seed(1));
        for width in 1..6 {
            let mut row = || (0..width).map(|_| values[random.usize(..values.len())].clone()).collect_vec();
            let rows = (0..200).map(|_| row()).unique().collect_vec();
            let mut relations = [Relation::new(width), Relation::new(width)];
            rows.iter().for_each(|row| relations[random.usize(..2)].push(&dictionary.row(row)));
            let sorted =
                Sorted::new(&relations, &dictionary).rows().map(|(row, _)| dictionary.values(row)).collect_vec();
            assert_eq!(sorted, rows.into_iter().sorted().collect_vec());
        }
    }
}
