//! The command line.

mod arguments;
mod compile;
mod explain;
mod files;
mod hosts;
mod outcome;
mod output;
mod repl;
mod run;
mod start;
mod store;
mod updates;
mod watch;
mod why;

use std::io::{self, Write};

use clap::{CommandFactory, Parser};
use tertium_diagnostics::{Code, Diagnostic};

use arguments::{Arguments, Command};
use outcome::{Failure, status, tell};

/// Runs the command that the arguments give, and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let outcome = match Arguments::parse_from(arguments).command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(source) => {
            source.builder().build().map(|program| tell(program.warnings())).map_err(Failure::from)
        }
        Command::Compile(arguments) => compile::compile(&arguments),
        Command::Why(arguments) => why::why(&arguments),
        Command::Worlds(arguments) => run::worlds(&arguments),
        Command::Repl(arguments) => repl::repl(&arguments),
        Command::Store { path } => store::print(&path),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tertium", &mut script);
            io::stdout().write_all(&script).map_err(Failure::from)
        }
    };
    let error = match outcome {
        Ok(()) => return 0,
        Err(Failure::Reported(kind)) => return status(kind),
        Err(Failure::Usage(message)) => {
            Arguments::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit()
        }
        // Whoever was reading has all that they want.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => return 0,
        Err(Failure::Output(error)) => Diagnostic::new(
            Code::File,
            format!("cannot write the output: {error}"),
            "check the space and the permissions there",
        )
        .into(),
        Err(Failure::Error(error)) => error,
    };
    tell(error.messages());
    status(error.kind())
}
