//! Cells → typed words.

use std::collections::BTreeSet;

use itertools::Itertools;
use tertium_diagnostics::{Code, counted, nearest};
use tertium_plan::Value;

use crate::finding::{Finding, line_breaks, shown, stopped};
use crate::layout::Layout;
use crate::numbers::{Integer, integer, is_decimal, is_number, may_be_thousands, printed_integer, whole_decimal};
use crate::quotes::Stray;
use crate::recent::Recent;
use crate::records::{Cell, Reader, trim};
use crate::repeats::{Repeat, Repeats};
use crate::sample::separator_name;
use crate::tally::Tally;
use crate::write::unguarded;
use crate::{Chunk, Interner, Kind, Request};

const CHUNK_ROWS: usize = 1 << 14;

pub struct Column<'a> {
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

impl Column<'_> {
    fn admits(&self, text: &str) -> bool {
        match self.kind {
            Kind::Any | Kind::Text => true,
            Kind::Int => is_number(text),
            Kind::Enumerated { members, .. } => members.contains(&text.into()),
        }
    }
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
        Piece { chunks: Vec::new(), tally: Tally::new(arity), end, lines }
    }

    pub fn append(&mut self, mut next: Piece) {
        let lines = next.chunks.iter_mut().flat_map(|chunk| &mut chunk.lines);
        lines.for_each(|line| *line = line.saturating_add(self.lines));
        self.chunks.append(&mut next.chunks);
        (self.end, self.lines) = (next.end, self.lines.saturating_add(next.lines));
        self.tally.add(next.tally);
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
    pub columns: Vec<Column<'a>>,
    /// Only under a bare header do needless quotes mean something, so only there is the output guard taken off.
    has_guards: bool,
    repeats: Repeats<'a>,
    /// Whether a row that is equal to the header may be data.
    pub may_hold_header: bool,
    /// Whether every loaded column admits empty text.
    may_be_empty: bool,
}

