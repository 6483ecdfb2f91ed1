//! The plan: plain, serializable data, and all that passes from the compiler to the runtime.

mod arithmetic;
mod builtin;
mod comparison;
mod constants;
mod dataflow;
mod doubt;
mod semantics;
mod table;
mod validate;
mod value;

pub use arithmetic::*;
pub use builtin::*;
pub use comparison::*;
pub use dataflow::*;
pub use doubt::*;
pub use semantics::*;
pub use table::*;
pub use value::*;
