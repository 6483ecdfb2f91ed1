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
mod updates;
mod watch;
mod why;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use tertium_diagnostics::{Code, Diagnostic};

use arguments::{Arguments, Command};
use outcome::{Failure, status, tell};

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
