//! Exact answers for one ground program, under any semantics.
//!
//! One mechanism serves all seven. `rounds` turns the program into a *stage*: rules that are enforced or merely
//! available, and what it takes for an atom to be founded. `consequences` asks which values the stage's worlds have.
//! Where it is tiny, every set of atoms is tried. Otherwise `encode` writes it as a formula, for `search`.
//! `weighing` keeps the best of those worlds, and finds what they add to totals.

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
mod weighing;
mod witnesses;
mod worlds;

pub use blame::blame;
pub use disjunctions::minimal_disjunctions;
pub use ground::*;
pub use resolution::by_resolution;
pub use rounds::{Request, Solution, is_satisfiable, solve, solve_for};
pub use supervisor::{Stopped, Supervisor};
pub use weighing::{
    Fold, Listing, Outcome, Question, Scales, Terms, Weighed, attaining, best_worlds, cheapest_with, gcd, weigh,
};
pub use witnesses::{Sightings, Witnesses};
pub use worlds::Worlds;

fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
