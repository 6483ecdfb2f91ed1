//! Cells → typed words.

use std::collections::BTreeSet;

use itertools::Itertools;
use tertium_diagnostics::{Code, counted, nearest};
use tertium_plan::Value;

use crate::finding::{Finding, line_breaks, listed, shown, stopped};
use crate::layout::Layout;
use crate::numbers::{Integer, integer, is_decimal, is_number, printed_integer};
use crate::recent::Recent;
use crate::records::{Cell, Reader, trim};
use crate::sample::separator_name;
use crate::write::unguarded;
use crate::{Chunk, Interner, Kind, Request, header};

const CHUNK_ROWS: usize = 1 << 14;

struct Column<'a> {
    argument: usize,
    /// Its position in the file.
    pick: usize,
    /// Its name in the program.
    declared: Option<&'a str>,
    kind: &'a Kind,
    is_ordered: bool,
    /// The words of an enumerated type, sorted.
    members: Vec<u32>,
}

/// How often something happened, and the byte at which it first did.
#[derive(Clone, Copy, Default)]
struct Seen {
    count: usize,
    first: usize,
}

impl Seen {
    fn once(at: usize) -> Self {
        Seen { count: 1, first: at }
    }

    fn add(&mut self, later: Seen) {
        self.first = if self.count == 0 { later.first } else { self.first };
        self.count += later.count;
    }
}

/// What the user should hear about once the table is loaded.
pub struct Tally {
    missing: Seen,
    unguarded: Seen,
    /// For each argument, its text cells if it is ordered.
    ordered_text: Vec<Seen>,
    last_row: Option<usize>,
    rows: usize,
}

/// The rows of a stretch of the text.
pub struct Piece {
    pub chunks: Vec<Chunk>,
    pub tally: Tally,
    /// Where the next row starts.
    pub end: usize,
    /// The line breaks before `end`, if lines are kept. They and the rows' lines count from the stretch's start.
    pub lines: u32,
}

impl Piece {
    pub fn empty(arity: usize, end: usize, lines: u32) -> Self {
        let (none, ordered_text) = (Seen::default(), vec![Seen::default(); arity]);
        let tally = Tally { missing: none, unguarded: none, ordered_text, last_row: None, rows: 0 };
        Piece { chunks: Vec::new(), tally, end, lines }
    }

    pub fn append(&mut self, mut next: Piece) {
        let lines = next.chunks.iter_mut().flat_map(|chunk| &mut chunk.lines);
        lines.for_each(|line| *line = line.saturating_add(self.lines));
        self.chunks.append(&mut next.chunks);
        (self.end, self.lines) = (next.end, self.lines.saturating_add(next.lines));
        let (tally, next) = (&mut self.tally, next.tally);
        tally.missing.add(next.missing);
        tally.unguarded.add(next.unguarded);
        tally.ordered_text.iter_mut().zip(next.ordered_text).for_each(|(seen, later)| seen.add(later));
        tally.last_row = next.last_row.or(tally.last_row);
        tally.rows += next.rows;
    }

    fn advance(&mut self, text: &str, end: usize) {
        let breaks = line_breaks(&text.as_bytes()[self.end..end]);
        (self.end, self.lines) = (end, self.lines.saturating_add(breaks.try_into().unwrap_or(u32::MAX)));
    }

    fn push(&mut self, mut chunk: Chunk) {
        if chunk.rows > 0 {
            chunk.words.shrink_to_fit();
            self.tally.rows += chunk.rows;
            self.chunks.push(chunk);
        }
    }
}

pub struct Table<'a, I> {
    pub request: &'a Request<'a>,
    pub layout: &'a Layout<'a>,
    interner: &'a I,
    columns: Vec<Column<'a>>,
    /// Only under a bare header do needless quotes mean something, so only there is the output guard taken off.
    has_guards: bool,
}

impl<'a, I: Interner> Table<'a, I> {
    pub fn new(request: &'a Request<'a>, layout: &'a Layout<'a>, interner: &'a I) -> Self {
        let word = |value: &Value| match value {
            Value::Int(number) => Some(interner.int(*number)),
            Value::Text(text) => Some(interner.text(text)),
            Value::Inf | Value::Sup => None,
        };
        let column = |(argument, &pick): (usize, _)| {
            let wanted = layout.schema.map(|schema| &schema.columns[argument]);
            let kind = wanted.map_or(&Kind::Any, |column| &column.kind);
            let (members, is_ordered) = match kind {
                Kind::Enumerated { members, .. } => (members.iter().filter_map(word).sorted().collect(), false),
                _ => (Vec::new(), wanted.is_some_and(|column| column.is_ordered)),
            };
            let declared = wanted.and_then(|column| column.name.as_deref());
            Column { argument, pick, declared, kind, is_ordered, members }
        };
        let columns = layout.picks.iter().enumerate().map(column).collect();
        let has_guards = !layout.header.is_empty() && !layout.is_header_quoted;
        Table { request, layout, interner, columns, has_guards }
    }

