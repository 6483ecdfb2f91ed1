//! Where lines come from: a line editor with a history on a terminal, or else plain standard input.

use std::io::{self, BufRead, Read};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};
use tertium_compiler::program::{Program, Role};
use tertium_diagnostics::{Code, Diagnostic};

use super::completion::Completion;
use super::interrupt::Interrupt;
use super::reader::Reader;

const HISTORY_ENTRIES: usize = 2000;

/// Far above any clause, and low enough that a stream with no line ends cannot fill memory.
const LONGEST_LINE: u64 = 64 << 20;

pub enum Event {
    /// The reader has been given more text.
    Read,
    Interrupted,
    Ended,
}

fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::File, format!("cannot read the input: {error}"), "type at a terminal, or pipe text in")
}

pub fn read_piped(reader: &mut Reader) -> Result<Event, Diagnostic> {
    let mut line = Vec::new();
    match io::stdin().lock().take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(unreadable)? as u64 {
        0 => Ok(Event::Ended),
        LONGEST_LINE => {
            let message = format!("a line is longer than {LONGEST_LINE} bytes");
            Err(Diagnostic::limit("line length", message, "put each clause on a line of its own"))
        }
        _ => {
            reader.feed(line.trim_ascii_end());
            Ok(Event::Read)
        }
    }
}

pub struct Terminal {
    editor: Editor<Completion, FileHistory>,
    history_file: Option<PathBuf>,
    /// The lines of the statement being typed, which the history gets as one entry.
    lines: Vec<String>,
}

impl Terminal {
    /// A history file that cannot be read or written only means that the history lasts for one run.
    pub fn open() -> Result<Self, Diagnostic> {
        let config = Config::builder().completion_type(CompletionType::List).behavior(Behavior::PreferTerm);
        let config = config.max_history_size(HISTORY_ENTRIES).map_err(unreadable)?.build();
        let mut editor = Editor::with_config(config).map_err(unreadable)?;
        let folder = state_folder().map(|state| state.join("tertium"));
        let history_file =
            folder.filter(|folder| std::fs::create_dir_all(folder).is_ok()).map(|folder| folder.join("history"));
        if let Some(file) = &history_file {
            let _ = editor.load_history(file);
        }
        Ok(Terminal { editor, history_file, lines: Vec::new() })
    }

    pub fn read(
        &mut self,
        reader: &mut Reader,
        interrupt: &Interrupt,
        program: &Program,
        is_in_group: bool,
    ) -> Result<Event, Diagnostic> {
        let named = program.predicates.iter().filter(|predicate| predicate.role != Role::Helper);
        let predicates = named.map(|predicate| predicate.name().trim_start_matches('-').to_owned()).collect();
        self.editor.set_helper(Some(Completion { predicates, is_midway: reader.is_midway() }));
        let prompt = match (reader.is_midway(), is_in_group) {
            (true, _) => "    ...> ",
            (false, true) => "  begin> ",
            (false, false) => "tertium> ",
        };
        let line = self.editor.readline(prompt);
        // A terminal with no line editing reads on past Ctrl-C, which has dropped only what was typed before it.
        if interrupt.take() {
            reader.discard();
            self.remember();
        }
        let event = match line {
            Ok(text) => {
                // A paste, or an entry from the history, can have many lines.
                text.split(['\n', '\r']).for_each(|line| reader.feed(line.as_bytes()));
                self.lines.push(text);
                Event::Read
            }
            Err(ReadlineError::Interrupted) => Event::Interrupted,
            // The editor gives up its line if the window is resized while it waits for the second key of a sequence.
            Err(ReadlineError::Signal(_)) => Event::Read,
            Err(ReadlineError::Eof) => Event::Ended,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => Event::Interrupted,
            Err(error) => return Err(unreadable(error)),
        };
        if !reader.is_midway() || !matches!(event, Event::Read) {
            self.remember();
        }
        Ok(event)
    }

    /// Writes at once, so that a closed window loses no history.
    fn remember(&mut self) {
        let entry = std::mem::take(&mut self.lines).join("\n");
        if let (Ok(true), Some(file)) = (self.editor.add_history_entry(entry.trim()), &self.history_file) {
            let _ = self.editor.append_history(file);
        }
    }
}

fn state_folder() -> Option<PathBuf> {
    let variable = if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_STATE_HOME" };
    let given = std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    given.or_else(|| Some(std::env::home_dir()?.join(".local/state")))
}
