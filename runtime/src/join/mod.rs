//! The one join: a batch of one atom's rows against the indexes of all the others.
//!
//! It holds no intermediate rows, and needs no statistics. Wherever several atoms could come next, each row goes to
//! the one in which it has the fewest matches, and the others then only check.
//!
//! The product of the atoms' changes is the join's change. So the same code follows changes: those of each atom meet
//! the atoms before it as they are now, and those after it as they were.

mod probing;
mod routes;

pub use probing::{Probing, Shards};
pub use routes::Routes;

#[cfg(test)]
mod tests;
