//! One thread's memory of the short texts that it last interned.
//!
//! Columns of codes and names repeat a few values, and threads would spend their time on the dictionary's locks.

use tertium_catalog::{Dictionary, View};

/// It starts small, since setting up all the slots would cost a table of few short texts more than they save.
const FIRST_SLOTS: usize = 1 << 7;
const MOST_SLOTS: usize = 1 << 15;
const GROWTH: usize = 16;

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The first and last bytes, which with the length are the whole text.
    ends: [u64; 2],
    length: u32,
    word: u32,
}

/// Aligned, as each thread counts its misses in its own.
#[derive(Clone)]
#[repr(align(64))]
pub struct Recent {
    slots: Vec<Slot>,
    misses: usize,
}

impl Default for Recent {
    fn default() -> Self {
        Recent { slots: vec![Slot::default(); FIRST_SLOTS], misses: 0 }
    }
}

impl Recent {
    pub fn forget(&mut self) {
        self.slots.fill(Slot::default());
    }

    #[inline]
    pub fn word(&mut self, text: &str, dictionary: &Dictionary) -> u32 {
        let Some(ends) = ends(text.as_bytes()) else { return dictionary.encode(View::Text(text)) };
        let hash =
            (ends[0].wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ ends[1]).wrapping_mul(0xf135_7aea_2e62_a9c5);
        let (at, length) = ((hash >> (64 - MOST_SLOTS.ilog2())) as usize & (self.slots.len() - 1), text.len() as u32);
        let slot = &mut self.slots[at];
        if (slot.ends, slot.length) == (ends, length) {
            return slot.word;
        }
        let word = dictionary.encode(View::Text(text));
        (*slot, self.misses) = (Slot { ends, length, word }, self.misses + 1);
        if self.misses > self.slots.len() && self.slots.len() < MOST_SLOTS {
            self.slots = vec![Slot::default(); GROWTH * self.slots.len()];
        }
        word
    }
}

/// For 1 to 16 bytes. Two reads that may overlap are quicker than a copy of unknown length.
#[inline]
fn ends(bytes: &[u8]) -> Option<[u64; 2]> {
    Some(match bytes.len() {
        1..4 => [u16::from_le_bytes([bytes[0], bytes[bytes.len() / 2]]).into(), bytes[bytes.len() - 1].into()],
        4..8 => [*bytes.first_chunk()?, *bytes.last_chunk()?].map(|four| u32::from_le_bytes(four).into()),
        8..=16 => [*bytes.first_chunk()?, *bytes.last_chunk()?].map(u64::from_le_bytes),
        _ => return None,
    })
}
