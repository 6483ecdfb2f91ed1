//! Which predicates are definite, which the outputs need, and how each will be settled.

mod dependencies;
mod gates;
mod implied;
mod methods;
mod normal;

pub use dependencies::{Dependencies, components};
pub use implied::{add_implied_rules, variable_types};
pub use methods::{Analysis, Method};
