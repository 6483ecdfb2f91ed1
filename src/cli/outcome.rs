//! How a command ends, and its messages.

use std::io::{self, Write};

use tertium_diagnostics::Diagnostic;

use crate::{Error, ErrorKind, Message};

/// Why a command did not end well.
pub enum Failure {
    Error(Error),
    /// Its cause has been printed already.
    Reported(ErrorKind),
    Usage(&'static str),
    Output(io::Error),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Error(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Error(diagnostic.into())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Output(error)
    }
}

pub fn status(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Fault => 1,
        ErrorKind::Inconsistent => 3,
        ErrorKind::Limit => 4,
    }
}

/// Writes to standard error, and does not mind if that is closed.
pub fn tell(messages: &[Message]) {
    for message in messages {
        let _ = writeln!(io::stderr(), "{message}\n");
    }
}
