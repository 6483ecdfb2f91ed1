//! Rows of 32-bit words, and what is computed from one row or one group of them.

mod aggregate;
mod arena;
mod batch;
mod set;
mod symbols;
mod transform;

pub use aggregate::Group;
pub use arena::Arena;
pub use batch::{BATCH_ROWS, Batch, Batches, as_routed, hash_words, route, to_first_worker};
pub use set::RowSet;
pub use symbols::{Authority, Symbols, View, Word};
pub use transform::{Failure, Operand, Prepared};

/// A row of any width, as the key of a map.
pub type Key = smallvec::SmallVec<[Word; 4]>;
