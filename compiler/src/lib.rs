//! Compiles Tertium programs to dataflow plans. It knows nothing of timely, and reads no rows.

pub mod analyse;
pub mod check;
pub mod desugar;
pub mod diagnostic;
pub mod limits;
pub mod program;
mod syntax;
