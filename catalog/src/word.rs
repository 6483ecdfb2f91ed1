//! Values as 32-bit words. Only this file knows which words stand for what.
//!
//! Common values are stored in place, and any other is the number of an entry in the dictionary. Equal values have
//! equal words, so joins and sets never look a word up. From the least word up, there are:
//!
//! 1. `#null`, integers, dates, and times and timestamps in whole seconds. These are ordered as their values are.
//! 2. Short decimals, which lie between the integers and so are not.
//! 3. Entries.

use smallvec::SmallVec;
use tertium_plan::{Date, Decimal, Kind, MICROS_PER_SECOND, Number, Time, Timestamp, View};

pub type Word = u32;
/// One row by itself, such as the key of a map.
pub type Row = SmallVec<[Word; 4]>;

/// The word of `#null`.
pub const NULL: Word = 0;
/// No value has this word.
pub(crate) const NO_WORD: Word = Word::MAX;

const INTEGERS: Block = Block { first: NULL + 1, least: -(1 << 27), len: (1 << 27) + (1 << 30) };
const DAYS: Block = INTEGERS.then(Date::MIN.days(), Date::MAX.days() + 1);
const TIMES: Block = DAYS.then(0, 86_400);
/// The years 1990 to 2039.
const TIMESTAMPS: Block = TIMES.then(631_152_000, 2_208_988_800);
const HUNDREDTHS: Block = TIMESTAMPS.then(-(1 << 26), (1 << 29) - (1 << 26));
/// Decimals with three to six places: four times the coefficient, and then the places past three.
const FINER: Block = HUNDREDTHS.then(-(1 << 28), 1 << 28);

pub(crate) const FIRST_UNORDERED: Word = HUNDREDTHS.first;
const FIRST_ENTRY: Word = FINER.end();

/// Consecutive words for consecutive counts.
struct Block {
    first: Word,
    least: i64,
    len: Word,
}

impl Block {
    const fn end(&self) -> Word {
        self.first + self.len
    }

    const fn then(&self, least: i64, end: i64) -> Block {
        Block { first: self.end(), least, len: (end - least) as Word }
    }

    #[inline(always)]
    fn word(&self, count: i64) -> Option<Word> {
        let offset = count.wrapping_sub(self.least) as u64;
        (offset < self.len.into()).then(|| self.first + offset as Word)
    }

    #[inline(always)]
    fn count(&self, word: Word) -> Option<i64> {
        let offset = word.wrapping_sub(self.first);
        (offset < self.len).then(|| self.least + i64::from(offset))
    }
}

/// The word of a value that needs no entry.
#[inline]
pub(crate) fn in_place(view: View) -> Option<Word> {
    let seconds = |micros: i64| (micros % MICROS_PER_SECOND == 0).then_some(micros / MICROS_PER_SECOND);
    match view {
        View::Null => Some(NULL),
        View::Int(number) => INTEGERS.word(number),
        View::Decimal(number) => decimal_in_place(number),
        View::Date(date) => DAYS.word(date.days()),
        View::Time(time) => TIMES.word(seconds(time.micros())?),
        View::Timestamp(timestamp) => TIMESTAMPS.word(seconds(timestamp.micros())?),
        View::Inf | View::Text(_) | View::Sup => None,
    }
}

fn decimal_in_place(number: Decimal) -> Option<Word> {
    let coefficient = i64::from(i32::try_from(number.coefficient()).ok()?);
    match number.scale() {
        1 => HUNDREDTHS.word(10 * coefficient),
        2 => HUNDREDTHS.word(coefficient),
        scale @ 3..=6 => FINER.word(4 * coefficient + i64::from(scale - 3)),
        _ => None,
    }
}

#[inline(always)]
pub(crate) fn int_in_place(word: Word) -> Option<i64> {
    INTEGERS.count(word)
}

/// The number in a word, perhaps with a trailing zero.
#[inline(always)]
pub(crate) fn number_in_place(word: Word) -> Option<Number> {
    let number = |coefficient: i64, scale| Number { coefficient: coefficient.into(), scale };
    (INTEGERS.count(word).map(Number::from))
        .or_else(|| HUNDREDTHS.count(word).map(|count| number(count, 2)))
        .or_else(|| FINER.count(word).map(|count| number(count >> 2, 3 + (count & 3) as u32)))
}