    /// Reads the rows that start in `start..until`.
    pub fn read(&self, text: &str, start: usize, until: usize, recent: &mut Recent) -> Result<Piece, Finding> {
        if self.interner.is_halted() {
            return Err(Finding::of(start, stopped()));
        }
        let (layout, arity, missing) = (self.layout, self.columns.len(), &self.request.options.missing);
        let (mut reader, mut cells, mut scratch) =
            (Reader::new(text, layout.dialect, start), Vec::new(), String::new());
        let new_chunk = |at: usize| {
            let words = Vec::with_capacity((CHUNK_ROWS * arity).min(until.saturating_sub(at) / 2));
            Chunk { words, ..Chunk::default() }
        };
        let (mut piece, mut chunk) = (Piece::empty(arity, start, 0), new_chunk(start));
        while reader.at < until {
            let at = reader.at;
            reader.read(&mut cells)?;
            if cells.iter().all(|cell| cell.raw.is_empty() && (!cell.is_quoted || layout.is_header_quoted)) {
                continue;
            }
            if cells.len() != layout.width || !layout.vacant.is_empty() {
                self.check_shape(&cells, at)?;
            }
            let mut is_missing = |&pick: &usize| {
                let text = trim(cells[pick].text(&layout.dialect, &mut scratch));
                missing.iter().any(|mark| mark == text)
            };
            if !missing.is_empty() && layout.picks.iter().any(&mut is_missing) {
                piece.tally.missing.add(Seen::once(at));
                continue;
            }
            for column in &self.columns {
                chunk.words.push(self.word(column, cells[column.pick], at, &mut scratch, recent, &mut piece.tally)?);
            }
            if self.request.keep_lines {
                piece.advance(text, at);
                chunk.lines.push(piece.lines);
            }
            piece.tally.last_row = Some(at);
            chunk.rows += 1;
            if chunk.rows == CHUNK_ROWS {
                piece.push(std::mem::replace(&mut chunk, new_chunk(reader.at)));
            }
        }
        piece.push(chunk);
        if self.request.keep_lines {
            piece.advance(text, reader.at);
        }
        Ok(Piece { end: reader.at, ..piece })
    }

    #[inline]
    fn word(
        &self,
        column: &Column,
        cell: Cell,
        at: usize,
        scratch: &mut String,
        recent: &mut Recent,
        tally: &mut Tally,
    ) -> Result<u32, Finding> {
        let mut text = cell.text(&self.layout.dialect, scratch);
        let guarded = if cell.is_quoted && self.has_guards { unguarded(text) } else { None };
        let number = match (column.kind, guarded) {
            (Kind::Int, _) => integer(trim(text)),
            (_, Some(meant)) => {
                tally.unguarded.add(Seen::once(at));
                text = meant;
                Integer::No
            }
            (Kind::Text, _) => Integer::No,
            _ => printed_integer(text),
        };
        let word = match number {
            Integer::Fits(number) => self.interner.int(number),
            Integer::No if matches!(column.kind, Kind::Text) => recent.word(text, self.interner),
            Integer::No if !matches!(column.kind, Kind::Int) && !(column.is_ordered && is_decimal(trim(text))) => {
                if column.is_ordered {
                    tally.ordered_text[column.argument].add(Seen::once(at));
                }
                recent.word(text, self.interner)
            }
            _ => return Err(self.not_an_integer(column, trim(text), at)),
        };
        match column.kind {
            Kind::Enumerated { name, members } if column.members.binary_search(&word).is_err() => {
                let start = &text[..text.floor_char_boundary(200)];
                let value = if let Integer::Fits(number) = number { number.into() } else { start.into() };
                Err(self.not_a_member(column, name, members, &value, at))
            }
            _ => Ok(word),
        }
    }

    fn check_shape(&self, cells: &[Cell], at: usize) -> Result<(), Finding> {
        let Layout { width, other_width, ref vacant, ref header, dialect, .. } = *self.layout;
        let is_filled = |&&column: &&usize| cells.get(column).is_some_and(|cell| !cell.raw.is_empty());
        let stray = vacant.iter().find(is_filled);
        if let Some(&column) = stray.filter(|&&column| column < width && cells.len() == width) {
            let message = format!("{} is in column {}, which is empty above", shown(cells[column].raw), column + 1);
            let help = "remove the cell, or choose the columns to load on `#input`, as in [columns=(1, 2)]";
            return Err(Finding::new(at, Code::TableShape, message, help));
        }
        if stray.is_none() && [width, other_width].contains(&cells.len()) {
            return Ok(());
        }
        let others = if header.is_empty() { "other rows have" } else { "the header has" };
        let message = format!("this row has {}, but {others} {width}", counted(cells.len(), "cell"));
        let separator = separator_name(dialect.separator);
        let help = match ["#", "%", "//"].into_iter().find(|mark| cells[0].raw.starts_with(mark)) {
            Some(mark) => format!("if it is a comment, give `#input` the option [comment=\"{mark}\"]"),
            None if cells.len() < width => {
                format!("add the lacking cells, each after a {separator}, or remove the row")
            }
            None if dialect.has_quotes => {
                format!("put any cell that holds a {separator} in quotes, or remove the extra cells")
            }
            None => format!("remove the extra cells; in this format no cell can hold a {separator}"),
        };
        Err(Finding::new(at, Code::TableShape, message, help))
    }

