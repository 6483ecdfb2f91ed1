//! The values that do not fit in a word.
//!
//! A dictionary only grows, so that threads read it with no lock. To free values, [`Dictionary::keeping`] makes its
//! successor, in which the words that are kept mean what they did. Whoever has the old one can still read all of it.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use hashbrown::HashTable;
use serde::{Deserialize, Serialize};
use tertium_plan::{Comparison, Number, Value, View};

use crate::lock;
use crate::spread::Share;
use crate::word::fixed_in_place;
use crate::word::{
    FIRST_UNORDERED, NULL, Row, Word, entry_of, in_place, int_in_place, number_in_place, of_entry, spread,
    value_in_place,
};

const SHARDS: usize = 64;
/// About what an entry takes, beside its text.
const ENTRY_BYTES: usize = 56;

/// The entries that rows still need.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Held {
    bits: Vec<u64>,
    /// How many words were looked at to find them.
    pub scanned: usize,
}

/// Aligned so that threads loading a table do not fight over a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<Known>);

#[derive(Default)]
struct Known {
    /// Each word with 32 bits of its value's hash.
    words: HashTable<(u32, Word)>,
    bytes: usize,
}

/// Most are never empty, and are spared the cost of a cell that can be filled later.
enum Entry {
    Full(Value),
    /// With its place among the gaps, or one past them all if it is never to be filled.
    Gap(u32),
}

/// Aligned so that a thread that adds one does not take the dictionary's other fields from the threads that read them.
#[derive(Default)]
#[repr(align(64))]
struct Entries(boxcar::Vec<Entry>);

pub struct Dictionary {
    entries: Entries,
    /// The slots that were empty at first, each with the value that it has been given since.
    gaps: Vec<(u32, OnceLock<Value>)>,
    taken_gaps: AtomicUsize,
    shards: Vec<Shard>,
    hasher: foldhash::fast::RandomState,
    /// Present in a cluster. An entry's slot here is then not its number.
    pub(crate) share: Option<Share>,
    generation: u64,
}

impl Default for Dictionary {
    fn default() -> Self {
        Dictionary {
            entries: Entries::default(),
            gaps: Vec::new(),
            taken_gaps: AtomicUsize::new(0),
            shards: (0..SHARDS).map(|_| Shard::default()).collect(),
            hasher: Default::default(),
            share: None,
            generation: 0,
        }
    }
}

fn bytes_of(view: View) -> usize {
    ENTRY_BYTES + if let View::Text(text) = view { text.len() } else { 0 }
}

impl Dictionary {
    /// Whether the word is an entry's, and so can be freed.
    #[inline]
    pub fn is_entry(word: Word) -> bool {
        entry_of(word).is_some()
    }

    /// How many dictionaries have come before this one.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The word of a value that needs no entry.
    #[inline]
    pub fn in_place(view: View) -> Option<Word> {
        in_place(view)
    }

    /// The value's word, which is made if need be.
    #[inline]
    pub fn encode(&self, view: View) -> Word {
        in_place(view).unwrap_or_else(|| self.find_or_add(view))
    }

    #[inline]
    pub fn int(&self, number: i64) -> Word {
        self.encode(View::Int(number))
    }

    /// The word of `count / 10^scale`.
    #[inline(always)]
    pub fn fixed(&self, count: i64, scale: u32) -> Word {
        fixed_in_place(count, scale).unwrap_or_else(|| self.fixed_entry(count, scale))
    }

    #[cold]
    fn fixed_entry(&self, count: i64, scale: u32) -> Word {
        Number { coefficient: count.into(), scale }.value().map_or(NULL, |view| self.encode(view))
    }

    pub fn word(&self, value: &Value) -> Word {
        self.encode(value.into())
    }

    pub fn row(&self, values: &[Value]) -> Row {
        values.iter().map(|value| self.word(value)).collect()
    }

    /// The value's word. Nothing, if no row can hold the value.
    pub fn find(&self, view: View) -> Option<Word> {
        let elsewhere = || self.share.as_ref().and_then(|share| share.find(share.other_owner(view)?, view));
        self.find_here(view).or_else(elsewhere)
    }

    pub(crate) fn find_here(&self, view: View) -> Option<Word> {
        in_place(view).or_else(|| self.look_up(view, |_| None))
    }

