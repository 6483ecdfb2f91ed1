//! Diagnostics at a byte of a table. Lines are counted only for those that reach the user.

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic};

pub struct Finding(Box<(usize, Diagnostic)>);

impl Finding {
    pub fn new(at: usize, code: Code, message: impl Into<String>, help: impl Into<String>) -> Self {
        Finding::of(at, Diagnostic::new(code, message, help))
    }

    pub fn of(at: usize, diagnostic: Diagnostic) -> Self {
        Finding(Box::new((at, diagnostic)))
    }

    pub fn locate(self, path: &str, text: &str) -> Diagnostic {
        let (at, diagnostic) = *self.0;
        diagnostic.in_file(path, Some(line_at(text.as_bytes(), at)))
    }
}

pub fn stopped() -> Diagnostic {
    Diagnostic::new(Code::Stopped, "stopped while reading a table", "")
}

/// How many LF, CRLF and CR there are.
pub fn line_breaks(bytes: &[u8]) -> usize {
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n")).count()
}

pub fn line_at(bytes: &[u8], at: usize) -> usize {
    1 + line_breaks(&bytes[..at])
}

/// A cell as a message shows it.
pub fn shown(text: &str) -> String {
    let (start, rest) = text.split_at(text.floor_char_boundary(60));
    format!("`{start}{}`", if rest.is_empty() { "" } else { "…" })
}

pub fn listed<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut texts = texts.into_iter();
    let start = texts.by_ref().take(20).map(shown).join(", ");
    match texts.count() {
        0 => start,
        more => format!("{start} and {more} more"),
    }
}
