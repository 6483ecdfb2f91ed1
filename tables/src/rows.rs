//! Delimited text → rows of words.

use std::ops::Range;

use tertium_diagnostics::{Code, counted};

use crate::blocks::Block;
use crate::cells::{CHUNK_ROWS, Rows};
use crate::cells::{Column, Counts, Skip, Typed, Typer};
use crate::finding::{Finding, line_breaks, shown, stopped};
use crate::job::Job;
use crate::layout::Layout;
use crate::numbers::{Integer, is_number, printed_integer};
use crate::quotes::Stray;
use crate::recent::Recent;
use crate::records::{Cell, Reader, trim};
use crate::repeats::{Repeat, Repeats};
use crate::sample::separator_name;
use crate::tally::Tally;
use crate::write::unguarded;
use crate::{Kind, Request, Watcher};

/// The rows of a stretch of the text.
pub struct Piece {
    pub rows: Rows,
    pub tally: Tally,
    /// Where the next row starts.
    pub end: usize,
    /// The line breaks before `end`, if lines are kept. They and the rows' lines count from the stretch's start.
    lines: usize,
}

impl Piece {
    pub fn empty(arity: usize, end: usize, lines: usize) -> Self {
        Piece { rows: Rows::new(arity), tally: Tally::default(), end, lines }
    }

    pub fn append(&mut self, mut next: Piece) {
        let (lines, before) = (next.rows.chunks.iter_mut().flat_map(|chunk| &mut chunk.lines), self.lines.try_into());
        lines.for_each(|line| *line = line.saturating_add(before.unwrap_or(u32::MAX)));
        (self.end, self.lines) = (next.end, self.lines + next.lines);
        self.rows.append(next.rows);
        self.tally.add(next.tally);
    }

    fn advance(&mut self, text: &str, end: usize) {
        (self.end, self.lines) = (end, self.lines + line_breaks(&text.as_bytes()[self.end..end]));
    }

    /// For a whole block's rows, whose lines are the file's already. Makes all that was counted go by lines too.
    pub fn located(mut self, layout: &Layout, block: &Block) -> Self {
        self.rows.counts.move_to(&|at| block.line_at(at));
        self.tally.locate(layout, block);
        Piece { lines: 0, ..self }
    }
}

pub struct Table<'a> {
    pub request: &'a Request<'a>,
    pub layout: &'a Layout<'a>,
    watcher: &'a dyn Watcher,
    pub typer: Typer<'a>,
    /// Only under a bare header do needless quotes mean something, so only there is the output guard taken off.
    has_guards: bool,
    repeats: Repeats<'a>,
    /// Whether a row that is equal to the header may be data.
    pub may_hold_header: bool,
    /// Whether every loaded column admits empty text.
    may_be_empty: bool,
    /// The columns of the file in which a missing cell skips the row.
    required: Vec<usize>,
}

impl<'a> Table<'a> {
    pub fn new(job: &Job<'a>, layout: &'a Layout<'a>) -> Self {
        let (Job { request, watcher, .. }, typer) = (*job, job.typer(&layout.picks, &layout.header));
        let is_required = |column: &&Column| !column.wanted.is_optional && !request.options.missing.is_empty();
        Table {
            request,
            layout,
            watcher,
            has_guards: !layout.header.is_empty() && !layout.is_header_quoted,
            repeats: Repeats::of(&layout.header),
            may_hold_header: layout.may_hold_header(&typer.columns),
            may_be_empty: typer.columns.iter().all(|column| column.admits("")),
            required: typer.columns.iter().filter(is_required).map(|column| column.pick).collect(),
            typer,
        }
    }

