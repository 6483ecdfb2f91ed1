//! Exact answers for one ground program, under any semantics.
//!
//! One mechanism serves all seven. `rounds` turns the program into a *stage*: rules that are enforced or merely
//! available, and what it takes for an atom to be founded. `consequences` asks which values the stage's worlds have.
//! Where it is tiny, every set of atoms is tried. Otherwise `encode` writes it as a formula, for `search`.

mod blame;
mod consequences;
mod disjunctions;
mod encode;
mod formula;
mod ground;
mod lists;
mod loops;
mod minimality;
#[cfg(test)]
mod properties;
mod resolution;
mod rounds;
mod search;
mod sources;
mod stage;
mod supervisor;
#[cfg(test)]
mod testing;
mod tiny;
mod witnesses;
mod worlds;

pub use blame::blame;
pub use disjunctions::minimal_disjunctions;
pub use ground::*;
pub use resolution::by_resolution;
pub use rounds::{Request, Solution, is_satisfiable, solve, solve_for};
pub use supervisor::{Stopped, Supervisor};
pub use witnesses::{Sightings, Witnesses};
pub use worlds::Worlds;
