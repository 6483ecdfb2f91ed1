//! `tertium repl`.

mod actions;
mod command;
mod completion;
mod input;
mod interrupt;
mod listing;
mod reader;
mod report;
mod screen;
mod script;
mod session;
mod statements;

use std::io::{self, IsTerminal};

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, counted};

use super::arguments::{self, Format};
use super::outcome::{Failure, Outcome};
use super::watch::Watch;
use crate::store::Access;
use crate::{Error, Program};
use actions::Repl;
use input::{Event, Terminal};
use interrupt::Interrupt;
use reader::Reader;
use report::Report;
use screen::Screen;
use session::Session;

pub fn repl(arguments: &arguments::Repl) -> Outcome {
    if !matches!(arguments.format, Format::Text | Format::Json) {
        return Err(Failure::Usage("repl takes --format text or json"));
    }
    let is_interactive = io::stdin().is_terminal();
    let (mut program, interrupt) = (empty_program(arguments)?, Interrupt::default());
    let last_commit = super::store::open(&mut program, arguments.store.as_deref(), Access::Write)?;
    // With piped input Ctrl-C ends the process, as it does any other in a pipeline.
    if is_interactive {
        interrupt.listen(&program.control());
    }
    let watch = Watch::over_prompt(&program.control(), is_interactive)?;
    let screen = Screen::new(is_interactive && io::stdout().is_terminal(), watch, interrupt.clone());
    let mut repl = Repl {
        session: Session::new(program),
        report: Report::new(screen, arguments.format, is_interactive),
        group: None,
        has_quit: false,
    };
    repl.report.commits = last_commit;
    let terminal = is_interactive.then(Terminal::open).transpose()?;
    repl.open(&arguments.source.files.iter().map(|path| path.to_string_lossy().into_owned()).collect_vec())?;
    repl.converse(terminal, &interrupt)?;
    let worst = repl.report.worst;
    if arguments.store.is_none() {
        // Freeing each row would only delay the exit, but a store is to be closed.
        std::mem::forget(repl.session);
    }
    // A person has seen each error, and gone on.
    worst.filter(|_| !is_interactive).map_or(Ok(()), |kind| Err(Failure::Reported(kind)))
}

/// A program that has the options and none of the files.
fn empty_program(arguments: &arguments::Repl) -> Outcome<Program> {
    let given = arguments.resources.apply(arguments.source.builder());
    let mut builder = Program::builder();
    builder.settings = given.settings;
    builder.settings.standard_input_use = Some("what is typed at the prompt");
    let mut program = builder.build()?;
    program.definition = given.definition;
    program.control().set_timeout(arguments.resources.timeout);
    Ok(program)
}

fn is_about_option(error: &Error) -> bool {
    error
        .messages()
        .iter()
        .any(|message| message.0.is_error() && message.file().is_some_and(|file| file.starts_with("--")))
}

impl Repl {
    fn open(&mut self, files: &[String]) -> Outcome {
        let Repl { session, report, .. } = self;
        report.note(concat!(
            "Tertium ",
            env!("CARGO_PKG_VERSION"),
            ". Type facts, rules, a question such as `p(X)?`, or `help`."
        ));
        let outcome = session.open(files);
        report.warnings(&std::mem::take(&mut session.database.program.warnings));
        report.warnings(session.database.answers().warnings());
        match outcome {
            Ok(()) if report.is_interactive => report.counts(session.database.answers())?,
            Ok(()) => {}
            // No command could mend a faulty option, and an empty program must not take over a store.
            Err(error)
                if session.failure.is_none()
                    && (is_about_option(&error) || session.database.program.settings.store.is_some()) =>
            {
                return Err(error.into());
            }
            Err(error) => {
                report.error(&error);
                report.note(match session.failure {
                    Some(_) => {
                        "there are no answers until a change repairs this; `begin` lets you make several at once"
                    }
                    None => "starting with an empty program; mend the fault, then type `load`",
                });
            }
        }
        Ok(report.finish_command()?)
    }

    fn converse(&mut self, mut terminal: Option<Terminal>, interrupt: &Interrupt) -> Outcome {
        let (mut reader, mut has_ended) = (Reader::default(), false);
        while !self.has_quit {
            if interrupt.take() {
                reader.discard();
            }
            if let Some(entry) = reader.next_entry() {
                self.act(entry)?;
                continue;
            }
            let event = match &mut terminal {
                _ if has_ended => break,
                Some(terminal) => {
                    terminal.read(&mut reader, interrupt, &self.session.database.program.core, self.group.is_some())?
                }
                None => input::read_piped(&mut reader)?,
            };
            match event {
                Event::Read => {}
                Event::Interrupted => reader.discard(),
                Event::Ended => {
                    reader.finish();
                    has_ended = true;
                }
            }
        }
        if let Some(group) = self.group.take().filter(|group| !group.is_empty()) {
            let message =
                format!("the input ended with {} uncommitted, and so not applied", counted(group.len(), "change"));
            self.report
                .error(&Diagnostic::new(Code::Update, message, "end each group of changes with `commit.`").into());
        }
        Ok(())
    }
}
