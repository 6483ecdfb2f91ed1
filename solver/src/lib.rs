//! Exact answers for one ground program, under any semantics.
//!
//! One mechanism serves all seven. [`rounds`] turns the program into a *stage*: rules that are
//! enforced or merely available, and what it takes for an atom to be founded. The worlds of a stage
//! come from direct enumeration where it is tiny, and from a SAT solver otherwise.

mod blame;
mod cardinality;
mod disjunctions;
mod ground;
mod resolution;
mod rounds;
mod sat;
mod search;
mod stage;
mod tiny;
mod unfounded;

pub use blame::blame;
pub use disjunctions::minimal_disjunctions;
pub use ground::*;
pub use resolution::by_resolution;
pub use rounds::{Solution, is_satisfiable, solve};
pub use sat::{Stopped, Supervisor};
pub use search::Worlds;
