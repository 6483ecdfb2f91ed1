//! Reads tables and text files as people really save them, and refuses what is ambiguous.
//!
//! A file is unpacked (`file`) and decoded (`encoding`) whole. Its first rows (`sample`) settle the header and the
//! columns (`layout`), and then threads (`pieces`) split the rest into cells (`records`) and type them (`rows`).
//! Rows that are in doubt (`quotes`, `repeats`) are counted on the way, and reported once (`tally`).

mod discover;
mod encoding;
mod file;
mod finding;
mod header;
mod layout;
pub mod limits;
mod names;
mod numbers;
mod pieces;
mod quotes;
mod recent;
mod records;
mod repeats;
mod rows;
mod sample;
mod schema;
mod tally;
mod write;

use tertium_diagnostics::{Diagnostic, Place};
use tertium_plan::TableOptions;

pub use discover::{Found, discover};
pub use schema::{Column, Kind, Schema};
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
    /// The predicate's name.
    pub name: &'a str,
    /// One for each arity that the name has, among which the table's width chooses. With none, any width will do.
    pub schemas: &'a [Schema],
    pub path: &'a str,
    pub options: &'a TableOptions,
    /// The `#input` line, if there is one.
    pub place: Option<&'a Place>,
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
    /// The header's name for each loaded column, which may be empty. Absent where the file has no header.
    pub header: Option<Vec<String>>,
    /// In the file's order, with any duplicates. None is empty.
    pub chunks: Vec<Chunk>,
    pub notes: Vec<Diagnostic>,
}

impl<'a> Request<'a> {
    fn schema(&self, arity: usize) -> Option<&'a Schema> {
        self.schemas.iter().find(|schema| schema.arity() == arity)
    }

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
    let has_mark = encoding_rs::Encoding::for_bom(&bytes).is_some();
    let (text, guess) = encoding::decode(bytes, path, Purpose::Table(chosen))?;

    let locate = |finding: Finding| finding.locate(path, &text);
    let mut notes = Vec::new();
    let (arity, header, chunks) = match layout::find(request, &text, has_mark, &mut notes).map_err(locate)? {
        layout::Content::Rows(layout) => {
            let table = rows::Table::new(request, &layout, interner);
            let read = pieces::read(&table, &text).map_err(locate)?;
            notes.extend(read.tally.notes(&table, &text));
            (Some(layout.picks.len()), layout.loaded_names(), read.chunks)
        }
        layout::Content::Nothing(arity) => (arity, None, Vec::new()),
        layout::Content::EmptyTuple => {
            (Some(0), None, vec![Chunk { rows: 1, words: Vec::new(), lines: vec![1; request.keep_lines.into()] }])
        }
    };
    Ok(Loaded { arity, header, chunks, notes: guess.into_iter().chain(notes.into_iter().map(locate)).collect() })
}

/// The text of a program or a plan.
pub fn read_text(path: &str) -> Result<String, Diagnostic> {
    decode(file::read(path)?, path)
}

/// The same for bytes in hand. Errors call them `name`.
pub fn decode(bytes: Vec<u8>, name: &str) -> Result<String, Diagnostic> {
    Ok(encoding::decode(file::unpack(bytes, name, &|| false)?, name, Purpose::Program)?.0)
}
