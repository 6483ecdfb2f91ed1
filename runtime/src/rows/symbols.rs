//! Values as 32-bit words.
//!
//! An integer of 31 bits is its own word. Any other value is an index into an append-only table.
//! Equal values have equal words, but order must come from [`Symbols::compare`].

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::{Mutex, OnceLock};

use hashbrown::HashTable;
use tertium_plan::Value;

use crate::monitor::lock;

pub type Word = u32;

const INDEXED: Word = 1 << 31;
const ZERO: i64 = 1 << 30;
const SHARDS: usize = 64;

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

/// The process whose table this one copies, so that a word means the same everywhere.
pub trait Authority: Send {
    /// Has `wanted` added there, and returns entries from index `known` on. Nothing if the link is gone.
    fn fetch(&mut self, known: usize, wanted: Option<Value>) -> Option<Vec<Value>>;
}

/// Aligned so that threads loading a table do not fight over a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<HashTable<(u32, Word)>>);

pub struct Symbols {
    values: boxcar::Vec<Value>,
    shards: Vec<Shard>,
    hasher: foldhash::fast::RandomState,
    authority: OnceLock<Mutex<Box<dyn Authority>>>,
}

impl Default for Symbols {
    fn default() -> Self {
        let shards = (0..SHARDS).map(|_| Shard::default()).collect();
        Symbols { values: boxcar::Vec::new(), shards, hasher: Default::default(), authority: OnceLock::new() }
    }
}

impl Symbols {
    /// Makes this table, which must be empty, a copy of another that grows on demand.
    pub(crate) fn follow(&self, authority: Box<dyn Authority>) {
        let _ = self.authority.set(Mutex::new(authority));
    }

    #[inline]
    pub fn int(&self, number: i64) -> Word {
        if (-ZERO..ZERO).contains(&number) { (number + ZERO) as Word } else { self.indexed(View::Int(number)) }
    }

    pub fn text(&self, text: &str) -> Word {
        self.indexed(View::Text(text))
    }

    pub fn word(&self, value: &Value) -> Word {
        match value {
            Value::Int(number) => self.int(*number),
            _ => self.indexed(value.into()),
        }
    }

    #[inline]
    pub fn view(&self, word: Word) -> View<'_> {
        if word < INDEXED { View::Int(i64::from(word) - ZERO) } else { self.entry(word).into() }
    }

    pub fn value(&self, word: Word) -> Value {
        if word < INDEXED { self.view(word).into() } else { self.entry(word).clone() }
    }

    pub fn values(&self, words: &[Word]) -> Vec<Value> {
        words.iter().map(|&word| self.value(word)).collect()
    }

    #[inline]
    pub fn compare(&self, left: Word, right: Word) -> Ordering {
        if left | right < INDEXED || left == right { left.cmp(&right) } else { self.view(left).cmp(&self.view(right)) }
    }

    /// Whether words like this one are ordered among themselves as their values are.
    pub fn is_inline(word: Word) -> bool {
        word < INDEXED
    }

    pub(crate) fn entries_from(&self, first: usize, most: usize) -> Vec<Value> {
        (first..).map_while(|index| self.values.get(index).cloned()).take(most).collect()
    }

    fn entry(&self, word: Word) -> &Value {
        loop {
            if let Some(value) = self.values.get((word - INDEXED) as usize) {
                return value;
            }
            if !self.catch_up(None) {
                // The run has been halted, and what it computes from here on is discarded.
                return &Value::Inf;
            }
        }
    }

    fn indexed(&self, view: View) -> Word {
        let is_copy = self.authority.get().is_some();
        loop {
            if let Some(word) = self.find(view, !is_copy) {
                return word;
            }
            if !self.catch_up(Some(view.into())) {
                return 0;
            }
        }
    }

    fn find(&self, view: View, add: bool) -> Option<Word> {
        let hash = self.hasher.hash_one(view);
        // Entries keep 32 bits of hash, so that growing the table reads no text.
        let (short, spread) = (hash as u32, |short: u32| u64::from(short) * 0x1_0000_0001);
        let mut shard = lock(&self.shards[(hash >> 32) as usize % SHARDS].0);
        if let Some(&(_, word)) = shard.find(spread(short), |&(other, word)| other == short && self.view(word) == view)
        {
            return Some(word);
        }
        add.then(|| {
            let word = INDEXED + self.values.push(view.into()) as Word;
            shard.insert_unique(spread(short), (short, word), |entry| spread(entry.0));
            word
        })
    }

    fn catch_up(&self, wanted: Option<Value>) -> bool {
        let Some(mut authority) = self.authority.get().map(lock) else { return false };
        let Some(entries) = authority.fetch(self.values.count(), wanted) else { return false };
        for value in &entries {
            self.find(value.into(), true);
        }
        true
    }
}
