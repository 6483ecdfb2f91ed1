//! Values → CSV cells that read back as themselves, and that no spreadsheet runs.

use std::io::Write;

use tertium_plan::View;

use crate::numbers::{Integer, printed_integer};
use crate::records::trim;

/// Appends one cell. It reads back from a file with LF line ends and a header whose first name is not quoted.
/// Without `guards_formulas`, text is written as it is, and may read back as an integer.
pub fn csv_cell(value: View, guards_formulas: bool, out: &mut Vec<u8>) {
    let text = match value {
        View::Text(text) => text,
        View::Null => return,
        View::Int(number) => return out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
        // Writing to a vector cannot fail.
        other => return drop(write!(out, "{other}")),
    };
    let is_guarded = guards_formulas && needs_guard(text);
    if !is_guarded && !needs_quotes(text) {
        return out.extend_from_slice(text.as_bytes());
    }
    out.extend_from_slice(if is_guarded { b"\"'" } else { b"\"" });
    for byte in text.bytes() {
        if byte == b'"' {
            out.push(byte);
        }
        out.push(byte);
    }
    out.push(b'"');
}

/// The text that [`csv_cell`] was given, if this quoted cell bears its guard.
#[inline]
pub fn unguarded(text: &str) -> Option<&str> {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest))
}

/// Whether it would be taken for a formula or an integer, or for such text under a guard.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@'])
        || printed_integer(text) != Integer::No
}

/// Any separator that a reader might detect needs them, as does `#`, which often starts a comment.
fn needs_quotes(text: &str) -> bool {
    text.is_empty()
        || text.starts_with('#')
        || trim(text).len() != text.len()
        || text.bytes().any(|byte| matches!(byte, b',' | b';' | b'|' | b'"' | b'\t' | b'\n' | b'\r' | 0x1a))
}
