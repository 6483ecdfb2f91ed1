//! What can be asked of a program without changing it. Each inquiry is one run over the stored rows.

mod joint;
mod why;

use std::sync::Arc;

use tertium_diagnostics::Source;

pub use joint::{Disjunction, World};
pub use why::{Explanation, Notation};

use crate::answers::Answers;
use crate::error::{Error, Message};
use crate::program::{Program, Purpose};
use crate::run::Run;

impl Program {
    /// Reads the tables and answers once, which is faster than [`Program::live`].
    pub fn run(mut self) -> Result<Answers, Error> {
        (self.settings.keep_lines, self.settings.is_single_run) = (false, true);
        self.aside(|program| program.once(Purpose::default(), |_, _, answers| Ok(answers)))
    }

    /// Answers a formula, such as `path(1, X) and not blocked(X)`, as the relation `query`.
    ///
    /// ```
    /// let mut program: tertium::Program = "edge(1, 2; 2, 3). #show.".parse()?;
    /// assert_eq!(program.ask("edge(1, X)")?.relation("query").map(|query| query.rows().len()), Some(1));
    /// # Ok::<(), tertium::Error>(())
    /// ```
    pub fn ask(&mut self, formula: &str) -> Result<Answers, Error> {
        self.ask_source(&Source::new("<question>", formula, 1))
    }

    pub(crate) fn ask_source(&mut self, question: &Arc<Source>) -> Result<Answers, Error> {
        self.aside(|program| {
            let mut warnings = program.read_tables()?;
            let known = program.core.predicates.len();
            program.with_own_rules(program.core.clone(), |program| {
                tertium_compiler::desugar::ask(&mut program.core, question)?;
                let faults = [program.find_tables_from(known), program.check()].concat();
                let is_old = |new: &Message| program.warnings.iter().any(|old| old.text() == new.text());
                warnings.extend(Error::among(faults)?.into_iter().filter(|warning| !is_old(warning)));
                program.once(Purpose::default(), |_, _, answers| Ok(answers.after(warnings)))
            })
        })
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
