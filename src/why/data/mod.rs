//! The rules that bear on a goal, the rows that one run gives them, and joins over those rows.

mod join;
mod rows;
mod rules;

pub use join::{Flow, Match, Reading, is_arithmetic};
pub use rows::Rows;
pub use rules::Rules;
