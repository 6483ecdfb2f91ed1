//! Reads tables and text files as people really save them, and refuses what is ambiguous.
//!
//! A file is unpacked (`file`) and decoded (`encoding`) whole. Its first rows (`sample`) settle the header and the
//! columns (`layout`), and then threads (`pieces`) split the rest into cells (`records`) and type them (`rows`).

mod discover;
mod encoding;
mod file;
mod finding;
mod header;
mod layout;
pub mod limits;
mod numbers;
mod pieces;
mod recent;
mod records;
mod rows;
mod sample;
mod write;

use std::collections::BTreeSet;

use tertium_compiler::program::{PredicateId, Program};
use tertium_diagnostics::{Diagnostic, Place};
use tertium_plan::TableOptions;

pub use discover::{Found, discover};
pub use write::csv_cell;

use encoding::Purpose;
use finding::Finding;

/// Turns values into words. Equal values must get equal words, and unequal values unequal ones.
pub trait Interner: Sync {
    fn int(&self, number: i64) -> u32;
    fn text(&self, text: &str) -> u32;
    /// Once this is true, loading soon stops with an error.
    fn is_halted(&self) -> bool;
}

pub struct Request<'a> {
    pub program: &'a Program,
    /// The predicate's name. The table's width chooses among its arities.
    pub name: &'a str,
    pub path: &'a str,
    pub options: &'a TableOptions,
    /// The `#input` line, if there is one.
    pub place: Option<&'a Place>,
    /// The columns whose values are ordered or computed with.
    pub ordered: &'a BTreeSet<(PredicateId, usize)>,
    pub threads: usize,
    pub keep_lines: bool,
}

#[derive(Debug, Default)]
pub struct Chunk {
    pub rows: usize,
    /// The rows, end to end.
    pub words: Vec<u32>,
    /// The line on which each row starts, if lines are kept.
    pub lines: Vec<u32>,
}

#[derive(Debug)]
pub struct Loaded {
    /// Absent where the file is empty and nothing else says.
    pub arity: Option<usize>,
    /// In the file's order, with any duplicates. None is empty.
    pub chunks: Vec<Chunk>,
    pub notes: Vec<Diagnostic>,
}

impl Request<'_> {
    /// Puts a fault that is not in the file's content at the `#input` line.
    fn blame(&self, fault: Diagnostic) -> Diagnostic {
        match self.place {
            Some(place) => fault.at(place.clone()),
            None => fault.in_file(self.path, None),
        }
    }
}

/// Reads one table. The rows, and the error if there is one, are the same for any number of threads.
pub fn load(request: &Request, interner: &impl Interner) -> Result<Loaded, Diagnostic> {
    let path = request.path;
    let chosen = request.options.encoding.as_deref().map(encoding::named).transpose();
    let chosen = chosen.and_then(|chosen| layout::check_options(request).map(|()| chosen));
    let chosen = chosen.map_err(|fault| request.blame(fault))?;
    let bytes = file::read(path).map_err(|fault| request.blame(fault))?;
    let bytes = file::unpack(bytes, path, &|| interner.is_halted())?;
    let (text, guess) = encoding::decode(bytes, path, Purpose::Table(chosen))?;

    let locate = |finding: Finding| finding.locate(path, &text);
    let mut notes = Vec::new();
    let (arity, chunks) = match layout::find(request, &text, &mut notes).map_err(locate)? {
        layout::Content::Rows(layout) => {
            let table = rows::Table::new(request, &layout, interner);
            let read = pieces::read(&table, &text).map_err(locate)?;
            notes.extend(table.notes(&read.tally, &text));
            (Some(layout.picks.len()), read.chunks)
        }
        layout::Content::Nothing(arity) => (arity, Vec::new()),
        layout::Content::EmptyTuple => {
            (Some(0), vec![Chunk { rows: 1, words: Vec::new(), lines: vec![1; request.keep_lines.into()] }])
        }
    };
    Ok(Loaded { arity, chunks, notes: guess.into_iter().chain(notes.into_iter().map(locate)).collect() })
}

/// The text of a program or a plan.
pub fn read_text(path: &str) -> Result<String, Diagnostic> {
    decode(file::read(path)?, path)
}

/// The same for bytes in hand. Errors call them `name`.
pub fn decode(bytes: Vec<u8>, name: &str) -> Result<String, Diagnostic> {
    Ok(encoding::decode(file::unpack(bytes, name, &|| false)?, name, Purpose::Program)?.0)
}
