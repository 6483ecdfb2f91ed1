//! What the user should hear about once a table is loaded.

use tertium_diagnostics::{Code, counted};

use crate::Interner;
use crate::finding::{Finding, listed};
use crate::names::letters;
use crate::numbers::is_number;
use crate::quotes::Stray;
use crate::records::{Cell, Reader};
use crate::rows::Table;

/// Among this many cells with line breaks, one may look like rows by chance.
const CHANCE: usize = 10;

/// How often something happened, and the byte at which it first did.
#[derive(Clone, Copy, Default)]
pub struct Seen {
    count: usize,
    first: usize,
}

impl Seen {
    pub fn at(&mut self, at: usize) {
        self.add(Seen { count: 1, first: at });
    }

    fn add(&mut self, later: Seen) {
        self.first = if self.count == 0 { later.first } else { self.first };
        self.count += later.count;
    }
}

#[derive(Default)]
pub struct Tally {
    pub missing: Seen,
    pub unguarded: Seen,
    /// Integers whose last digits an exponent stands for.
    pub rounded: Seen,
    /// Rows that were skipped as blank, though they could be rows of empty text.
    pub blanks: Seen,
    pub repeated_headers: Seen,
    /// Rows of several lines, and those among them that hide rows behind ditto marks or other quotes.
    pub wrapped: usize,
    pub dittos: Seen,
    pub strays: Seen,
    /// For each argument, its text cells if it is ordered.
    pub ordered_text: Vec<Seen>,
    pub last_row: Option<usize>,
    pub rows: usize,
}

impl Tally {
    pub fn new(arity: usize) -> Self {
        Tally { ordered_text: vec![Seen::default(); arity], ..Tally::default() }
    }

    pub fn add(&mut self, later: Tally) {
        self.missing.add(later.missing);
        self.unguarded.add(later.unguarded);
        self.rounded.add(later.rounded);
        self.blanks.add(later.blanks);
        self.repeated_headers.add(later.repeated_headers);
        self.wrapped += later.wrapped;
        self.dittos.add(later.dittos);
        self.strays.add(later.strays);
        self.ordered_text.iter_mut().zip(later.ordered_text).for_each(|(seen, later)| seen.add(later));
        self.last_row = later.last_row.or(self.last_row);
        self.rows += later.rows;
    }

    pub fn notes(&self, table: &Table<impl Interner>, text: &str) -> Vec<Finding> {
        let (request, layout, mut notes) = (table.request, table.layout, Vec::new());
        let row_at = |at: usize| {
            let (mut reader, mut cells) = (Reader::new(text, layout.dialect, at), Vec::new());
            reader.read(&mut cells).ok().map(|()| (cells, &text[at..reader.at]))
        };
        let strays = Some(self.strays).filter(|strays| strays.count * CHANCE > self.wrapped);
        for seen in strays.into_iter().chain([self.dittos]).filter(|seen| seen.count > 0) {
            let stray = row_at(seen.first).and_then(|(cells, row)| Stray::find(layout, &cells, row));
            notes.extend(stray.map(|stray| stray.warning(layout, seen.first, seen.count - 1)));
        }
        let mut note = |seen: Seen, code: Code, message: String, help: &str| {
            if seen.count > 0 {
                notes.push(Finding::new(seen.first, code, format!("{message}, starting here"), help));
            }
        };

        let marks = listed(request.options.missing.iter().map(|mark| if mark.is_empty() { "\"\"" } else { mark }));
        let rows = counted(self.missing.count, "row");
        let message = format!("skipped {rows} of `{}` with a missing cell ({marks})", request.name);
        note(self.missing, Code::SkippedRows, message, "");

        let rows = counted(self.repeated_headers.count, "row");
        if !table.may_hold_header {
            let help = "if exports were joined, keep only the first header; \
                        if the first line is data, give `#input` the option [header=false]";
            note(self.repeated_headers, Code::SkippedRows, format!("skipped {rows} equal to the header"), help);
        } else if request.options.header.is_none() {
            let help = "if exports were joined, keep only the first header; \
                        otherwise say whether there is one on `#input`, with [header=true] or [header=false]";
            note(self.repeated_headers, Code::Guessed, format!("loaded {rows} equal to the header"), help);
        }

        if layout.dialect.has_quotes {
            let message = format!("skipped {} in which every cell is `\"\"`", counted(self.blanks.count, "row"));
            let help =
                "remove blank rows; to load such a row as empty text, take the header's first name out of quotes";
            note(self.blanks, Code::SkippedRows, message, help);
        } else if self.last_row.is_some_and(|last| self.blanks.first < last) {
            let message = format!("skipped {}", counted(self.blanks.count, "empty line"));
            let help =
                "remove empty lines; to load empty text in a table of one column, write it as `\"\"` in a CSV file";
            note(self.blanks, Code::Guessed, message, help);
        }

        let message = format!("took the guarding `'` off {}", counted(self.unguarded.count, "cell"));
        let help = "CSV output marks text that looks like a formula or an integer in this way";
        note(self.unguarded, Code::Guessed, message, help);

        let message =
            format!("the last digits of {} may have been rounded off", counted(self.rounded.count, "integer"));
        let help =
            "a spreadsheet saves 123456789012 as `1.23457E+11`; format the column as whole numbers, and save again";
        note(self.rounded, Code::Guessed, message, help);

        for (column, &seen) in table.columns.iter().zip(&self.ordered_text) {
            if (1..self.rows).contains(&seen.count) {
                let (name, cells) = (table.column_name(column), counted(seen.count, "text cell"));
                let message = format!("{name} is ordered or computed with, but has {cells} among its integers");
                let help =
                    "text sorts after every integer; declare the column's type, or skip such rows with `missing`";
                note(seen, Code::Guessed, message, help);
            }
        }
        if let Some(at) = self.last_row
            && self.rows > 1
            && row_at(at).is_some_and(|(cells, _)| is_totals(&cells))
        {
            let message = "the last row was loaded, though it looks like totals";
            notes.push(Finding::new(at, Code::Guessed, message, "if it is, remove it"));
        }
        notes
    }
}

fn is_totals(cells: &[Cell]) -> bool {
    let is_label =
        |cell: &Cell| ["total", "totals", "grandtotal"].iter().any(|label| letters(cell.raw).eq(label.chars()));
    cells.iter().find(|cell| !cell.is_blank()).is_some_and(is_label) && cells.iter().any(|cell| is_number(cell.raw))
}
