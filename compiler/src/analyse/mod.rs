//! Which predicates are definite, which the outputs need, and how each will be settled.

mod analysis;
mod demand;
mod dependencies;
mod existential;
mod gates;
mod implied;
mod methods;
mod normal;
mod one_of;
mod rewriting;
mod stand_ins;
mod totals;

/// The predicate that each helper works for.
pub type Owners = std::collections::BTreeMap<crate::program::PredicateId, crate::program::PredicateId>;

pub use analysis::Analysis;
pub use dependencies::{Dependencies, components};
pub use implied::{add_implied_rules, variable_types};
pub use methods::Method;
pub use rewriting::{Block, Rewriting};
pub use totals::{Reading, Total, Totals};
