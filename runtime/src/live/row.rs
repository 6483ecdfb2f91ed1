//! Inline rows. Each type costs build time, so there are two fixed widths and a fallback.

use std::hash::Hash;

use differential_dataflow::ExchangeData;

use crate::rows::Word;

pub trait Row: ExchangeData + Hash {
    fn collect(words: impl Iterator<Item = Word>) -> Self;
    fn get(&self, column: usize) -> Word;
}

/// Two columns, which compare and hash as one machine word. The first is the high half.
impl Row for u64 {
    #[inline]
    fn collect(mut words: impl Iterator<Item = Word>) -> Self {
        let high = words.next().unwrap_or(0);
        u64::from(high) << 32 | u64::from(words.next().unwrap_or(0))
    }

    #[inline]
    fn get(&self, column: usize) -> Word {
        (if column == 0 { self >> 32 } else { *self }) as Word
    }
}

impl Row for (u64, u64) {
    #[inline]
    fn collect(words: impl Iterator<Item = Word>) -> Self {
        let mut words = words.fuse();
        (u64::collect(&mut words), u64::collect(&mut words))
    }

    #[inline]
    fn get(&self, column: usize) -> Word {
        if column < 2 { self.0.get(column) } else { self.1.get(column - 2) }
    }
}

/// Inline up to eight columns, and on the heap past that.
pub type Wide = smallvec::SmallVec<[Word; 8]>;

impl Row for Wide {
    #[inline]
    fn collect(words: impl Iterator<Item = Word>) -> Self {
        words.collect()
    }

    #[inline]
    fn get(&self, column: usize) -> Word {
        self[column]
    }
}

/// Evaluates `$body` with `$name` as the narrowest live operators that hold `$width` columns.
macro_rules! with_live_operators {
    ($width:expr, $name:ident => $body:expr) => {
        match $width {
            ..=2 => {
                type $name = crate::live::Live<u64>;
                $body
            }
            3..=4 => {
                type $name = crate::live::Live<(u64, u64)>;
                $body
            }
            _ => {
                type $name = crate::live::Live<crate::live::Wide>;
                $body
            }
        }
    };
}

pub(crate) use with_live_operators;
