//! Applies a store's updates, or the REPL's, to a program that has been read again, under declarations that may have changed.

use std::sync::Arc;

use itertools::Itertools;
use tertium_compiler::check::unnamed_predicates;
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

#[cfg(feature = "cli")]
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
    #[cfg(feature = "cli")]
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
            } else if earlier.core.predicates.is_empty() {
                // The session is starting, so this is the store's.
                faults.extend(found);
            } else {
                // A clause that has been removed since must not stand in the way of a declaration.
                parsed.extend(Changes::of(&update.remains(earlier)).parse(self, &mut faults));
            }
        }
        parsed.extend(Changes::of(new).parse(self, &mut faults));
        faults.extend(self.find_tables(plan_file));
        self.apply_over_tables(&parsed, faults)
    }

    /// Reads the tables under the store's changes. Returns the warnings that the program has not given yet.
    pub(crate) fn replay_store(&mut self) -> Result<Vec<Message>, Error> {
        let (known, mut faults) = (self.core.predicates.len(), Vec::new());
        let parsed = Changes::of(&std::mem::take(&mut self.unreplayed)).parse(self, &mut faults);
        for fault in faults.iter_mut().filter(|fault| fault.is_error()) {
            fault.message = format!("the store holds a change that this program cannot take: {}", fault.message);
            fault.help.push_str("; or take the change back under the program that accepted it");
        }
        faults.extend(self.find_tables_from(known));
        faults.extend(unnamed_predicates(&self.core, known, false));
        (self.stored_plan, self.settings.is_single_run) = (None, false);
        let found = self.apply_over_tables(&parsed, faults)?;
        self.journal.forget_touched();
        Ok(found.into_iter().filter(|new| self.warnings.iter().all(|old| old.text() != new.text())).collect())
    }

    fn apply_over_tables(&mut self, parsed: &[Parsed], mut faults: Vec<Diagnostic>) -> Result<Vec<Message>, Error> {
        Error::among(faults.clone())?;
        // Rules say which columns must hold integers, and a removal must find the table's row.
        let (rules, data): (Vec<_>, Vec<_>) =
            parsed.iter().partition(|one| matches!(one.target, Target::Clause(Clause::Rule(_))));
        let mut applied = Applied::new(self);
        applied.apply_all(self, &rules, true);
        let notes = self.read_tables()?;
        self.count_rows();
        applied.apply_all(self, &data, true);
        faults.extend(self.check());
        Ok(Error::among(faults)?.into_iter().chain(notes).collect_vec())
    }
}
