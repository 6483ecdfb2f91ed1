//! Applies a commit whole, or takes all of it back.

use itertools::Itertools;
use tertium_compiler::program::{Clause, PredicateId, Rule};
use tertium_diagnostics::{Code, Diagnostic};

use super::changes::Parsed;
use super::{Changes, Database};
use crate::program::Edit;
use crate::{Change, Error, Program};

/// What a commit has done to the program so far.
#[derive(Default)]
pub struct Journal {
    /// How many predicates there were.
    pub(super) predicates: usize,
    /// The data clauses that changed, each with whether it was added.
    pub(super) clauses: Vec<(Clause, bool)>,
    edits: Vec<Edit>,
    /// The rules as they were, if they changed.
    pub(super) rules: Option<Vec<Rule>>,
    /// The predicates that got their first fact.
    pub(super) stated: Vec<PredicateId>,
}

impl Journal {
    pub(super) fn new(program: &Program) -> Self {
        Journal { predicates: program.core.predicates.len(), ..Journal::default() }
    }

    /// Returns whether anything changed.
    pub(super) fn apply(&mut self, program: &mut Program, Parsed { is_added, clause, .. }: &Parsed) -> bool {
        let core = &mut program.core;
        if let Clause::Rule(rule) = clause {
            let copies = core
                .rules
                .iter()
                .positions(|other| !other.head.is_definition() && core.is_same_rule(other, rule))
                .collect_vec();
            if copies.is_empty() != *is_added {
                return false;
            }
            self.rules.get_or_insert_with(|| core.rules.clone());
            copies.into_iter().rev().for_each(|copy| drop(core.rules.remove(copy)));
            core.rules.extend(is_added.then(|| (**rule).clone()));
            return true;
        }
        let edits = program.store.set(clause, *is_added);
        if edits.is_empty() {
            return false;
        }
        for fact in clause.stated() {
            let predicate = &mut core.predicates[fact.predicate];
            if !predicate.has_table && !std::mem::replace(&mut predicate.is_stated, true) {
                self.stated.push(fact.predicate);
            }
        }
        self.edits.extend(edits);
        self.clauses.push((clause.clone(), *is_added));
        true
    }

    /// In reverse, so that each disjunction gets its old number back.
    pub(super) fn undo(self, program: &mut Program) {
        self.clauses.iter().rev().for_each(|(clause, was_added)| drop(program.store.set(clause, !was_added)));
        self.stated.into_iter().for_each(|predicate| program.core.predicates[predicate].is_stated = false);
        self.rules.into_iter().for_each(|rules| program.core.rules = rules);
        program.core.truncate(self.predicates);
        program.store.truncate(self.predicates);
    }
}

impl Database {
    /// Applies the changes together, and returns the output rows whose truth changed, in order.
    ///
    /// A commit that is malformed, passes a limit or leaves the database inconsistent changes nothing.
    pub fn commit(&mut self, changes: &Changes) -> Result<Vec<Change>, Error> {
        self.commit_with_journal(changes).map(|(changed, _)| changed)
    }

    pub(crate) fn commit_with_journal(&mut self, changes: &Changes) -> Result<(Vec<Change>, Journal), Error> {
        let mut journal = Journal::new(&self.program);
        match self.try_commit(changes, &mut journal) {
            Ok(changed) => Ok((changed, journal)),
            Err(error) => {
                journal.undo(&mut self.program);
                self.stop_if_halted();
                Err(error)
            }
        }
    }

    fn try_commit(&mut self, changes: &Changes, journal: &mut Journal) -> Result<Vec<Change>, Error> {
        let mut faults = Vec::new();
        let parsed = changes.parse(&mut self.program, &mut faults);
        Error::among(faults.clone())?;
        for one in &parsed {
            if !journal.apply(&mut self.program, one) && !one.is_added {
                let message = format!(
                    "`{}` is not stored, so removing it does nothing",
                    self.program.core.clause_text(&one.clause)
                );
                faults.push(one.locate(Diagnostic::new(
                    Code::NotStored,
                    message,
                    "only what was stated can be removed, not what was derived",
                )));
            }
        }
        let changed =
            if self.is_incremental(journal) { self.step(journal)? } else { self.restart(journal, &mut faults)? };
        self.answers.warnings.extend(Error::among(faults)?);
        Ok(changed)
    }

    pub(super) fn is_incremental(&self, journal: &Journal) -> bool {
        let core = &self.program.core;
        // The first mention of `-p` brings the constraint that keeps it from `p`.
        let adds_constraint = (journal.predicates..core.predicates.len()).any(|id| core.counterpart(id).is_some());
        journal.rules.is_none()
            && !adds_constraint
            && self.run.as_ref().is_some_and(|run| {
                journal.edits.iter().all(|edit| run.takes(&self.program, edit))
                    && (journal.stated.is_empty() || run.has_all_outputs(&self.program))
            })
    }

    pub(super) fn step(&mut self, journal: &Journal) -> Result<Vec<Change>, Error> {
        let Database { run: Some(run), program, answers, .. } = self else {
            unreachable!("an incremental commit has a dataflow")
        };
        let report = run.step(program, &journal.edits, 1)?;
        match run.judge(program, &report) {
            Ok(warnings) => answers.warnings = warnings,
            Err(error) => return run.step(program, &journal.edits, -1).and(Err(error)),
        }
        if !journal.stated.is_empty() {
            answers.choose_shown(program);
        }
        Ok(answers.apply(&report))
    }

    pub(super) fn restart(&mut self, journal: &Journal, faults: &mut Vec<Diagnostic>) -> Result<Vec<Change>, Error> {
        let found = self.program.check();
        let is_new = |fault: &Diagnostic| {
            fault.is_error()
                || journal.rules.is_some() && !self.program.warnings.iter().any(|old| old.0.message == fault.message)
        };
        faults.extend(found.into_iter().filter(is_new));
        Error::among(faults.clone())?;
        self.program.stored_plan = None;
        let before = self.rebuild()?;
        Ok(self.answers.changes_since(&before))
    }
}
