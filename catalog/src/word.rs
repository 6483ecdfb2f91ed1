//! Values as 32-bit words. Only this file knows which words stand for what.
//!
//! An integer of 31 bits is its own word, and any other value is the number of an entry in the dictionary. Equal
//! values have equal words, so joins and sets never look a word up. They do not care where one value ends and the
//! next begins either: a kind of value that is stored in place may take two words, as two columns.

use smallvec::SmallVec;
use tertium_plan::Value;

pub type Word = u32;
/// One row by itself, such as the key of a map.
pub type Row = SmallVec<[Word; 4]>;

const FIRST_ENTRY: Word = 1 << 31;
const ZERO: i64 = 1 << 30;
/// No value has this word.
pub(crate) const NO_WORD: Word = Word::MAX;

/// A borrowed [`Value`], ordered alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum View<'a> {
    Inf,
    Int(i64),
    Text(&'a str),
    Sup,
}

impl<'a> From<&'a Value> for View<'a> {
    fn from(value: &'a Value) -> Self {
        match value {
            Value::Inf => View::Inf,
            Value::Int(number) => View::Int(*number),
            Value::Text(text) => View::Text(text),
            Value::Sup => View::Sup,
        }
    }
}

impl From<View<'_>> for Value {
    fn from(view: View) -> Self {
        match view {
            View::Inf => Value::Inf,
            View::Int(number) => Value::Int(number),
            View::Text(text) => text.into(),
            View::Sup => Value::Sup,
        }
    }
}

/// The word of a value that needs no entry.
#[inline]
pub(crate) fn in_place(view: View) -> Option<Word> {
    match view {
        View::Int(number) if (-ZERO..ZERO).contains(&number) => Some((number + ZERO) as Word),
        _ => None,
    }
}

/// The value of a word that is no entry's. Such words are ordered as their values are.
#[inline]
pub(crate) fn value_in_place(word: Word) -> View<'static> {
    View::Int(i64::from(word) - ZERO)
}

#[inline]
pub(crate) fn entry_of(word: Word) -> Option<usize> {
    word.checked_sub(FIRST_ENTRY).map(|entry| entry as usize)
}

pub(crate) fn of_entry(entry: usize) -> Word {
    FIRST_ENTRY + entry as Word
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

/// Which of some parts a hash falls in. It reads the low half, and leaves the high half for a table's slot.
#[inline]
pub fn part_of(hash: u64, parts: usize) -> usize {
    ((u64::from(hash as u32) * parts as u64) >> 32) as usize
}

/// A full hash from the 32 bits that a table keeps, so that growing the table reads no key.
pub(crate) fn spread(short: u32) -> u64 {
    u64::from(short) * 0x1_0000_0001
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_in_place_keep_their_order_and_are_no_entries() {
        let words = [-ZERO, -1, 0, ZERO - 1].map(|number| (number, in_place(View::Int(number)).unwrap()));
        assert!(words.is_sorted_by_key(|pair| pair.1));
        for (number, word) in words {
            assert_eq!((value_in_place(word), entry_of(word)), (View::Int(number), None));
        }
        assert_eq!([-ZERO - 1, ZERO].map(|number| in_place(View::Int(number))), [None, None]);
        assert_eq!(entry_of(of_entry(7)), Some(7));
    }
}
