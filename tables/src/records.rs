//! Text → rows of cells.
//!
//! `csv-core` would not do: it cannot tell a quoted cell from a bare one, takes a quote after padding as text, and
//! lets an unclosed quote swallow the rows below it.

use memchr::{memchr, memchr2, memchr3};
use tertium_diagnostics::{Code, Diagnostic};

use crate::finding::Finding;
use crate::limits::{CELL_BYTES, ROW_CELLS, past_cell_size};

#[derive(Clone, Copy)]
pub struct Dialect<'a> {
    pub separator: u8,
    /// False in Soufflé's form, where quotes and padding are characters like any other.
    pub has_quotes: bool,
    pub comment: Option<&'a str>,
    /// How the first line ends. In a quoted cell, this stands for LF.
    pub line_end: &'a str,
    /// Whether the file starts with a byte-order mark, as a spreadsheet's may.
    pub has_mark: bool,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    /// Without padding and outer quotes, but with inner quotes still doubled.
    pub raw: &'a str,
    form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Bare,
    /// In Soufflé's form, with its padding kept.
    Padded,
    Quoted,
    /// With doubled quotes inside.
    Escaped,
    /// With line breaks inside, and perhaps doubled quotes.
    Wrapped,
}

impl<'a> Cell<'a> {
    pub fn bare(raw: &'a str) -> Self {
        Cell { raw, form: Form::Bare }
    }

    #[inline]
    pub fn is_bare(&self) -> bool {
        self.form == Form::Bare
    }

    #[inline]
    pub fn is_quoted(&self) -> bool {
        self.form >= Form::Quoted
    }

    #[inline]
    pub fn is_padded(&self) -> bool {
        self.form == Form::Padded
    }

    pub fn is_wrapped(&self) -> bool {
        self.form == Form::Wrapped
    }

    /// Whether it is empty, or only padding outside quotes.
    #[inline]
    pub fn is_blank(&self) -> bool {
        if self.is_quoted() { self.raw.is_empty() } else { trim(self.raw).is_empty() }
    }

    #[inline]
    pub fn text<'s>(self, dialect: &Dialect, scratch: &'s mut String) -> &'s str
    where
        'a: 's,
    {
        if self.form <= Form::Quoted { self.raw } else { self.unescaped(dialect, scratch) }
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
    /// Whether a cell of the last row holds a line break.
    pub is_wrapped: bool,
    /// Whether the text ended inside a quoted cell, which more text might close.
    pub is_cut_short: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, dialect: Dialect<'a>, at: usize) -> Self {
        Reader { text, dialect, at, is_wrapped: false, is_cut_short: false }
    }

    /// Reads one row. A comment has no cells, and an empty line has one.
    #[inline(never)]
    pub fn read(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<(), Finding> {
        let (bytes, row) = (self.text.as_bytes(), self.at);
        cells.clear();
        self.is_wrapped = false;
        if self.dialect.comment.is_some_and(|mark| self.text[row..].starts_with(mark)) {
            self.at = next_line(self.text, row);
            return Ok(());
        }
        let mut start = row;
        loop {
            let mut end = self.cell_end(start);
            let (mut raw, mut form) = (trim(&self.text[start..end]), Form::Bare);
            if !self.dialect.has_quotes {
                if raw.len() < end - start {
                    (raw, form) = (self.padded(row, start, end), Form::Padded);
                }
            } else if raw.starts_with('"') {
                (raw, form, end) = self.quoted(start)?;
                self.is_wrapped |= form == Form::Wrapped;
            }
            if raw.len() > CELL_BYTES || cells.len() == ROW_CELLS {
                return Err(too_large(start, raw));
            }
            cells.push(Cell { raw, form });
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

    /// A cell with its padding, but without the byte-order mark that a joined file has at the start of a row.
    #[cold]
    fn padded(&self, row: usize, start: usize, end: usize) -> &'a str {
        let exact = &self.text[start..end];
        if start == row { exact.trim_start_matches('\u{feff}') } else { exact }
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
    fn quoted(&mut self, start: usize) -> Result<(&'a str, Form, usize), Finding> {
        let bytes = self.text.as_bytes();
        let first = start + bytes[start..].iter().take_while(|&&byte| byte != b'"').count() + 1;
        let (mut close, mut form) = (first, Form::Quoted);
        loop {
            let rest = &bytes[close..];
            let Some(distance) =
                (if form == Form::Wrapped { memchr(b'"', rest) } else { memchr3(b'"', b'\n', b'\r', rest) })
            else {
                self.is_cut_short = bytes.len() - first <= CELL_BYTES;
                let end = if self.is_cut_short {
                    "is never closed"
                } else {
                    "is not closed within the limit on a cell's size"
                };
                return Err(self.bad_quote(start, &format!("a quote opens on this line and {end}")));
            };
            close += distance;
            if bytes[close] != b'"' {
                form = Form::Wrapped;
                continue;
            }
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            (close, form) = (close + 2, form.max(Form::Escaped));
        }
        let (raw, end) = (&self.text[first..close], self.cell_end(close + 1));
        if end > close + 1 && !trim(&self.text[close + 1..end]).is_empty() {
            let message = match form == Form::Wrapped {
                true => "a quote opens on this line, and the next quote, on a later line, does not end the cell",
                false => "a cell on this line goes on after its closing quote",
            };
            return Err(self.bad_quote(start, message));
        }
        Ok((raw, form, end))
    }

    #[cold]
    fn bad_quote(&self, at: usize, message: &str) -> Finding {
        Finding::new(at, Code::TableShape, message, quoting_help(self.dialect.separator))
    }
}

pub fn quoting_help(separator: u8) -> String {
    let other = match separator {
        b'\t' => "; if quotes are plain text in this file, read it with [format=facts, header=true]",
        _ => "",
    };
    format!("put the whole cell in quotes, and double each quote inside it{other}")
}

#[cold]
fn too_large(at: usize, cell: &str) -> Finding {
    let help = "check that this file is a table, and that its quotes and line ends are in place";
    let fault = match cell.len() > CELL_BYTES {
        true => past_cell_size(help),
        false => Diagnostic::limit("row width", format!("a row has more than {ROW_CELLS} cells"), help),
    };
    Finding::of(at, fault)
}
