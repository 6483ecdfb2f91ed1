//! The command line.

mod arguments;
mod compile;
mod explain;
mod hosts;
mod output;
mod repl;
mod run;
mod updates;
mod watch;
mod why;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use tertium_diagnostics::{Code, Diagnostic};

use crate::{Error, ErrorKind, Message};
use arguments::{Arguments, Command};

/// Why a command did not end well.
enum Failure {
    Error(Error),
    /// Its cause has been printed already.
    Reported(ErrorKind),
    Usage(&'static str),
    Output(io::Error),
}

type Outcome<T = ()> = Result<T, Failure>;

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

fn status(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Fault => 1,
        ErrorKind::Inconsistent => 3,
        ErrorKind::Limit => 4,
    }
}

/// Writes to standard error, and does not mind if that is closed.
fn tell(messages: &[Message]) {
    let mut out = io::stderr().lock();
    for message in messages {
        let _ = writeln!(out, "{message}\n");
    }
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(source) => {
            source.builder().build().map(|program| tell(program.warnings())).map_err(Failure::from)
        }
        Command::Compile(arguments) => compile::compile(&arguments),
        Command::Why(arguments) => why::why(&arguments),
        Command::Worlds(arguments) => run::worlds(&arguments),
        Command::Repl(arguments) => repl::repl(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tertium", &mut script);
            io::stdout().write_all(&script).map_err(Failure::from)
        }
    };
    let error = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Reported(kind)) => return status(kind).into(),
        Err(Failure::Usage(message)) => {
            Arguments::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit()
        }
        // Whoever was reading has all that they want.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Err(Failure::Output(error)) => Diagnostic::new(
            Code::File,
            format!("cannot write the output: {error}"),
            "check the space and the permissions there",
        )
        .into(),
        Err(Failure::Error(error)) => error,
    };
    tell(error.messages());
    status(error.kind()).into()
}
