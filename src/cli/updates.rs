//! Reads an update stream: clauses after `+` or `-`, and `commit.`

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use tertium_compiler::diagnostic::{Code, Diagnostic, Place, Source, Span, counted};
use tertium_compiler::split_statement;

use crate::Changes;

/// Far above any clause, and low enough that a stream with no line ends cannot fill memory.
const LONGEST_LINE: u64 = 64 << 20;

pub struct Updates {
    name: String,
    reader: Box<dyn BufRead>,
    /// The text that has been read but not taken, from the start of a line, and that line's number.
    text: String,
    first_line: usize,
    /// How much of the text has been taken.
    taken: usize,
    changes: Changes,
}

impl Updates {
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.to_string_lossy();
        Ok(match &*name {
            "-" => Updates::new("<stdin>", Box::new(io::stdin().lock())),
            // A whole file can be in any encoding. A pipe must be read as it comes.
            _ if path.is_file() || path.is_dir() || !path.exists() => {
                Updates::new(&name, Box::new(Cursor::new(tertium_tables::read_text(&name)?)))
            }
            _ => Updates::new(
                &name,
                Box::new(BufReader::new(File::open(path).map_err(|error| unreadable(&name, &error))?)),
            ),
        })
    }

    pub fn new(name: &str, reader: Box<dyn BufRead>) -> Self {
        Updates { name: name.to_owned(), reader, text: String::new(), first_line: 1, taken: 0, changes: Changes::new() }
    }

    /// The changes up to the next `commit.`, or nothing at the end of the stream.
    pub fn next_commit(&mut self) -> Result<Option<Changes>, Diagnostic> {
        loop {
            while let Some((span, is_whole)) = split_statement(&self.text, self.taken) {
                if !is_whole {
                    break;
                }
                if self.take(span) {
                    return Ok(Some(std::mem::take(&mut self.changes)));
                }
            }
            if !self.read_line()? {
                break;
            }
        }
        if let Some((span, _)) = split_statement(&self.text, self.taken) {
            self.take(span);
        }
        if self.changes.len() == 0 {
            return Ok(None);
        }
        let message =
            format!("the input ended with {} uncommitted, and so not applied", counted(self.changes.len(), "change"));
        Err(Diagnostic::new(Code::Update, message, "end each group of changes with `commit.`")
            .in_file(&self.name, None))
    }

    /// Takes one statement. Returns whether it is `commit.`
    fn take(&mut self, span: Span) -> bool {
        self.taken = span.end;
        let statement = &self.text[span.start..span.end];
        if is_commit(statement) {
            return true;
        }
        // A message shows the line from its start, unless very many statements share it.
        let start = self.text[..span.start]
            .rfind('\n')
            .map_or(0, |end| end + 1)
            .max(self.text.ceil_char_boundary(span.start.saturating_sub(100)));
        let source = Source::new(
            &self.name,
            &self.text[start..span.end],
            self.first_line + self.text[..start].matches('\n').count(),
        );
        let span = Span::new(span.start - start, span.end - start);
        match statement.chars().next() {
            Some(sign @ ('+' | '-')) if statement[1..].trim().is_empty() => {
                self.malformed(&format!("`{sign}` has no clause after it"), Place { source, span })
            }
            Some(sign @ ('+' | '-')) => drop(self.changes.text(sign == '+', source, span.start + 1)),
            _ => self.malformed("this is neither a change nor `commit.`", Place { source, span }),
        }
        false
    }

    fn malformed(&mut self, message: &str, place: Place) {
        self.changes.malformed(
            Diagnostic::new(Code::Update, message, "start with `+` to add a clause, or `-` to remove one").at(place),
        );
    }

    /// Returns whether there was another line.
    fn read_line(&mut self) -> Result<bool, Diagnostic> {
        let mut bytes = Vec::new();
        (&mut self.reader)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut bytes)
            .map_err(|error| unreadable(&self.name, &error))?;
        if (bytes.len() + self.text.len()) as u64 >= LONGEST_LINE {
            return Err(Diagnostic::limit(
                "line length",
                format!("a clause is longer than {LONGEST_LINE} bytes"),
                "put each clause on a line of its own",
            )
            .in_file(&self.name, None));
        }
        let line = String::from_utf8_lossy(&bytes);
        let line = line.trim_start_matches('\u{feff}');
        match split_statement(&self.text, self.taken) {
            // A clause that lacks its full stop must not swallow the `commit.` or the clause after it.
            Some((span, _))
                if !self.text[span.start..].starts_with("%*")
                    && (line.starts_with(['+', '-']) && !ends_open(&self.text[..span.end])
                        || is_commit(line.trim())) =>
            {
                self.take(span);
                self.drop_taken();
            }
            Some(_) => {}
            None => self.drop_taken(),
        }
        if std::str::from_utf8(&bytes).is_err() {
            let fault = Diagnostic::new(
                Code::Encoding,
                "this line is not UTF-8",
                "send UTF-8, or name a file, which may have any encoding",
            );
            self.changes.malformed(fault.in_file(&self.name, Some(self.first_line + self.text.matches('\n').count())));
        }
        self.text.push_str(line);
        Ok(!bytes.is_empty())
    }

    fn drop_taken(&mut self) {
        self.first_line += self.text.matches('\n').count();
        self.text.clear();
        self.taken = 0;
    }
}

pub fn is_commit(statement: &str) -> bool {
    statement.strip_suffix('.').is_some_and(|word| word.trim_end() == "commit")
}

/// Whether an unfinished clause plainly goes on, so that a `-` on the next line is strong negation.
pub fn ends_open(text: &str) -> bool {
    text.ends_with([',', ';', '|', '-', ':', '(', '{', '=']) || text.ends_with("not")
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::File, format!("cannot read the updates: {error}"), "check the path and its permissions")
        .in_file(name, None)
}
