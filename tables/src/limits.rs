//! The limits on a table's size. Each is far above real use, and stops a damaged file from taking all memory.

pub const CELL_BYTES: usize = 16 << 20;

/// Cells in one row, whether they are loaded or not.
pub const ROW_CELLS: usize = 100_000;

/// Columns that are loaded, each of which is an argument.
pub const LOADED_COLUMNS: usize = 1000;

/// A gzip file may always unpack to this size.
pub const GZIP_BYTES: usize = 256 << 20;

/// Past [`GZIP_BYTES`], how many times its own size a gzip file may unpack to. Tables reach 3 to 30.
pub const GZIP_RATIO: usize = 200;