    #[inline]
    pub fn view(&self, word: Word) -> View<'_> {
        entry_of(word).map_or_else(|| value_in_place(word), |entry| self.entry(entry).into())
    }

    pub fn value(&self, word: Word) -> Value {
        entry_of(word).map_or_else(|| value_in_place(word).into(), |entry| self.entry(entry).clone())
    }

    pub fn values(&self, words: &[Word]) -> Vec<Value> {
        words.iter().map(|&word| self.value(word)).collect()
    }

    #[inline]
    pub fn integer(&self, word: Word) -> Option<i64> {
        int_in_place(word)
            .or_else(|| if let Value::Int(number) = self.entry(entry_of(word)?) { Some(*number) } else { None })
    }

    #[inline]
    pub fn number(&self, word: Word) -> Option<Number> {
        number_in_place(word).or_else(|| self.view(word).number())
    }

    /// Whether such words are ordered among themselves as their values are.
    #[inline]
    pub fn is_ordered(word: Word) -> bool {
        word < FIRST_UNORDERED
    }

    /// Orders words as their values are ordered, but with `#null` even before `#inf`, where a search can skip it.
    #[inline]
    pub fn compare(&self, left: Word, right: Word) -> Ordering {
        if Self::is_ordered(left.max(right)) || left == right {
            left.cmp(&right)
        } else {
            self.compare_values(left, right)
        }
    }

    #[inline(never)]
    fn compare_values(&self, left: Word, right: Word) -> Ordering {
        match (number_in_place(left), number_in_place(right)) {
            (Some(left), Some(right)) => left.compare(right),
            _ if left == NULL || right == NULL => left.cmp(&right),
            _ => self.view(left).cmp(&self.view(right)),
        }
    }

    /// Whether a comparison in a program holds.
    #[inline]
    pub fn holds(&self, left: Word, comparison: Comparison, right: Word) -> bool {
        match comparison {
            _ if comparison.is_equality() => comparison.accepts(left.cmp(&right)),
            _ if left == NULL || right == NULL => !comparison.is_ordering(),
            _ => comparison.accepts(self.compare(left, right)),
        }
    }

    /// Whether a word is less than another, or else greater. A gap is worse than any value.
    #[inline]
    pub fn is_better(&self, word: Word, than: Word, is_least: bool) -> bool {
        word != than && word != NULL && (than == NULL || self.compare(word, than).is_lt() == is_least)
    }

    pub fn compare_rows(&self, left: &[Word], right: &[Word]) -> Ordering {
        let differing = left.iter().zip(right).find(|(left, right)| left != right);
        differing.map_or(Ordering::Equal, |(&left, &right)| self.compare(left, right))
    }

    /// About how much memory the entries take.
    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| lock(&shard.0).bytes).sum()
    }

    /// The successor that has only these entries. The numbers of the others are used again.
    pub fn keeping(&self, held: &Held) -> Self {
        let (hasher, share) = (self.hasher.clone(), self.share.as_ref().map(Share::fresh));
        let mut kept = Dictionary { hasher, share, generation: self.generation + 1, ..Dictionary::default() };
        let common = self.share.as_ref().map_or(0, |share| share.common);
        let may_be_held = |&slot: &usize| slot < common || self.entry_in(slot) < 64 * held.bits.len();
        for slot in (0..self.entries.0.count()).take_while(may_be_held) {
            let entry = match self.value_in(slot).filter(|_| held.has(self.entry_in(slot))) {
                Some(value) => Entry::Full(value.clone()),
                None if slot < common => Entry::Gap(u32::MAX),
                None => {
                    kept.gaps.push((slot as u32, OnceLock::new()));
                    Entry::Gap(kept.gaps.len() as u32 - 1)
                }
            };
            kept.entries.0.push(entry);
        }
        let is_kept = |entry: usize| held.has(entry) && self.slot_of(entry).is_some();
        for (old, new) in self.shards.iter().zip(&kept.shards) {
            let (old, mut new) = (lock(&old.0), lock(&new.0));
            for &(short, word) in old.words.iter().filter(|pair| entry_of(pair.1).is_some_and(is_kept)) {
                new.words.insert_unique(spread(short), (short, word), |pair| spread(pair.0));
                new.bytes += bytes_of(self.view(word));
            }
        }
        kept
    }

    /// In the order of their numbers, for a dictionary that has freed and shared none.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Value> {
        (0..self.entries.0.count()).filter_map(|slot| self.value_in(slot))
    }

    fn entry_in(&self, slot: usize) -> usize {
        self.share.as_ref().map_or(slot, |share| share.entry_in(slot))
    }

    #[inline]
    fn slot_of(&self, entry: usize) -> Option<usize> {
        self.share.as_ref().map_or(Some(entry), |share| share.slot_of(entry))
    }

    /// The value of an entry that this process keeps.
    #[inline]
    pub(crate) fn known(&self, entry: usize) -> Option<&Value> {
        self.value_in(self.slot_of(entry)?)
    }

    #[inline]
    fn value_in(&self, slot: usize) -> Option<&Value> {
        match self.entries.0.get(slot)? {
            Entry::Full(value) => Some(value),
            &Entry::Gap(gap) => self.gaps.get(gap as usize)?.1.get(),
        }
    }

    fn entry(&self, entry: usize) -> &Value {
        let copied = || self.share.as_ref().filter(|share| share.slot_of(entry).is_none())?.value(entry);
        // Only work that is thrown away can come upon an entry that is not there.
        self.known(entry).or_else(copied).unwrap_or(&Value::Inf)
    }

    fn find_or_add(&self, view: View) -> Word {
        if self.share.as_ref().is_none_or(|share| share.other_owner(view).is_none()) {
            return self.look_up(view, |view| Some(self.entry_in(self.add(view.into())))).unwrap_or_default();
        }
        self.foreign_word(view)
    }

    /// Returns its slot.
    fn add(&self, value: Value) -> usize {
        let (gaps, taken) = (&self.gaps, &self.taken_gaps);
        match (taken.load(Relaxed) < gaps.len()).then(|| gaps.get(taken.fetch_add(1, Relaxed))).flatten() {
            Some((slot, cell)) => {
                cell.get_or_init(|| value);
                *slot as usize
            }
            None => self.entries.0.push(Entry::Full(value)),
        }
    }

    /// `place` may give a value that has no word an entry.
    pub(crate) fn look_up(&self, view: View, place: impl FnOnce(View) -> Option<usize>) -> Option<Word> {
        let hash = self.hasher.hash_one(view);
        let (short, mut known) = (hash as u32, lock(&self.shards[(hash >> 32) as usize % SHARDS].0));
        if let Some(pair) = known.words.find(spread(short), |pair| pair.0 == short && self.view(pair.1) == view) {
            return Some(pair.1);
        }
        let word = of_entry(place(view)?);
        known.words.insert_unique(spread(short), (short, word), |pair| spread(pair.0));
        known.bytes += bytes_of(view);
        Some(word)
    }
}

