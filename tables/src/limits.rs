//! The limits on a table's size. Each is far above real use, and stops a damaged file from taking all memory.

use tertium_diagnostics::Diagnostic;

pub const CELL_BYTES: usize = 16 << 20;

/// Cells in one row, whether they are loaded or not.
pub const ROW_CELLS: usize = 100_000;

/// Columns that are loaded, each of which is an argument.
pub const LOADED_COLUMNS: usize = 1000;

/// A file may always expand to this size.
pub const EXPANSION_BYTES: usize = 256 << 20;

/// Past [`EXPANSION_BYTES`], how many times its own size a file may expand to. Tables reach 3 to 30.
pub const EXPANSION_RATIO: usize = 200;

/// What a file of this size may expand to.
pub(crate) fn expanded_bytes(size: usize) -> usize {
    EXPANSION_BYTES.max(size.saturating_mul(EXPANSION_RATIO))
}

pub(crate) fn past_expansion(limit: &str, remedy: &str) -> Diagnostic {
    let message =
        format!("the file unpacks to over {} MiB and {EXPANSION_RATIO} times its size", EXPANSION_BYTES >> 20);
    Diagnostic::limit(limit, message, format!("if that is intended, {remedy}"))
}

pub(crate) fn past_cell_size(help: &str) -> Diagnostic {
    Diagnostic::limit("cell size", format!("a cell has more than {} MiB", CELL_BYTES >> 20), help)
}
