//! Which predicates are definite, which the outputs need, and how each will be settled.

mod dependencies;
mod implied;

pub use dependencies::{Dependencies, components};
pub use implied::{add_implied_rules, add_open_world_choices, variable_types};
