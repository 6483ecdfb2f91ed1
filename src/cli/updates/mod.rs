//! Reads an update stream, one commit or question at a time.

mod json;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use tertium_compiler::limits::UPDATE_BYTES;
use tertium_compiler::stream::{Entry, Stream};
use tertium_diagnostics::Source;
use tertium_diagnostics::{Code, Diagnostic, counted};

use crate::Changes;

pub enum Request {
    Commit(Changes),
    Question(Arc<Source>),
}

pub struct Updates {
    name: String,
    reader: Box<dyn BufRead>,
    stream: Stream,
    /// What the lines read so far hold, and no commit has taken.
    entries: VecDeque<Entry>,
    /// Those since the last `commit.`
    changes: Changes,
}

impl Updates {
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        let given = path.to_string_lossy();
        let (name, reader): (_, Box<dyn BufRead>) = match &*given {
            "-" => ("<stdin>", Box::new(io::stdin().lock())),
            // A whole file can be in any encoding. A pipe must be read as it comes.
            name if path.is_file() || path.is_dir() || !path.exists() => {
                (name, Box::new(Cursor::new(tertium_tables::read_text(name)?)))
            }
            name => (name, Box::new(BufReader::new(File::open(path).map_err(|error| unreadable(name, &error))?))),
        };
        Ok(Updates {
            name: name.to_owned(),
            reader,
            stream: Stream::new(name),
            entries: VecDeque::new(),
            changes: Changes::new(),
        })
    }

    /// The next commit or question, or nothing at the end of the stream.
    pub fn next_request(&mut self) -> Result<Option<Request>, Diagnostic> {
        while let Some(entry) = self.next_entry()? {
            let is_commit = match entry {
                Entry::Commit => Ok(true),
                Entry::Question(question) => return Ok(Some(Request::Question(question))),
                Entry::Change { is_added, source, start } => {
                    self.changes.text(is_added, source, start);
                    Ok(false)
                }
                Entry::Json(place) => json::read(&place, &mut self.changes),
                Entry::Malformed(fault) => Err(fault),
            };
            match is_commit {
                Ok(true) => return Ok(Some(Request::Commit(std::mem::take(&mut self.changes)))),
                Ok(false) => {}
                Err(fault) => _ = self.changes.malformed(fault),
            }
        }
        let changes = std::mem::take(&mut self.changes);
        let first_fault = changes.first_malformed().cloned();
        if changes.len() == 0 {
            return Ok(None);
        }
        let ended =
            format!("the input ended with {} uncommitted, and so not applied", counted(changes.len(), "change"));
        let help = "end each group of changes with `commit.`";
        let mut fault =
            first_fault.unwrap_or_else(|| Diagnostic::new(Code::Update, "", help).in_file(&self.name, None));
        // A malformed line may be the very reason that no commit was seen.
        fault.message = if fault.message.is_empty() { ended } else { format!("{ended}: {}", fault.message) };
        fault.code = Code::Update;
        Err(fault)
    }

    fn next_entry(&mut self) -> Result<Option<Entry>, Diagnostic> {
        let mut line = Vec::new();
        while self.entries.is_empty() {
            line.clear();
            let mut bounded = (&mut self.reader).take(UPDATE_BYTES as u64 + 1);
            bounded.read_until(b'\n', &mut line).map_err(|error| unreadable(&self.name, &error))?;
            self.check(&line).map_err(|fault| fault.in_file(&self.name, None))?;
            let mut give = |entry| self.entries.push_back(entry);
            if line.is_empty() {
                self.stream.finish(&mut give);
                break;
            }
            self.stream.push(&line, &mut give);
        }
        Ok(self.entries.pop_front())
    }

    /// Refuses a stream in which no `commit.` could be found.
    fn check(&self, line: &[u8]) -> Result<(), Diagnostic> {
        if line.len() + self.stream.held() > UPDATE_BYTES {
            let message = format!("a line or a clause has more than {} MiB", UPDATE_BYTES >> 20);
            return Err(Diagnostic::limit("update size", message, "put each clause on a line of its own"));
        }
        if matches!(line, [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..]) {
            let help = "send UTF-8, or name a file, which may have any encoding";
            return Err(Diagnostic::new(Code::Encoding, "this stream is UTF-16", help));
        }
        Ok(())
    }
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::File, format!("cannot read the updates: {error}"), "check the path and its permissions")
        .in_file(name, None)
}
