//! Changes that only the REPL makes to a live database: taking a commit back, and switching the semantics.

use tertium_plan::Semantics;

use super::Database;
use super::applied::Applied;
use crate::answers::Changed;
use crate::error::Error;

impl Applied {
    pub(crate) fn is_empty(&self) -> bool {
        self.clauses.is_empty() && self.rules.is_none()
    }
}

impl Database {
    /// Takes back the last commit that still stands, with the predicates that it named. If that fails, nothing changes.
    pub(crate) fn revert(&mut self, commit: &Applied) -> Result<Vec<Changed>, Error> {
        let (program, mut inverse) = (&mut self.program, Applied::default());
        let core = program.core.clone();
        inverse.predicates = core.predicates.len();
        for (clause, was_added) in commit.clauses.iter().rev() {
            inverse.set(program, clause, !was_added);
        }
        commit.stated.iter().for_each(|&predicate| program.core.predicates[predicate].is_stated = false);
        inverse.rules = commit.rules.clone().map(|(rules, statements)| {
            (std::mem::replace(&mut program.core.rules, rules), program.journal.replace_statements(statements))
        });

        let knows_more = self.run.as_ref().is_some_and(|run| run.predicates > commit.predicates);
        let is_incremental = !knows_more && self.is_incremental(&inverse);
        self.program.core.truncate(commit.predicates);
        self.program.catalog.truncate(commit.predicates);
        let outcome = if is_incremental { self.step(&inverse) } else { self.restart(&inverse, &mut Vec::new()) };
        if outcome.is_ok() {
            self.answers.show(&self.program.shown());
        } else {
            self.program.core = core;
            inverse.undo(&mut self.program);
        }
        outcome
    }

    /// Answers under another semantics, or with none under the program's own. If that fails, nothing changes.
    pub(crate) fn switch(&mut self, semantics: Option<Semantics>) -> Result<Vec<Changed>, Error> {
        let before = std::mem::replace(&mut self.program.definition.semantics, semantics);
        self.restart(&Applied::default(), &mut Vec::new()).inspect_err(|_| self.program.definition.semantics = before)
    }
}
