//! Sorts rows by their values, without comparing any text twice.

use itertools::Itertools;

use crate::word::{entry_of, of_entry, value_in_place};
use crate::{Dictionary, Relation, Word};

/// The rows of some relations end to end, each followed by the position of its relation.
pub struct Sorted {
    width: usize,
    words: Vec<Word>,
}

/// Maps words to numbers that are ordered as their values are, and back.
struct Ranks {
    /// The words of entries, in order.
    ordered: Vec<Word>,
    /// How many of them are below every value that is stored in place.
    low: Word,
    /// The place in `ordered` of each entry.
    places: Vec<Word>,
}

impl Ranks {
    fn new(words: impl Iterator<Item = Word>, dictionary: &Dictionary) -> Self {
        let mut places = Vec::new();
        for entry in words.filter_map(entry_of) {
            places.resize(places.len().max(entry + 1), 0);
            places[entry] = 1;
        }
        let used = places.iter().positions(|&place| place == 1);
        let viewed = used.map(|entry| (dictionary.view(of_entry(entry)), entry)).sorted_unstable().collect_vec();
        viewed.iter().zip(0..).for_each(|(&(_, entry), place)| places[entry] = place);
        let low = viewed.partition_point(|&(view, _)| view < value_in_place(0)) as Word;
        Ranks { ordered: viewed.into_iter().map(|pair| of_entry(pair.1)).collect(), low, places }
    }

    fn rank(&self, word: Word) -> Word {
        match entry_of(word).map(|entry| self.places[entry]) {
            None => word + self.low,
            Some(place) if place < self.low => place,
            Some(place) => of_entry(place as usize),
        }
    }

    fn word(&self, rank: Word) -> Word {
        match rank.checked_sub(self.low) {
            None => self.ordered[rank as usize],
            Some(word) => entry_of(word).map_or(word, |above| self.ordered[above + self.low as usize]),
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

    /// Each row with the position of its relation.
    pub fn rows(&self) -> impl Iterator<Item = (&[Word], usize)> {
        self.words.chunks_exact(self.width + 1).map(|row| (&row[..self.width], row[self.width] as usize))
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::Value;

    use super::*;

    #[test]
    fn orders_every_kind_of_value_at_every_width() {
        let numbers = [i64::MAX, 0, i64::MIN, -5, -(1 << 30), (1 << 30) - 1].map(Value::Int);
        let values = [&[Value::Sup, "b".into(), "".into(), Value::Inf, "a".into()][..], &numbers].concat();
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
