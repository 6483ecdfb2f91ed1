//! A program that is running: its dataflow, its answers, and the commits that change them.

mod changes;
mod commit;
mod faults;
mod joint;
mod replay;
mod run;
mod undo;

use tertium_runtime::Workers;

pub use changes::Changes;
pub(crate) use commit::Journal;
pub(crate) use faults::describe_halt;
pub(crate) use joint::Disjunction;
pub(crate) use replay::Update;
pub(crate) use run::Run;

use crate::program::Purpose;
use crate::{Answers, Error, Program};

/// A program whose answers follow its commits. Make one with [`Program::live`].
///
/// The thread that made it is one of its workers, so it stays on that thread.
pub struct Database {
    pub(crate) program: Program,
    pub(crate) purpose: Purpose,
    pub(crate) answers: Answers,
    /// Both are absent after a halt, until a commit starts them again. The run must be dropped first.
    pub(crate) run: Option<Run>,
    workers: Option<Workers>,
}

impl Database {
    /// The answers as of the last commit that was accepted.
    pub fn answers(&self) -> &Answers {
        &self.answers
    }

    pub(crate) fn into_answers(mut self) -> Answers {
        std::mem::take(&mut self.answers)
    }

    /// A database that has not run yet, and so has no answers.
    pub(crate) fn idle(program: Program, purpose: Purpose) -> Self {
        Database { program, purpose, answers: Answers::default(), run: None, workers: None }
    }

    pub(crate) fn start(program: Program, purpose: Purpose) -> Result<Self, Error> {
        let mut database = Database::idle(program, purpose);
        // The other processes of a cluster should not have to wait for the tables.
        database.start_workers()?;
        let mut notes = database.program.read_tables()?;
        database.rebuild()?;
        notes.append(&mut database.answers.warnings);
        database.answers.warnings = notes;
        Ok(database)
    }

    fn start_workers(&mut self) -> Result<(), Error> {
        if self.workers.is_none() {
            let Program { settings, store, monitor, .. } = &self.program;
            let workers = Workers::start(settings.workers, settings.hosts.as_ref(), &store.symbols, monitor);
            self.workers = Some(workers.map_err(|halt| self.program.halted(&halt))?);
        }
        Ok(())
    }

    /// Runs the program as it now stands from its stored clauses. Returns the answers that this replaces.
    /// If it fails, the old dataflow and its answers stay.
    pub(crate) fn rebuild(&mut self) -> Result<Answers, Error> {
        let plan = self.program.dataflow(self.purpose)?;
        self.start_workers()?;
        let workers = self.workers.as_ref().expect("the workers have just been started");
        let outcome = Run::start(workers, &mut self.program, &plan, self.purpose);
        self.stop_if_halted();
        let (run, answers) = outcome?;
        self.run = Some(run);
        Ok(std::mem::replace(&mut self.answers, answers))
    }

    /// Workers that were halted have dropped their dataflows, and are of no more use.
    pub(crate) fn stop_if_halted(&mut self) {
        if self.program.monitor.is_halted() && self.program.settings.hosts.is_none() {
            (self.run, self.workers) = (None, None);
            self.program.monitor.resume();
        }
    }
}
