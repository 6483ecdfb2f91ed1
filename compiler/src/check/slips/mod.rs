//! Warnings for what is legal, but most likely not what was meant.
//!
//! A false alarm teaches people to ignore warnings, so each of these keeps silent where a sound reading is plausible.

mod amounts;
mod flow;
mod kinds;
mod lower_case;
mod spelling;
mod totals;
mod unnamed;

use tertium_diagnostics::Diagnostic;

pub use spelling::misspelt_variables;
pub use totals::{merged_rows, totalled_predicates};
pub use unnamed::unnamed_predicates;

use crate::limits::with_deep_stack;
use crate::program::{PredicateId, Program};
use crate::syntax::continues_word;

/// What the stored facts and disjunctions hold.
pub trait Contents {
    /// Nothing, while a table of the predicate has not been read.
    fn column(&self, predicate: PredicateId, column: usize) -> Option<StoredColumn>;

    /// Whether any stored row may have this text.
    fn has_text(&self, text: &str) -> bool;
}

#[derive(Clone, Default)]
pub struct StoredColumn {
    pub has_integers: bool,
    /// One of its texts, if it has any.
    pub text: Option<String>,
    /// Its name in a table's header.
    pub header: Option<String>,
}

/// The warnings that depend on what is stored. The program must have passed [`check`](super::check).
pub fn check_contents(program: &Program, contents: &dyn Contents) -> Vec<Diagnostic> {
    with_deep_stack(|| [lower_case::check(program, contents), kinds::check(program, contents)].concat())
}

/// The names and variables in a piece of a program, but for those in quotes.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split('"').step_by(2).flat_map(|part| part.split(|character| !continues_word(character)))
}