    /// By the file's name for it, or else the program's.
    fn column_name(&self, column: &Column) -> String {
        let in_header = self.layout.header.get(column.pick).copied().filter(|name| !name.is_empty());
        match in_header.or(column.declared) {
            Some(name) => format!("column {}", shown(name)),
            None => format!("column {}", column.pick + 1),
        }
    }

    #[cold]
    fn not_a_member(
        &self,
        column: &Column,
        kind: &str,
        members: &BTreeSet<Value>,
        value: &Value,
        at: usize,
    ) -> Finding {
        let needed =
            column.declared.map(|name| format!(", as the column `{name}` of `{}` requires", self.request.name));
        let message = format!("`{value}` is not of type `{kind}`{}", needed.unwrap_or_default());
        let help = match as_text(value).and_then(|text| nearest(text, members.iter().filter_map(as_text))) {
            Some(near) => format!("did you mean `{}`?", Value::from(near)),
            None => format!("correct the value, or add it to `#type {kind}`"),
        };
        Finding::new(at, Code::OutsideType, message, help)
    }

    #[cold]
    fn not_an_integer(&self, column: &Column, text: &str, at: usize) -> Finding {
        const SCALE: &str = "write plain integers, in a smaller unit such as cents if need be";
        let (name, cell) = (self.column_name(column), shown(text));
        let skip = |mark: &str| format!("give `#input` the option [missing={mark:?}] to skip such rows");
        let (message, help) = if integer(text) == Integer::TooLarge {
            (format!("{cell} in {name} is too large for a 64-bit integer"), "declare the column as `text`".to_owned())
        } else if !matches!(column.kind, Kind::Int) {
            let message =
                format!("{cell} in {name} would be text, but the program orders or computes with that column");
            (message, format!("there are no decimals: {SCALE}, or declare the column as `text` to order it as text"))
        } else if text.is_empty() {
            (format!("the cell in {name} is empty, but must be an integer"), format!("fill it in, or {}", skip("")))
        } else {
            let help = match is_decimal(text) {
                true => format!("{SCALE}, or declare the column as `text`"),
                false if self.layout.header.is_empty() && at == self.layout.start => {
                    "if this line is a header, give `#input` the option [header=true]".to_owned()
                }
                false => {
                    let mark = if text.len() <= 20 { text } else { "n/a" };
                    format!("correct it, declare the column as `text`, or {}", skip(mark))
                }
            };
            (format!("{cell} in {name} is not an integer"), help)
        };
        Finding::new(at, Code::TableCell, message, help)
    }

    pub fn notes(&self, tally: &Tally, text: &str) -> Vec<Finding> {
        let mut notes = Vec::new();
        let Tally { missing, unguarded, .. } = tally;
        if missing.count > 0 {
            let marks =
                listed(self.request.options.missing.iter().map(|mark| if mark.is_empty() { "\"\"" } else { mark }));
            let (rows, name) = (counted(missing.count, "row"), self.request.name);
            let message = format!("skipped {rows} of `{name}` with a missing cell ({marks}), starting here");
            notes.push(Finding::new(missing.first, Code::SkippedRows, message, ""));
        }
        if unguarded.count > 0 {
            let message = format!("took the guarding `'` off {}, starting here", counted(unguarded.count, "cell"));
            let help = "CSV output marks text that looks like a formula or an integer in this way";
            notes.push(Finding::new(unguarded.first, Code::Guessed, message, help));
        }
        for (column, seen) in self.columns.iter().zip(&tally.ordered_text) {
            if (1..tally.rows).contains(&seen.count) {
                let (name, cells) = (self.column_name(column), counted(seen.count, "text cell"));
                let message =
                    format!("{name} is ordered or computed with, but has {cells} among its integers, starting here");
                let help =
                    "text sorts after every integer; declare the column's type, or skip such rows with `missing`";
                notes.push(Finding::new(seen.first, Code::Guessed, message, help));
            }
        }
        notes.extend(tally.last_row.filter(|&at| tally.rows > 1 && self.is_totals(text, at)).map(|at| {
            Finding::new(
                at,
                Code::Guessed,
                "the last row was loaded, though it looks like totals",
                "if it is, remove it",
            )
        }));
        notes
    }

    fn is_totals(&self, text: &str, at: usize) -> bool {
        let mut cells = Vec::new();
        let is_label = |cell: &Cell| {
            ["total", "totals", "grandtotal"].iter().any(|label| header::letters(cell.raw).eq(label.chars()))
        };
        Reader::new(text, self.layout.dialect, at).read(&mut cells).is_ok()
            && cells.iter().find(|cell| !cell.raw.is_empty()).is_some_and(is_label)
            && cells.iter().any(|cell| is_number(cell.raw))
    }
}

fn as_text(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
