//! Sorts rows by their values, without comparing any text twice.

use itertools::Itertools;
use tertium_plan::Truth;
use tertium_runtime::{Symbols, View, Word};

use super::KEPT;
use crate::program::Pile;

const INLINE_WORDS: Word = 1 << 31;

/// Rows end to end, each followed by the place of its truth in [`KEPT`].
pub struct Sorted {
    width: usize,
    words: Vec<Word>,
}

/// Maps words to numbers that are ordered as their values are, and back.
struct Ranks {
    /// The words that are not inline, in order.
    ordered: Vec<Word>,
    /// How many of them are below every inline integer.
    low: Word,
    /// The place in `ordered` of each such word.
    places: Vec<Word>,
}

impl Ranks {
    fn new(words: impl Iterator<Item = Word>, symbols: &Symbols) -> Self {
        let mut places = Vec::new();
        for index in words.filter(|&word| !Symbols::is_inline(word)).map(|word| (word - INLINE_WORDS) as usize) {
            places.resize(places.len().max(index + 1), 0);
            places[index] = 1;
        }
        let used = places.iter().positions(|&place| place == 1).map(|index| index as Word + INLINE_WORDS);
        let viewed = used.map(|word| (symbols.view(word), word)).sorted_unstable().collect_vec();
        viewed.iter().zip(0..).for_each(|(&(_, word), place)| places[(word - INLINE_WORDS) as usize] = place);
        let low = viewed.partition_point(|&(view, _)| view < View::Int(0)) as Word;
        Ranks { ordered: viewed.into_iter().map(|pair| pair.1).collect(), low, places }
    }

    fn rank(&self, word: Word) -> Word {
        if Symbols::is_inline(word) {
            return word + self.low;
        }
        let place = self.places[(word - INLINE_WORDS) as usize];
        if place < self.low { place } else { place + INLINE_WORDS }
    }

    fn word(&self, rank: Word) -> Word {
        match rank.checked_sub(self.low) {
            None => self.ordered[rank as usize],
            Some(word) if Symbols::is_inline(word) => word,
            Some(_) => self.ordered[(rank - INLINE_WORDS) as usize],
        }
    }
}

/// Compares each row as one wide integer, which takes no branches.
fn sort_narrow<const WIDTH: usize>(words: &mut [Word]) {
    words
        .as_chunks_mut::<WIDTH>()
        .0
        .sort_unstable_by_key(|row| row.iter().fold(0_u128, |key, &word| key << 32 | u128::from(word)));
}

impl Sorted {
    pub fn new(piles: &[Pile; 2], width: usize, symbols: &Symbols) -> Self {
        let ranks = Ranks::new(piles.iter().flat_map(Pile::rows).flatten().copied(), symbols);
        let mut words = Vec::with_capacity(piles.iter().map(Pile::len).sum::<usize>() * (width + 1));
        for (pile, truth) in piles.iter().zip(0..) {
            pile.rows().for_each(|row| words.extend(row.iter().map(|&word| ranks.rank(word)).chain([truth])));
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

    pub fn rows(&self) -> impl Iterator<Item = (&[Word], Truth)> {
        self.words.chunks_exact(self.width + 1).map(|row| (&row[..self.width], KEPT[row[self.width] as usize]))
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::Value;

    use super::*;

    #[test]
    fn orders_every_kind_of_value_at_every_width() {
        let values = [
            Value::Sup,
            "b".into(),
            i64::MAX.into(),
            0.into(),
            "".into(),
            i64::MIN.into(),
            (-5).into(),
            Value::Inf,
            "a".into(),
        ];
        let (symbols, mut random) = (Symbols::default(), fastrand::Rng::with_seed(1));
        for width in 1..6 {
            let rows = (0..200)
                .map(|_| (0..width).map(|_| values[random.usize(..values.len())].clone()).collect_vec())
                .unique()
                .collect_vec();
            let mut piles = [Pile::new(width), Pile::new(width)];
            rows.iter().for_each(|row| {
                piles[random.usize(..2)].push(&row.iter().map(|value| symbols.word(value)).collect_vec())
            });
            let sorted = Sorted::new(&piles, width, &symbols).rows().map(|(row, _)| symbols.values(row)).collect_vec();
            assert_eq!(sorted, rows.into_iter().sorted().collect_vec());
        }
    }
}
