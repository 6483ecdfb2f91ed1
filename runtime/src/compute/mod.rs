//! What is computed from one row, or from one group of rows.

mod aggregate;
mod columns;
mod combine;
mod condense;
mod transform;
mod window;

pub use aggregate::Group;
pub use combine::{Excess, combined, common_scale};
pub use condense::condensed;
pub use transform::{Failure, Operand, Prepared, passes};
pub use window::window_results;
