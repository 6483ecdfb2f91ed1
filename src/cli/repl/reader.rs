//! Turns lines into commands, questions and changes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use tertium_diagnostics::{Code, Diagnostic, Place, Source, Span};

use super::command::{self, Command};
use super::statements;
use crate::database::Update;

/// What messages call the input.
pub const TYPED: &str = "<repl>";

pub enum Entry {
    Command(Command),
    Question(Arc<Source>),
    Change(Statement),
    Malformed(Diagnostic),
}

/// A clause or a directive, to add or to remove.
#[derive(Clone)]
pub struct Statement {
    pub is_added: bool,
    /// With no sign.
    pub place: Place,
}

impl Statement {
    pub fn is_directive(&self) -> bool {
        statements::is_directive(self.place.text())
    }

    pub fn update(&self) -> Update {
        Update { is_added: self.is_added, source: Arc::clone(&self.place.source), start: self.place.span.start }
    }

    /// As it was typed.
    pub fn text(&self) -> &str {
        &self.place.source.text
    }
}

#[derive(Default)]
pub struct Reader {
    lines: usize,
    /// The statement that has no end yet.
    unfinished: String,
    entries: VecDeque<Entry>,
}

impl Reader {
    pub fn is_midway(&self) -> bool {
        !self.unfinished.is_empty()
    }

    pub fn next_entry(&mut self) -> Option<Entry> {
        self.entries.pop_front()
    }

    /// Forgets all that has been typed but not acted on.
    pub fn discard(&mut self) {
        self.unfinished.clear();
        self.entries.clear();
    }

    /// Takes one line, without its line end.
    pub fn feed(&mut self, line: &[u8]) {
        let Ok(line) = std::str::from_utf8(line) else {
            let help = "send UTF-8, or `load` a file, which may have any encoding";
            self.lines += 1;
            self.unfinished.clear();
            let fault = Diagnostic::new(Code::Encoding, "this line is not UTF-8", help);
            return self.entries.push_back(Entry::Malformed(fault.in_file(TYPED, Some(self.lines))));
        };
        let line = line.trim_start_matches('\u{feff}');
        let command = command::split(line);
        // A clause that lacks its full stop must not swallow the command or the change after it.
        if (command.is_some() || line.starts_with(['+', '-']) && !line.starts_with("->") || is_commit(line.trim()))
            && !self.must_go_on()
        {
            self.finish();
        }
        self.lines += 1;
        if let (Some((word, rest)), false) = (command, self.is_midway()) {
            let malformed = |fault: Diagnostic| Entry::Malformed(fault.in_file(TYPED, Some(self.lines)));
            return self.entries.push_back(command::parse(word, rest).map_or_else(malformed, Entry::Command));
        }
        let text = std::mem::take(&mut self.unfinished) + line + "\n";
        let mut taken = 0;
        while let Some((range, is_whole)) = statements::next(&text, taken) {
            if !is_whole {
                self.unfinished = text[range.start..].to_owned();
                break;
            }
            taken = range.end;
            self.take(&text, range);
        }
    }

    /// Takes the unfinished statement as it is, so that its fault is reported.
    pub fn finish(&mut self) {
        let text = std::mem::take(&mut self.unfinished);
        if let Some((range, _)) = statements::next(&text, 0) {
            self.take(&text, range);
        }
    }

    fn must_go_on(&self) -> bool {
        let Some((range, _)) = statements::next(&self.unfinished, 0) else { return false };
        let statement = &self.unfinished[range];
        let last_word = statement.rsplit(char::is_whitespace).next().unwrap_or_default();
        let is_in_comment = statement.matches("%*").count() > statement.matches("*%").count();
        is_in_comment || ends_open(statement) || ["and", "or", "v", "->"].contains(&last_word)
    }

    /// The text runs to the end of the last line that was fed.
    fn take(&mut self, text: &str, range: Range<usize>) {
        let line = self.lines + 1 - text[range.start..].matches('\n').count();
        let statement = &text[range];
        let source = Source::new(TYPED, statement, line);
        let sign = usize::from(statement.starts_with(['+', '-']));
        let start = statements::next(statement, sign).map(|(range, _)| range.start);
        let place = Place { span: Span::new(start.unwrap_or(0), statement.len()), source };
        self.entries.push_back(if is_commit(statement) {
            Entry::Command(Command::Commit)
        } else if statement.ends_with('?') {
            Entry::Question(place.source)
        } else if start.is_none() {
            let message = format!("`{statement}` has no clause after it");
            Entry::Malformed(Diagnostic::new(Code::Update, message, "write one, as in `+edge(1, 2).`").at(place))
        } else {
            Entry::Change(Statement { is_added: !statement.starts_with('-'), place })
        });
    }
}

fn is_commit(statement: &str) -> bool {
    statement.strip_suffix('.').is_some_and(|word| word.trim_end() == "commit")
}

/// Whether an unfinished clause plainly goes on, so that a `-` on the next line is strong negation.
fn ends_open(text: &str) -> bool {
    text.ends_with([',', ';', '|', '-', ':', '(', '{', '=']) || text.ends_with("not")
}
