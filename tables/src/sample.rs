//! The first rows of a table, split at each separator that it might use.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::finding::Finding;
use crate::records::{Cell, Dialect, Reader, next_line, trim};

pub const SAMPLED_ROWS: usize = 64;
const SEPARATORS: [u8; 4] = [b'\t', b',', b';', b'|'];

#[derive(Clone)]
pub struct Row<'a> {
    pub start: usize,
    pub end: usize,
    pub cells: Vec<Cell<'a>>,
    pub follows_blank: bool,
}

impl<'a> Row<'a> {
    /// A row of a format that has no separators, at a position that counts rows.
    pub fn of(texts: impl IntoIterator<Item = &'a str>, at: usize) -> Self {
        Row { start: at, end: at + 1, cells: texts.into_iter().map(Cell::bare).collect(), follows_blank: false }
    }

    pub fn text(&self, column: usize) -> &'a str {
        self.cells.get(column).map_or("", |cell| trim(cell.raw))
    }

    /// The columns in which it has something.
    pub fn filled(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.cells.len()).filter(|&column| !self.text(column).is_empty())
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.filled().map(|column| self.text(column))
    }

    /// How many cells it has, less any empty ones at its end.
    pub fn reach(&self) -> usize {
        self.filled().last().map_or(0, |column| column + 1)
    }
}

pub struct Sample<'a> {
    pub dialect: Dialect<'a>,
    /// Without blank rows and comments.
    pub rows: Vec<Row<'a>>,
    /// A row above all those that is written out, but whose cells are empty. It may be a row, or a header.
    pub leading_blank: Option<Row<'a>>,
    /// What cut the sample short.
    pub fault: Option<Finding>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a str, dialect: Dialect<'a>, start: usize) -> Self {
        let (mut reader, mut cells) = (Reader::new(text, dialect, start), Vec::new());
        let (mut sample, mut follows_blank) =
            (Sample { dialect, rows: Vec::new(), leading_blank: None, fault: None }, false);
        while reader.at < text.len() && sample.rows.len() < SAMPLED_ROWS {
            let start = reader.at;
            if let Err(fault) = reader.read(&mut cells) {
                sample.fault = Some(fault);
                break;
            }
            let row = || Row { start, end: reader.at, cells: cells.clone(), follows_blank };
            if !cells.iter().all(Cell::is_blank) {
                sample.rows.push(row());
                follows_blank = false;
                continue;
            }
            let is_written =
                |cell: &Cell| cell.is_quoted() || !dialect.has_quotes && (cells.len() > 1 || !cell.raw.is_empty());
            if sample.rows.is_empty() && sample.leading_blank.is_none() && cells.iter().any(is_written) {
                sample.leading_blank = Some(row());
            }
            // A row of `""` may be data.
            follows_blank |= cells.first().is_some_and(|cell| !cell.is_quoted());
        }
        sample
    }

    /// One sample for the dialect's separator and, if `may_differ`, one for each other that is in sight.
    pub fn all(text: &'a str, dialect: Dialect<'a>, start: usize, may_differ: bool) -> Vec<Self> {
        let first = Sample::new(text, dialect, start);
        let seen = next_line(text, first.rows.last().map_or(start, |row| row.end));
        let seen = if first.fault.is_some() { text } else { &text[..seen] };
        let others = SEPARATORS
            .into_iter()
            .filter(|&other| may_differ && other != dialect.separator && seen.as_bytes().contains(&other))
            .map(|separator| Sample::new(text, Dialect { separator, ..dialect }, start));
        [first].into_iter().chain(others).collect()
    }

    /// How well its separator explains the rows. `fits` says whether a number of cells is wanted.
    pub fn score(&self, is_default: bool, fits: &dyn Fn(usize) -> bool) -> (usize, bool, bool) {
        let widths = self.rows.iter().map(|row| row.cells.len());
        match commonest(widths.clone().filter(|&width| width > 1)) {
            Some((width, rows)) => (rows, true, fits(width)),
            // Any absent character splits rows into one cell each, so only the format's own may claim that.
            None if is_default && self.fault.is_none() && fits(1) => {
                // What stands above a blank row may be a title, which says nothing about the table.
                let title = self.rows.iter().take(4).rposition(|row| row.follows_blank).unwrap_or(0);
                (widths.len() - title, false, true)
            }
            None => (0, false, false),
        }
    }
}

/// The commonest width, or of two the earlier, and how many rows have it.
pub fn commonest(widths: impl Iterator<Item = usize> + Clone) -> Option<(usize, usize)> {
    let counted = widths.clone().dedup().map(|width| (width, widths.clone().filter(|&other| other == width).count()));
    counted.min_by_key(|&(_, rows)| Reverse(rows))
}

/// The separator that a first line such as `sep=;` gives to Excel, and where the next line starts.
pub fn separator_line(text: &str) -> Option<(u8, usize)> {
    let end = next_line(text, 0);
    let line = text[..end].trim_end_matches(['\n', '\r']);
    let (key, rest) = line.strip_prefix('"').unwrap_or(line).as_bytes().split_at_checked(4)?;
    let (&separator, rest) = rest.split_first()?;
    let is_bare = rest.iter().all(|&byte| byte == separator || byte == b'"' || byte == b' ');
    (key.eq_ignore_ascii_case(b"sep=") && separator.is_ascii() && separator != b'"' && is_bare)
        .then_some((separator, end))
}

pub fn separator_name(separator: u8) -> String {
    format!("\"{}\"", separator.escape_ascii())
}
