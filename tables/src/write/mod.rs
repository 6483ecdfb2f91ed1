//! Values → files that read back as the same values.

mod csv;
mod parquet;

pub use csv::{csv_cell, unguarded};
pub use parquet::write_parquet;
