//! Text → rows of cells.
//!
//! `csv-core` would not do: it cannot tell a quoted cell from a bare one, takes a quote after padding as text, and
//! lets an unclosed quote swallow the rows below it.

use memchr::{memchr, memchr2};
use tertium_diagnostics::{Code, Diagnostic};

use crate::finding::Finding;
use crate::limits::{CELL_BYTES, ROW_CELLS};

#[derive(Clone, Copy)]
pub struct Dialect<'a> {
    pub separator: u8,
    /// False in Soufflé's form, where a quote is a character like any other.
    pub has_quotes: bool,
    pub comment: Option<&'a str>,
    /// How the first line ends. In a quoted cell, this stands for LF.
    pub line_end: &'a str,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    /// Without padding and outer quotes, but with inner quotes still doubled.
    pub raw: &'a str,
    pub is_quoted: bool,
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn text<'s>(self, dialect: &Dialect, scratch: &'s mut String) -> &'s str
    where
        'a: 's,
    {
        let is_plain = !self.is_quoted || memchr2(b'"', b'\r', self.raw.as_bytes()).is_none();
        if is_plain { self.raw } else { self.unescaped(dialect, scratch) }
    }

    fn unescaped<'s>(self, dialect: &Dialect, scratch: &'s mut String) -> &'s str {
        scratch.clear();
        let mut rest = self.raw;
        while let Some(at) = memchr2(b'"', b'\r', rest.as_bytes()) {
            let (before, from) = rest.split_at(at);
            let (meant, after) = match (from.strip_prefix("\"\""), from.strip_prefix(dialect.line_end)) {
                (Some(after), _) => ("\"", after),
                (_, Some(after)) => ("\n", after),
                _ => from.split_at(1),
            };
            scratch.extend([before, meant]);
            rest = after;
        }
        scratch.push_str(rest);
        scratch
    }
}

pub fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\0' | '\u{feff}')
}

#[inline]
pub fn trim(text: &str) -> &str {
    let is_solid = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    let bytes = text.as_bytes();
    if is_solid(bytes.first()) && is_solid(bytes.last()) { text } else { text.trim_matches(is_padding) }
}

/// Where the line after the one that holds byte `at` starts.
pub fn next_line(text: &str, at: usize) -> usize {
    let rest = &text.as_bytes()[at..];
    memchr2(b'\n', b'\r', rest).map_or(text.len(), |end| at + end + 1 + usize::from(rest[end..].starts_with(b"\r\n")))
}

pub struct Reader<'a> {
    text: &'a str,
    dialect: Dialect<'a>,
    /// Where the next row starts.
    pub at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, dialect: Dialect<'a>, at: usize) -> Self {
        Reader { text, dialect, at }
    }

    /// Reads one row. A comment has no cells, and an empty line has one.
    #[inline]
    pub fn read(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<(), Finding> {
        let (bytes, row) = (self.text.as_bytes(), self.at);
        cells.clear();
        if self.dialect.comment.is_some_and(|mark| self.text[row..].starts_with(mark)) {
            self.at = next_line(self.text, row);
            return Ok(());
        }
        let mut start = row;
        loop {
            let mut end = self.cell_end(start);
            let mut raw = trim(&self.text[start..end]);
            let is_quoted = raw.starts_with('"') && self.dialect.has_quotes;
            if is_quoted {
                (raw, end) = self.quoted(start)?;
            }
            if raw.len() > CELL_BYTES || cells.len() == ROW_CELLS {
                return Err(too_large(start, raw));
            }
            cells.push(Cell { raw, is_quoted });
            start = end + 1;
            self.at = match bytes.get(end) {
                Some(&byte) if byte == self.dialect.separator => continue,
                Some(b'\r') if bytes.get(start) == Some(&b'\n') => start + 1,
                Some(_) => start,
                None => end,
            };
            return Ok(());
        }
    }

    /// The next separator or line end. Cells are too short for `memchr` to pay, so this tests eight bytes at a time.
    #[inline]
    fn cell_end(&self, mut at: usize) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let (bytes, separator) = (self.text.as_bytes(), self.dialect.separator);
        while let Some(eight) = bytes[at..].first_chunk() {
            let word = u64::from_le_bytes(*eight);
            // The lowest top bit that this sets is at the first byte equal to `wanted`.
            let equal = |wanted: u8| {
                let difference = word ^ (ONES * u64::from(wanted));
                difference.wrapping_sub(ONES) & !difference
            };
            let found = (equal(separator) | equal(b'\n') | equal(b'\r')) & (ONES << 7);
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        at + bytes[at..].iter().take_while(|byte| ![separator, b'\n', b'\r'].contains(byte)).count()
    }

    /// The inside of the quoted cell that starts at `start`, perhaps after padding, and where it ends.
    fn quoted(&self, start: usize) -> Result<(&'a str, usize), Finding> {
        let bytes = self.text.as_bytes();
        let first = start + bytes[start..].iter().take_while(|&&byte| byte != b'"').count() + 1;
        let mut close = first;
        loop {
            let Some(distance) = memchr(b'"', &bytes[close..]) else {
                return Err(self.bad_quote(start, "a quote opens on this line and is never closed"));
            };
            close += distance;
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            close += 2;
        }
        let (raw, end) = (&self.text[first..close], self.cell_end(close + 1));
        if !trim(&self.text[close + 1..end]).is_empty() {
            let message = match raw.contains(['\n', '\r']) {
                true => "a quote opens on this line, and the next quote, on a later line, does not end the cell",
                false => "a cell on this line goes on after its closing quote",
            };
            return Err(self.bad_quote(start, message));
        }
        Ok((raw, end))
    }

    #[cold]
    fn bad_quote(&self, at: usize, message: &str) -> Finding {
        let help = "put the whole cell in quotes, and double each quote inside it";
        let other = match self.dialect.separator {
            b'\t' => "; if quotes are plain text in this file, read it with [format=facts, header=true]",
            _ => "",
        };
        Finding::new(at, Code::TableShape, message, format!("{help}{other}"))
    }
}

#[cold]
fn too_large(at: usize, cell: &str) -> Finding {
    let help = "check that this file is a table, and that its quotes and line ends are in place";
    let fault = match cell.len() > CELL_BYTES {
        true => Diagnostic::limit("cell size", format!("a cell has more than {} MiB", CELL_BYTES >> 20), help),
        false => Diagnostic::limit("row width", format!("a row has more than {ROW_CELLS} cells"), help),
    };
    Finding::of(at, fault)
}
