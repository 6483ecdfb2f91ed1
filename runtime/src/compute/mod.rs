//! What is computed from one row, or from one group of rows.

mod aggregate;
mod transform;
mod window;

pub use aggregate::Group;
pub use transform::{Failure, Operand, Prepared, passes};
pub use window::window_results;
