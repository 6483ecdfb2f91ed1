//! What can be asked of a session without changing it: questions, reasons, worlds and plans.

use std::sync::Arc;

use tertium_compiler::desugar::ask;
use tertium_compiler::explain;
use tertium_diagnostics::Source;

use super::session::{LIVE, Session};
use crate::cli::arguments::{Format, Stage};
use crate::cli::explain::analyze;
use crate::cli::output;
use crate::cli::why::explain_goal;
use crate::program::Purpose;
use crate::{Answers, Database, Error};

impl Session {
    /// Lends the stored rows to a database that has not run. It has its own monitor, so a halt spares the live one.
    fn aside<T>(&mut self, purpose: Purpose, work: impl FnOnce(&mut Database) -> Result<T, Error>) -> Result<T, Error> {
        let (live, monitor) = (&mut self.database.program, Arc::default());
        let mut database = Database::idle(live.without_rows(&monitor), purpose);
        std::mem::swap(&mut live.store, &mut database.program.store);
        let outcome = self.guard.watch(&monitor, || work(&mut database));
        std::mem::swap(&mut live.store, &mut database.program.store);
        live.store.truncate(live.core.predicates.len());
        outcome
    }

    pub fn answer(&mut self, question: &Arc<Source>) -> Result<Answers, Error> {
        let mut asked = self.database.program.core.clone();
        ask(&mut asked, question)?;
        if self.database.program.lacks_table_for(&asked) {
            return self.answer_from_tables(question);
        }
        self.aside(Purpose::default(), |database| {
            database.program.core = asked;
            let mut warnings = Error::among(database.program.check())?;
            database.rebuild()?;
            warnings.append(&mut database.answers.warnings);
            Ok(Answers { warnings, ..std::mem::take(&mut database.answers) })
        })
    }

    /// The session keeps only the tables that its program names, so one that only the question names is read for it.
    fn answer_from_tables(&mut self, question: &Arc<Source>) -> Result<Answers, Error> {
        let (draft, monitor) = (self.draft(), Arc::default());
        self.guard.watch(&monitor, || {
            let live = &mut self.database.program;
            let (mut program, _) = draft.build(live, &monitor, |program| Ok(ask(&mut program.core, question)?))?;
            let mut warnings = std::mem::take(&mut program.warnings);
            let mut answers = program.run()?;
            warnings.append(&mut answers.warnings);
            Ok(Answers { warnings, ..answers })
        })
    }

    pub fn why(&mut self, goal: &str, format: Format) -> Result<String, Error> {
        self.aside(Purpose::default(), |database| explain_goal(&mut database.program, goal, format))
    }

    /// Adds each world to `text`, which so has those that were found before a halt.
    pub fn worlds(&mut self, limit: u64, format: Format, text: &mut String) -> Result<(), Error> {
        self.aside(Purpose { joint: true, ..Purpose::default() }, |database| {
            database.rebuild()?;
            let mut listed = 0;
            database.worlds(|rows| {
                listed += 1;
                text.push_str(&output::world(format, listed, rows));
                Ok(listed < limit)
            })
        })
    }

    pub fn explain(&mut self, stage: Stage, format: Format) -> Result<String, Error> {
        let sections = self.aside(Purpose { analyze: true, count: true, ..Purpose::default() }, |database| {
            Ok(match stage {
                Stage::Algebra => database.program.compile(LIVE)?.algebra(),
                Stage::Dataflow => explain::dataflow(&*database.program.dataflow(LIVE)?, &|_| None),
                Stage::Analyze => {
                    database.rebuild()?;
                    database.answers.warnings.clear();
                    analyze(database)
                }
            })
        })?;
        Ok(match format {
            Format::Json => format!("{}\n", serde_json::json!({ "plan": sections })),
            _ => explain::text(&sections),
        })
    }
}