/// The numbers in some words, as counts of the unit that has the fewest decimal places for all of them.
/// Nothing, unless each is a number in place.
pub fn fixed_point(words: &[Word]) -> Option<(Vec<i64>, u32)> {
    let all =
        |blocks: &[Block]| words.iter().fold(true, |all, &word| all & blocks.iter().any(|it| it.count(word).is_some()));
    let integer = |word: Word| i64::from(word) - i64::from(INTEGERS.first) + INTEGERS.least;
    let hundredths = |word: Word| i64::from(word) - i64::from(HUNDREDTHS.first) + HUNDREDTHS.least;
    if all(&[INTEGERS]) {
        Some((words.iter().map(|&word| integer(word)).collect(), 0))
    } else if all(&[INTEGERS, HUNDREDTHS]) {
        let count = |&word: &Word| {
            std::hint::select_unpredictable(word < FIRST_UNORDERED, 100 * integer(word), hundredths(word))
        };
        Some((words.iter().map(count).collect(), 2))
    } else {
        Some((words.iter().map(|&word| millionths(word)).collect::<Option<_>>()?, 6))
    }
}

/// The number in a word, which has at most six decimal places.
#[inline(always)]
pub fn millionths(word: Word) -> Option<i64> {
    (INTEGERS.count(word).map(|count| count * 1_000_000))
        .or_else(|| FINER.count(word).map(|count| (count >> 2) * [1000, 100, 10, 1][(count & 3) as usize]))
        .or_else(|| HUNDREDTHS.count(word).map(|count| count * 10_000))
}

/// The word of `count / 10^scale`, if that needs no entry.
#[inline(always)]
pub(crate) fn fixed_in_place(mut count: i64, mut scale: u32) -> Option<Word> {
    while scale > 2 && count % 10 == 0 {
        (count, scale) = (count / 10, scale - 1);
    }
    match scale {
        0 => INTEGERS.word(count),
        1 | 2 => {
            let hundredths = if scale == 1 { count.checked_mul(10)? } else { count };
            if hundredths % 100 == 0 { INTEGERS.word(hundredths / 100) } else { HUNDREDTHS.word(hundredths) }
        }
        3..=6 => FINER.word(count.checked_mul(4)? + i64::from(scale - 3)),
        _ => None,
    }
}

/// The kind of a word that is no entry's.
#[inline(always)]
pub(crate) fn kind_in_place(word: Word) -> Kind {
    const KINDS: [Kind; 6] = [Kind::Null, Kind::Int, Kind::Date, Kind::Time, Kind::Timestamp, Kind::Decimal];
    KINDS[[INTEGERS, DAYS, TIMES, TIMESTAMPS, HUNDREDTHS].iter().filter(|block| word >= block.first).count()]
}

/// The value of a word that is no entry's.
#[inline(always)]
pub(crate) fn value_in_place(word: Word) -> View<'static> {
    int_in_place(word).map_or_else(|| other_in_place(word).unwrap_or(View::Null), View::Int)
}

fn other_in_place(word: Word) -> Option<View<'static>> {
    if word >= FIRST_UNORDERED {
        number_in_place(word)?.value().ok()
    } else if let Some(seconds) = TIMESTAMPS.count(word) {
        Timestamp::from_micros(seconds * MICROS_PER_SECOND).map(View::Timestamp)
    } else if let Some(seconds) = TIMES.count(word) {
        Time::from_micros(seconds * MICROS_PER_SECOND).map(View::Time)
    } else {
        Date::from_days(DAYS.count(word)?).map(View::Date)
    }
}

#[inline]
pub(crate) fn entry_of(word: Word) -> Option<usize> {
    word.checked_sub(FIRST_ENTRY).map(|entry| entry as usize)
}

pub(crate) fn of_entry(entry: usize) -> Word {
    assert!(entry < (NO_WORD - FIRST_ENTRY) as usize, "more than 400 million different values need an entry");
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
    fn ordered_words_have_ordered_values_and_are_no_entries() {
        let ends = [INTEGERS, DAYS, TIMES, TIMESTAMPS].map(|block| [block.first, block.first + 1, block.end() - 1]);
        let words = [&[NULL], ends.as_flattened()].concat();
        assert!(words.is_sorted_by(|&left, &right| value_in_place(left) < value_in_place(right)));
        for word in words {
            assert_eq!((in_place(value_in_place(word)), entry_of(word)), (Some(word), None));
        }
        assert_eq!([i64::MIN, -(1 << 27) - 1, 1 << 30, i64::MAX].map(|number| in_place(View::Int(number))), [None; 4]);
        assert_eq!(entry_of(of_entry(400_000_000)), Some(400_000_000));
    }

    #[test]
    fn short_decimals_are_in_place() {
        for text in ["0.5", "-0.25", "4000000.01", "-600000.5", "1.001", "-59.913868", "0.000001"] {
            let value = Number::parse(text).unwrap();
            assert_eq!(in_place(value).map(value_in_place), Some(value));
        }
        for text in ["0.0000001", "5000000.5", "179.123456"] {
            assert_eq!(in_place(Number::parse(text).unwrap()), None);
        }
    }
}
