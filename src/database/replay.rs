//! Applies the REPL's updates to a program that has been read again, under declarations that may have changed.

use std::sync::Arc;

use itertools::Itertools;
use tertium_compiler::program::{Clause, Target};
use tertium_diagnostics::{Diagnostic, Source};

use super::Changes;
use super::applied::Applied;
use super::changes::Parsed;
use crate::error::{Error, Message};
use crate::program::Program;

/// Clauses to add or remove. They are kept as text, since a later `#const` or `#decl` bears on what they mean.
#[derive(Clone)]
pub struct Update {
    pub is_added: bool,
    pub source: Arc<Source>,
    /// The byte of the source at which they start.
    pub start: usize,
}

impl Changes {
    pub(crate) fn of(updates: &[Update]) -> Self {
        let mut changes = Changes::new();
        changes.expects_new_names = true;
        for update in updates {
            changes.text(update.is_added, Arc::clone(&update.source), update.start);
        }
        changes
    }
}

impl Update {
    fn parse(&self, program: &mut Program, faults: &mut Vec<Diagnostic>) -> Vec<Parsed> {
        Changes::of(std::slice::from_ref(self)).parse(program, faults)
    }

    /// An update for each of its clauses that the program still stores.
    fn remains(&self, program: &mut Program) -> Vec<Update> {
        let mut probe = Applied::new(program);
        let mut stored = self.parse(program, &mut Vec::new());
        stored.retain(|one| one.is_added && !probe.apply(program, one));
        let source = |one: &Parsed| {
            let line = one.place.as_ref().map_or(1, |place| place.line());
            Source::new(&self.source.name, program.core.target_text(&one.target), line)
        };
        let remains = stored.iter().map(|one| Update { is_added: true, source: source(one), start: 0 }).collect();
        probe.undo(program);
        remains
    }
}

impl Program {
    /// Applies the updates that made `earlier` what it is, then new ones, and reads the tables. Returns the warnings.
    pub(crate) fn replay(
        &mut self,
        earlier: &mut Program,
        (old, new): (&[Update], &[Update]),
        plan_file: Option<&str>,
    ) -> Result<Vec<Message>, Error> {
        let (mut parsed, mut faults) = (Vec::new(), Vec::new());
        for update in old {
            let mut found = Vec::new();
            let whole = update.parse(self, &mut found);
            if !update.is_added || !found.iter().any(Diagnostic::is_error) {
                parsed.extend(whole);
            } else {
                // A clause that has been removed since must not stand in the way of a declaration.
                parsed.extend(Changes::of(&update.remains(earlier)).parse(self, &mut faults));
            }
        }
        parsed.extend(Changes::of(new).parse(self, &mut faults));
        faults.extend(self.find_tables(plan_file));
        Error::among(faults.clone())?;

        // Rules say which columns must hold integers, and a removal must find the table's row.
        let (rules, data): (Vec<_>, Vec<_>) =
            parsed.iter().partition(|one| matches!(one.target, Target::Clause(Clause::Rule(_))));
        let mut applied = Applied::new(self);
        for rule in rules {
            applied.apply(self, rule);
        }
        let notes = self.read_tables()?;
        for clause in data {
            applied.apply(self, clause);
        }
        faults.extend(self.check());
        Ok(Error::among(faults)?.into_iter().chain(notes).collect_vec())
    }
}
