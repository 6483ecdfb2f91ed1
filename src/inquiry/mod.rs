//! What can be asked of a program without changing it.

mod joint;
mod question;
mod why;

use std::sync::Arc;

pub use joint::{Disjunction, World};
pub use why::{Explanation, Notation};

use crate::answers::Answers;
use crate::error::Error;
use crate::program::{Program, Purpose};
use crate::run::Run;

impl Program {
    /// Reads the tables and answers once, which is faster than [`Program::live`].
    pub fn run(mut self) -> Result<Answers, Error> {
        (self.settings.keep_lines, self.settings.is_single_run) = (false, true);
        self.aside(|program| program.once(Purpose::default(), |_, _, answers| Ok(answers)))
    }

    /// Does work as one call, under a monitor of its own, so that stopping it spares a live dataflow.
    pub(crate) fn aside<T>(&mut self, work: impl FnOnce(&mut Program) -> Result<T, Error>) -> Result<T, Error> {
        let (own, control) = (std::mem::take(&mut self.monitor), self.control.clone());
        let outcome = control.during(&Arc::clone(&self.monitor), || work(self));
        self.monitor = own;
        outcome
    }

    /// Reads the tables, runs once, and gives `read` the run and its answers.
    pub(crate) fn once<T>(
        &mut self,
        purpose: Purpose,
        read: impl FnOnce(&Program, &Run, Answers) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // The other processes of a cluster should not have to wait for the tables.
        let workers = self.start_workers()?;
        let notes = self.read_tables()?;
        let (run, answers) = Run::start(&workers, self, purpose)?;
        read(self, &run, answers.after(notes))
    }
}
