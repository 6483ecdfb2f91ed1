//! Makes a question to a live database cost what its answer needs, and not what the database holds.
//!
//! `standing` has the rules read the rows that the live run keeps anyway. `slices` finds which stored rows the plan reads.

mod slices;
mod standing;

pub use slices::{Slice, Slices, slices};
pub use standing::{Standing, lean_on_answers, merge_outputs};