impl<'a, I: Interner> Table<'a, I> {
    pub fn new(request: &'a Request<'a>, layout: &'a Layout<'a>, interner: &'a I) -> Self {
        let word = |value: &Value| match value {
            Value::Int(number) => Some(interner.int(*number)),
            Value::Text(text) => Some(interner.text(text)),
            _ => None,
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
        let columns = layout.picks.iter().enumerate().map(column).collect_vec();
        let has_guards = !layout.header.is_empty() && !layout.is_header_quoted;
        let may_hold_header =
            layout.are_names_values && columns.iter().all(|column| column.admits(layout.header[column.pick]));
        let (repeats, may_be_empty) = (Repeats::of(&layout.header), columns.iter().all(|column| column.admits("")));
        Table { request, layout, interner, columns, has_guards, repeats, may_hold_header, may_be_empty }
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
            if !self.repeats.is_plain_row(&cells) && self.skips(&cells, at, &mut piece.tally)? {
                continue;
            }
            if reader.is_wrapped {
                self.check_quotes(&cells, &text[at..reader.at], at, &mut piece.tally)?;
            }
            let blame = |fault| self.blame(fault, &cells, &text[at..reader.at], at);
            if cells.len() != layout.width || !layout.vacant.is_empty() {
                self.check_shape(&cells, at).map_err(blame)?;
            }
            let mut is_missing = |&pick: &usize| {
                let text = trim(cells[pick].text(&layout.dialect, &mut scratch));
                missing.iter().any(|mark| mark == text)
            };
            if !missing.is_empty() && layout.picks.iter().any(&mut is_missing) {
                piece.tally.missing.at(at);
                continue;
            }
            for column in &self.columns {
                let word = self.word(column, cells[column.pick], at, &mut scratch, recent, &mut piece.tally);
                chunk.words.push(word.map_err(blame)?);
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

    #[inline(always)]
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
        let guarded = if cell.is_quoted() && self.has_guards { unguarded(text) } else { None };
        let number = match (column.kind, guarded) {
            (Kind::Int, _) => match integer(trim(text)) {
                Integer::No => whole_decimal(trim(text)).map_or(Integer::No, |whole| {
                    if whole.is_rounded {
                        tally.rounded.at(at);
                    }
                    whole.value
                }),
                number => number,
            },
            (_, Some(meant)) => {
                tally.unguarded.at(at);
                text = meant;
                Integer::No
            }
            (Kind::Text, _) => Integer::No,
            _ => match printed_integer(text) {
                // Soufflé's form keeps the padding of text, but a padded integer is still one.
                Integer::No if cell.is_padded() => printed_integer(trim(text)),
                number => number,
            },
        };
        let word = match number {
            Integer::Fits(number) => self.interner.int(number),
            Integer::No if matches!(column.kind, Kind::Text) => recent.word(text, self.interner),
            Integer::No if !(matches!(column.kind, Kind::Int) || column.is_ordered && is_decimal(trim(text))) => {
                if column.is_ordered {
                    tally.ordered_text[column.argument].at(at);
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

    /// Whether the line is blank or the header again, and so no row.
    #[inline(never)]
    fn skips(&self, cells: &[Cell], at: usize, tally: &mut Tally) -> Result<bool, Finding> {
        if cells.iter().all(Cell::is_blank) {
            return Ok(!self.is_row_of_empty_text(cells, at, tally));
        }
        self.repeats.find(cells).map_or(Ok(false), |repeat| self.skips_repeat(repeat, at, tally))
    }

    /// Whether a row of blank cells is loaded. It may also be a gap between rows.
    #[cold]
    fn is_row_of_empty_text(&self, cells: &[Cell], at: usize, tally: &mut Tally) -> bool {
        let layout = self.layout;
        let fits = cells.len() == layout.width && self.may_be_empty;
        let (is_row, is_in_doubt) = match cells {
            [cell] if !layout.dialect.has_quotes && cell.raw.is_empty() => (false, fits && !layout.numeric[0]),
            _ if !layout.dialect.has_quotes => (fits, false),
            _ if !cells.iter().any(|cell| cell.is_quoted()) => (false, false),
            _ if !layout.is_header_quoted || (cells.len(), layout.width) == (1, 1) => (true, false),
            // A writer that quotes every cell does so in blank rows too.
            _ => (false, fits),
        };
        if is_in_doubt {
            tally.blanks.at(at);
        }
        is_row
    }

    #[cold]
    fn skips_repeat(&self, repeat: Repeat, at: usize, tally: &mut Tally) -> Result<bool, Finding> {
        match repeat {
            Repeat::Same => tally.repeated_headers.at(at),
            Repeat::Reordered if self.may_hold_header => {}
            Repeat::Reordered => {
                let help = "if exports were joined, load each with an `#input` of its own; \
                            if the first line is data, give `#input` the option [header=false]";
                return Err(Finding::new(
                    at,
                    Code::TableHeader,
                    "this line has the header's names in another order",
                    help,
                ));
            }
        }
        Ok(!self.may_hold_header)
    }

    #[inline(never)]
    fn check_quotes(&self, cells: &[Cell], row: &str, at: usize, tally: &mut Tally) -> Result<(), Finding> {
        tally.wrapped += 1;
        match Stray::find(self.layout, cells, row) {
            Some(stray) if Stray::is_certain(self.layout) => return Err(stray.error(self.layout, at)),
            Some(stray) if stray.is_ditto => tally.dittos.at(at),
            Some(_) => tally.strays.at(at),
            None => {}
        }
        Ok(())
    }

    /// A stray quote is the cause of whatever else is wrong with its row.
    #[cold]
    fn blame(&self, fault: Finding, cells: &[Cell], row: &str, at: usize) -> Finding {
        Stray::find(self.layout, cells, row).map_or(fault, |stray| stray.error(self.layout, at))
    }

    fn check_shape(&self, cells: &[Cell], at: usize) -> Result<(), Finding> {
        let Layout { width, other_width, ref vacant, ref header, dialect, .. } = *self.layout;
        let is_filled = |&&column: &&usize| cells.get(column).is_some_and(|cell| !cell.is_blank());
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
            None if cells.iter().any(|cell| {
                cell.is_wrapped() || cell.is_quoted() && cell.raw.as_bytes().first() == Some(&dialect.separator)
            }) =>
            {
                "a quote on this line may have joined cells or lines that it should not; if it is part of the text, \
                 put its cell in quotes and double it"
                    .to_owned()
            }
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
    pub fn column_name(&self, column: &Column) -> String {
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
        let number = whole_decimal(text).map_or(Integer::No, |whole| whole.value);
        let is_int = matches!(column.kind, Kind::Int);
        let (message, help) = if integer(text) == Integer::TooLarge || is_int && number == Integer::TooLarge {
            (format!("{cell} in {name} is too large for a 64-bit integer"), "declare the column as `text`".to_owned())
        } else if !is_int {
            let message =
                format!("{cell} in {name} would be text, but the program orders or computes with that column");
            let help = match number {
                Integer::Fits(_) => "if all its numbers are whole, declare the column as `int`".to_owned(),
                _ => format!("there are no decimals: {SCALE}, or declare the column as `text` to order it as text"),
            };
            (message, help)
        } else if may_be_thousands(text) {
            let message =
                format!("{cell} in {name} is ambiguous: its mark may be a decimal point or set off thousands");
            (message, format!("{SCALE}, or declare the column as `text`"))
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
}

fn as_text(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
