//! What goes wrong, as the library's callers see it.

use std::fmt;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic};

/// One error, warning or note. It displays with its source line and its remedy.
#[derive(Clone, Debug)]
pub struct Message(pub(crate) Diagnostic);

/// Why a program could not be built or run, or a commit was refused.
#[derive(Clone, Debug)]
pub struct Error {
    messages: Vec<Message>,
}

/// The kinds of [`Error`]. The command line has an exit status for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A fault in the program or its data.
    Fault,
    /// The database has no world.
    Inconsistent,
    /// A limit was reached.
    Limit,
}

impl Message {
    /// A code such as `E004`, which never changes its meaning.
    pub fn code(&self) -> &'static str {
        self.0.code.text()
    }

    /// The cause, on one line.
    pub fn text(&self) -> &str {
        &self.0.message
    }

    /// The file that it is about.
    pub fn file(&self) -> Option<&str> {
        self.0.position().map(|(file, _)| file)
    }

    /// The line that it is about, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.position().and_then(|(_, line)| line)
    }
}

impl Error {
    /// Splits off the warnings where there is no error among the diagnostics.
    pub(crate) fn among(diagnostics: Vec<Diagnostic>) -> Result<Vec<Message>, Error> {
        let has_error = diagnostics.iter().any(Diagnostic::is_error);
        let messages = diagnostics.into_iter().map(Message).collect();
        if has_error { Err(Error { messages }) } else { Ok(messages) }
    }

    /// At least one of them must be an error.
    pub(crate) fn of(found: Vec<Diagnostic>) -> Self {
        Error { messages: found.into_iter().map(Message).collect() }
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        let kind = |message: &Message| match message.0.code {
            Code::Inconsistent => Some(ErrorKind::Inconsistent),
            Code::Limit | Code::Stopped => Some(ErrorKind::Limit),
            _ => None,
        };
        self.messages.iter().find_map(kind).unwrap_or(ErrorKind::Fault)
    }

    /// All that was found wrong: one or more errors, and any warnings beside them.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The errors on one line.
    #[cfg(feature = "cli")]
    pub(crate) fn summary(&self) -> String {
        let line = |message: &Message| {
            let place = message
                .file()
                .map(|file| message.line().map_or(format!(" ({file})"), |line| format!(" ({file}:{line})")));
            format!("{}: {}{}", message.code(), message.text(), place.unwrap_or_default())
        };
        self.messages.iter().filter(|message| message.0.is_error()).map(line).join("; ")
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Error { messages: vec![Message(diagnostic)] }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.messages.iter().format("\n\n"))
    }
}

impl std::error::Error for Error {}