impl Held {
    pub fn add(&mut self, words: impl IntoIterator<Item = Word>) {
        for word in words {
            self.scanned += 1;
            if let Some(entry) = entry_of(word) {
                self.bits.resize(self.bits.len().max(entry / 64 + 1), 0);
                self.bits[entry / 64] |= 1 << (entry % 64);
            }
        }
    }

    pub fn merge(&mut self, other: &Held) {
        self.scanned += other.scanned;
        self.bits.resize(self.bits.len().max(other.bits.len()), 0);
        self.bits.iter_mut().zip(&other.bits).for_each(|(bits, more)| *bits |= more);
    }

    fn has(&self, entry: usize) -> bool {
        self.bits.get(entry / 64).is_some_and(|bits| bits >> (entry % 64) & 1 == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples() -> Vec<Value> {
        vec![Value::Inf, i64::MIN.into(), (-5).into(), 7.into(), i64::MAX.into(), "".into(), "a".into(), Value::Sup]
    }

    #[test]
    fn words_compare_as_their_values_do_in_any_order_of_arrival() {
        let dictionary = Dictionary::default();
        let mut words: Vec<Word> = samples().iter().rev().map(|value| dictionary.word(value)).collect();
        words.sort_by(|&left, &right| dictionary.compare(left, right));
        assert_eq!(dictionary.values(&words), samples());
    }

    #[test]
    fn finding_adds_nothing() {
        let dictionary = Dictionary::default();
        assert_eq!((dictionary.find(View::Text("a")), dictionary.bytes()), (None, 0));
        let word = dictionary.encode(View::Text("a"));
        assert_eq!(dictionary.find(View::Text("a")), Some(word));
    }

    #[test]
    fn a_successor_keeps_held_words_and_reuses_the_rest() {
        let old = Dictionary::default();
        let [gone, kept] = ["gone", "kept"].map(|text| old.encode(View::Text(text)));
        let mut held = Held::default();
        held.add([kept, old.int(3)]);
        let new = old.keeping(&held);
        assert_eq!((new.find(View::Text("kept")), new.find(View::Text("gone"))), (Some(kept), None));
        assert!(new.bytes() < old.bytes());
        assert_eq!(new.encode(View::Text("fresh")), gone);
        assert_eq!((old.view(gone), new.view(gone)), (View::Text("gone"), View::Text("fresh")));
    }
}
