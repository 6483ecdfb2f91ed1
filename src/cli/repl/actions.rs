//! Carries out each entry: a command, a question or a change.

use std::time::Instant;

use itertools::Itertools;
use tertium_compiler::desugar::read_clauses;
use tertium_diagnostics::{Code, Diagnostic, counted};

use super::command::{self, Command};
use super::listing;
use super::reader::{Entry, Statement};
use super::report::Report;
use super::session::{Effect, LIVE, Session};
use crate::Error;
use crate::cli::arguments::Stage;
use crate::cli::explain::explained;
use crate::cli::outcome::{Failure, Outcome};
use crate::cli::output;
use crate::program::Purpose;

/// How much of a step's text a note repeats.
const LABEL_CHARACTERS: usize = 60;

pub struct Repl {
    pub session: Session,
    pub report: Report,
    /// The changes since `begin`.
    pub group: Option<Vec<Statement>>,
    pub has_quit: bool,
}

fn refuse(message: &str, help: &str) -> Outcome {
    Err(Diagnostic::new(Code::Update, message, help).into())
}

impl Repl {
    /// Fails only if the output cannot be written.
    pub fn act(&mut self, entry: Entry) -> Outcome {
        let outcome = match entry {
            Entry::Command(command) => self.command(command),
            Entry::Change(statement) => self.change(statement),
            Entry::Malformed(fault) => Err(fault.into()),
            Entry::Question(question) => {
                self.session.database.answer(&question).map_err(Failure::from).and_then(|answers| {
                    self.report.warnings(answers.warnings());
                    Ok(self.report.relations(answers.relations())?)
                })
            }
        };
        self.report.finish_command()?;
        match outcome {
            Err(Failure::Error(error)) => self.report.error(&error),
            other => other?,
        }
        Ok(())
    }

    fn command(&mut self, command: Command) -> Outcome {
        let Repl { session, report, group, .. } = self;
        match command {
            Command::Answers(name) => {
                session.failure.clone().map_or(Ok(()), Err)?;
                let relations = session.database.answers().relations().map(|relation| (relation.name(), relation));
                let relations = listing::choose(relations, name.as_deref(), "output relation")?;
                if relations.is_empty() {
                    report.note("there is no output relation yet");
                }
                report.cost(session.database.answers())?;
                report.relations(relations)?;
            }
            Command::Facts(name) => {
                let facts = listing::facts(&mut session.database.program, name.as_deref())?;
                self.list("fact", &facts)?;
            }
            Command::Rules => self.list("rule", &listing::rules(&self.session.database.program))?,
            Command::Why(goal) => {
                let explanation = session.database.why(&goal, report.format.notation())?;
                report.screen.watch.tell(explanation.warnings());
                report.text(&explanation.to_string())?;
            }
            Command::Worlds(limit) => {
                let (worlds, outcome) = session.database.program.list_worlds(limit.try_into().unwrap_or(usize::MAX));
                output::worlds(&mut report.screen, report.format, &worlds)?;
                outcome?;
            }
            Command::Explain(stage) => {
                let purpose = Purpose { live: stage != Stage::Analyze, ..LIVE };
                report.text(&explained(&mut session.database.program, purpose, stage, report.format)?.0)?;
            }
            Command::Semantics(None) => {
                let semantics = session.database.program.chosen_semantics().unwrap_or_default();
                report.items("semantics", &[semantics.to_string()])?;
            }
            Command::Load(_) | Command::Semantics(_) | Command::Begin if group.is_some() => {
                refuse("this cannot come between `begin` and `commit`", "`commit` or `rollback` first")?;
            }
            Command::Load(files) => drop(self.step(|session| session.load(&files))?),
            Command::Semantics(Some(semantics)) => drop(self.step(|session| session.switch(semantics))?),
            Command::Undo(steps) => self.undo(steps)?,
            Command::Begin => {
                *group = Some(Vec::new());
                report.note("changes now wait for `commit`; `rollback` drops them");
            }
            Command::Commit => self.commit()?,
            Command::Rollback => match group.take() {
                Some(dropped) => report.note(&format!("dropped {}", counted(dropped.len(), "change"))),
                None => refuse("there is no `begin` to roll back to", "`undo` takes back a change that was applied")?,
            },
            Command::More if report.screen.more()? => {}
            Command::More => report.note("nothing was cut from the last output"),
            Command::Help => report.items("help", &[command::help()])?,
            Command::Quit => self.has_quit = true,
        }
        Ok(())
    }

    fn list(&mut self, noun: &str, items: &[String]) -> Outcome {
        if items.is_empty() {
            self.report.note(&format!("no {noun}s"));
        }
        Ok(self.report.items(noun, items)?)
    }

    /// Changes the session, and prints what came of it. Returns whether the change was accepted.
    fn step(&mut self, change: impl FnOnce(&mut Session) -> Result<Effect, Error>) -> Outcome<bool> {
        let started = Instant::now();
        self.session.database.program.number_commit(self.report.commits + 1);
        let effect = match change(&mut self.session) {
            Ok(effect) => effect,
            Err(error) => {
                self.report.rejected(&error)?;
                return Ok(false);
            }
        };
        let database = &mut self.session.database;
        self.report.warnings(&std::mem::take(&mut database.program.warnings));
        self.report.warnings(database.answers.warnings());
        self.report.accepted(effect, database, started)?;
        Ok(true)
    }

    fn change(&mut self, statement: Statement) -> Outcome {
        let Some(group) = &mut self.group else {
            let word = statement.text().trim_end_matches('.').to_owned();
            if self.step(|session| session.commit(&[statement]))? && command::words().any(|known| known == word) {
                self.report
                    .note(&format!("`{word}.` is a fact, which `undo` takes back; the command has no full stop"));
            }
            return Ok(());
        };
        // A person can type a slip again. A script cannot, so there it must fail the whole group.
        if self.report.is_interactive && !statement.is_directive() {
            let (mut core, place) = (self.session.database.program.core.clone(), &statement.place);
            let faults = read_clauses(&mut core, &place.source, place.span.start, &mut |_, _, _| {});
            Error::among(faults.into_iter().filter(|fault| fault.code == Code::Syntax).collect())?;
        }
        group.push(statement);
        Ok(())
    }

    fn commit(&mut self) -> Outcome {
        let Some(group) = self.group.take() else {
            self.report.note("each change has been applied already; `begin` holds changes back");
            return Ok(());
        };
        if !self.step(|session| session.commit(&group))? && self.report.is_interactive {
            self.report.note("the changes still wait: add to them, `undo` the last one, or `rollback`");
            self.group = Some(group);
        }
        Ok(())
    }

    fn undo(&mut self, steps: u64) -> Outcome {
        for _ in 0..steps {
            let mut label = String::new();
            if let Some(group) = &mut self.group {
                let Some(last) = group.pop() else {
                    return refuse("no change is waiting", "`rollback` ends the group");
                };
                last.text().clone_into(&mut label);
            } else if !self.step(|session| {
                let effect;
                (label, effect) = session.undo()?;
                Ok(effect)
            })? {
                break;
            }
            let label = label.split_whitespace().join(" ");
            let cut = label.char_indices().nth(LABEL_CHARACTERS).map(|(at, _)| format!("{}…", &label[..at]));
            self.report.note(&format!("undid `{}`", cut.unwrap_or(label)));
        }
        Ok(())
    }
}
