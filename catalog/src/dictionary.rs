//! The values that do not fit in a word.
//!
//! A dictionary only grows, so that threads read it with no lock. To free values, [`Dictionary::keeping`] makes its
//! successor, in which the words that are kept mean what they did. Whoever has the old one can still read all of it.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use hashbrown::HashTable;
use serde::{Deserialize, Serialize};
use tertium_plan::{Comparison, Number, Value, View};

use crate::lock;
use crate::word::fixed_in_place;
use crate::word::{
    FIRST_UNORDERED, NULL, Row, Word, entry_of, in_place, int_in_place, number_in_place, of_entry, spread,
    value_in_place,
};

const SHARDS: usize = 64;
/// About what an entry takes, beside its text.
const ENTRY_BYTES: usize = 56;
/// How many entries a copy asks for: past its end, and where it has a gap.
const FETCHED: (usize, usize) = (100_000, 256);

/// The process whose dictionary this one copies, so that a word means the same everywhere.
pub trait Authority: Send {
    /// Has `wanted` added there, and calls [`Dictionary::entries`]. Nothing if the link is gone.
    fn fetch(&mut self, entries: std::ops::Range<usize>, wanted: Option<Value>) -> Option<Entries>;
}

/// Entries with their numbers, on their way to a copy.
#[derive(Serialize, Deserialize)]
pub struct Entries(Vec<(usize, Value)>);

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

pub struct Dictionary {
    entries: boxcar::Vec<OnceLock<Value>>,
    /// The entries that were empty at first, and how many of them have been taken.
    gaps: (Vec<u32>, AtomicUsize),
    shards: Vec<Shard>,
    hasher: foldhash::fast::RandomState,
    authority: Option<Arc<Mutex<dyn Authority>>>,
    generation: u64,
}

impl Default for Dictionary {
    fn default() -> Self {
        Dictionary {
            entries: boxcar::Vec::new(),
            gaps: Default::default(),
            shards: (0..SHARDS).map(|_| Shard::default()).collect(),
            hasher: Default::default(),
            authority: None,
            generation: 0,
        }
    }
}

fn bytes_of(view: View) -> usize {
    ENTRY_BYTES + if let View::Text(text) = view { text.len() } else { 0 }
}

impl Dictionary {
    /// A copy of another process's dictionary, which fetches entries as they are needed.
    pub fn following(authority: Arc<Mutex<dyn Authority>>) -> Self {
        Dictionary { authority: Some(authority), ..Dictionary::default() }
    }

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
        let mut kept =
            Dictionary { hasher: self.hasher.clone(), generation: self.generation + 1, ..Dictionary::default() };
        if self.authority.is_some() {
            // A copy fetches again what it still needs.
            return Dictionary { authority: self.authority.clone(), ..kept };
        }
        for entry in 0..self.entries.count().min(64 * held.bits.len()) {
            let value = self.entries[entry].get().filter(|_| held.has(entry));
            kept.gaps.0.extend(value.is_none().then_some(entry as u32));
            kept.entries.push(value.cloned().map_or_else(OnceLock::new, OnceLock::from));
        }
        for (old, new) in self.shards.iter().zip(&kept.shards) {
            let (old, mut new) = (lock(&old.0), lock(&new.0));
            for &(short, word) in old.words.iter().filter(|pair| entry_of(pair.1).is_some_and(|it| held.has(it))) {
                new.words.insert_unique(spread(short), (short, word), |pair| spread(pair.0));
                new.bytes += bytes_of(self.view(word));
            }
        }
        kept
    }

    /// For a copy: the entries in a range, and that of `wanted`, which is added if need be.
    pub fn entries(&self, range: std::ops::Range<usize>, wanted: Option<&Value>) -> Entries {
        let wanted = wanted.and_then(|value| entry_of(self.word(value)));
        let numbers = (range.start..range.end.min(self.entries.count())).chain(wanted);
        Entries(numbers.filter_map(|entry| Some((entry, self.entries.get(entry)?.get()?.clone()))).collect())
    }

    fn entry(&self, entry: usize) -> &Value {
        let find = || self.entries.get(entry)?.get();
        let fetch = || {
            let count = self.entries.count();
            self.catch_up(if entry < count { entry..entry + FETCHED.1 } else { entry..entry + FETCHED.0 }, None);
            find()
        };
        // Only a copy that has lost its link lacks an entry. Its run is halted, and what it computes is discarded.
        find().or_else(fetch).unwrap_or(&Value::Inf)
    }

    fn find_or_add(&self, view: View) -> Word {
        if self.authority.is_none() {
            return self.look_up(view, |view| Some(self.add(view.into()))).unwrap_or_default();
        }
        let fetch = || {
            let count = self.entries.count();
            self.catch_up(count..count + FETCHED.0, Some(view.into()));
            self.find(view)
        };
        self.find(view).or_else(fetch).unwrap_or_default()
    }

    fn add(&self, value: Value) -> usize {
        let (gaps, taken) = &self.gaps;
        match (taken.load(Relaxed) < gaps.len()).then(|| gaps.get(taken.fetch_add(1, Relaxed))).flatten() {
            Some(&gap) => {
                self.entries[gap as usize].get_or_init(|| value);
                gap as usize
            }
            None => self.entries.push(value.into()),
        }
    }

    /// `place` may give a value that has no word an entry.
    fn look_up(&self, view: View, place: impl FnOnce(View) -> Option<usize>) -> Option<Word> {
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

    fn catch_up(&self, range: std::ops::Range<usize>, wanted: Option<Value>) {
        let Some(mut authority) = self.authority.as_ref().map(|authority| lock(authority)) else { return };
        for (entry, value) in authority.fetch(range, wanted).into_iter().flat_map(|entries| entries.0) {
            (self.entries.count()..=entry).for_each(|_| _ = self.entries.push(OnceLock::new()));
            self.look_up(self.entries[entry].get_or_init(|| value).into(), |_| Some(entry));
        }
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

    impl Authority for Arc<Dictionary> {
        fn fetch(&mut self, entries: std::ops::Range<usize>, wanted: Option<Value>) -> Option<Entries> {
            Some(self.entries(entries, wanted.as_ref()))
        }
    }

    #[test]
    fn a_copy_agrees_with_its_authority_on_every_word() {
        let original = Arc::new(Dictionary::default());
        let words = original.row(&samples());
        let copy = Dictionary::following(Arc::new(Mutex::new(Arc::clone(&original))));
        for (&word, value) in words.iter().zip(samples()).rev() {
            assert_eq!(copy.value(word), value);
        }
        let word = copy.encode(View::Text("new"));
        assert_eq!(original.find(View::Text("new")), Some(word));
        assert_eq!(copy.keeping(&Held::default()).view(word), View::Text("new"));
    }
}