    /// Reads the rows that start in `stretch`. Unless the text `is_last`, it stops at a row that goes on past its end.
    pub fn read(
        &self,
        text: &str,
        stretch: Range<usize>,
        is_last: bool,
        recent: &mut Recent,
    ) -> Result<Piece, Finding> {
        if self.watcher.is_halted() {
            return Err(Finding::of(stretch.start, stopped()));
        }
        let (layout, columns, keep_lines) = (self.layout, &self.typer.columns[..], self.request.keep_lines);
        let (mut reader, mut cells, mut scratch) =
            (Reader::new(text, layout.dialect, stretch.start), Vec::new(), String::new());
        let mut piece = Piece::empty(columns.len(), stretch.start, 0);
        piece.rows.open.words.reserve_exact((CHUNK_ROWS * columns.len()).min(stretch.len() / 2));
        while reader.at < stretch.end {
            let at = reader.at;
            match reader.read(&mut cells) {
                Ok(()) => {}
                Err(_) if reader.is_cut_short && !is_last => {
                    reader.at = at;
                    break;
                }
                Err(fault) => return Err(fault),
            }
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
            if self.required.iter().any(|&pick| self.typer.is_mark(cells[pick].text(&layout.dialect, &mut scratch))) {
                piece.rows.counts.skip(Skip::Marked, at);
                piece.rows.skip();
                continue;
            }
            let mut is_whole = true;
            for column in columns {
                let (cell, counts) = (cells[column.pick], &mut piece.rows.counts);
                let word = match cell.is_bare() {
                    true => self.typer.written(column, cell.raw, at, recent, counts),
                    false => {
                        let text = cell.text(&layout.dialect, &mut scratch);
                        self.word(column, (cell, text), at, recent, counts, &mut piece.tally)
                    }
                };
                match word.map_err(blame)? {
                    Some(word) => piece.rows.open.words.push(word),
                    None => is_whole = false,
                }
            }
            if !is_whole {
                piece.rows.skip();
                continue;
            }
            if keep_lines {
                piece.advance(text, at);
            }
            piece.rows.keep(keep_lines.then_some(piece.lines));
            piece.tally.last_row = Some(at);
        }
        piece.rows.close_chunk();
        if keep_lines {
            piece.advance(text, reader.at);
        }
        Ok(Piece { end: reader.at, ..piece })
    }

    /// For a cell in quotes, or with its padding kept.
    #[inline(never)]
    fn word(
        &self,
        column: &Column,
        (cell, text): (Cell, &str),
        at: usize,
        recent: &mut Recent,
        counts: &mut Counts,
        tally: &mut Tally,
    ) -> Typed {
        let is_untyped = matches!(column.wanted.kind, Kind::Any | Kind::Enumerated { .. });
        if cell.is_quoted()
            && self.has_guards
            && (is_untyped || matches!(column.wanted.kind, Kind::Text))
            && let Some(meant) = unguarded(text)
        {
            tally.unguarded.at(at);
            return self.typer.exact_text(column, meant, at, recent, &mut counts.columns[column.argument]);
        }
        // Soufflé's form keeps the padding of text, but a padded integer is still one.
        let is_integer = is_untyped && cell.is_padded() && printed_integer(trim(text)) != Integer::No;
        self.typer.written(column, if is_integer { trim(text) } else { text }, at, recent, counts)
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
        match Stray::find(self.layout.shape(), cells, row) {
            Some(stray) if Stray::is_certain(self.layout.shape()) => return Err(stray.error(self.layout.shape(), at)),
            Some(stray) if stray.is_ditto => tally.dittos.at(at),
            Some(_) => tally.strays.at(at),
            None => {}
        }
        Ok(())
    }

    /// A stray quote is the cause of whatever else is wrong with its row.
    #[cold]
    fn blame(&self, fault: Finding, cells: &[Cell], row: &str, at: usize) -> Finding {
        Stray::find(self.layout.shape(), cells, row).map_or(fault, |stray| stray.error(self.layout.shape(), at))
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
            None if (width, cells.len(), dialect.separator) == (1, 2, b',')
                && cells.iter().all(|it| is_number(it.raw)) =>
            {
                "if the comma is a decimal mark, give `#input` the option [separator=\";\"]".to_owned()
            }
            None if dialect.has_quotes => {
                format!("put any cell that holds a {separator} in quotes, or remove the extra cells")
            }
            None => format!("remove the extra cells; in this format no cell can hold a {separator}"),
        };
        Err(Finding::new(at, Code::TableShape, message, help))
    }
}
