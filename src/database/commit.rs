//! Applies a commit whole, or takes all of it back.

use tertium_compiler::check::unnamed_predicates;
use tertium_diagnostics::{Code, Diagnostic};

use super::applied::Applied;
use super::{Changes, Database};
use crate::answers::{Change, Changed};
use crate::error::Error;
use crate::value::Datum;

impl Database {
    /// Applies the changes together, and returns the output rows whose truth changed, in order.
    ///
    /// A commit that is malformed, passes a limit or leaves the database inconsistent changes nothing.
    pub fn commit(&mut self, changes: &Changes) -> Result<Vec<Change>, Error> {
        self.commit_undoably(changes).map(|(changed, _)| changed.into_iter().map(Changed::convert).collect())
    }

    /// As [`Database::commit`], with each decimal, date, time and gap in the result as itself.
    pub fn commit_data(&mut self, changes: &Changes) -> Result<Vec<Change<Datum>>, Error> {
        self.commit_undoably(changes).map(|(changed, _)| changed.into_iter().map(Changed::convert).collect())
    }

    pub(crate) fn commit_undoably(&mut self, changes: &Changes) -> Result<(Vec<Changed>, Applied), Error> {
        self.call(|database| {
            let mut applied = Applied::new(&database.program);
            let outcome = match database.try_commit(changes, &mut applied) {
                Ok(changed) => Ok((changed, applied)),
                Err(error) => {
                    applied.undo(&mut database.program);
                    Err(error)
                }
            };
            // After a halt the answers may hold values that no dataflow does.
            if database.run.is_some() && !database.program.monitor.is_halted() {
                database.free_values();
            }
            outcome
        })
    }

    fn try_commit(&mut self, changes: &Changes, applied: &mut Applied) -> Result<Vec<Changed>, Error> {
        let mut faults = Vec::new();
        let parsed = changes.parse(&mut self.program, &mut faults);
        Error::among(faults.clone())?;
        let changed = applied.apply_all(&mut self.program, &Vec::from_iter(&parsed), false);
        for (one, has_changed) in parsed.iter().zip(changed) {
            if !has_changed && !one.is_added {
                let message = format!(
                    "`{}` is not stored, so removing it does nothing",
                    self.program.core.target_text(&one.target)
                );
                faults.push(one.locate(Diagnostic::new(
                    Code::NotStored,
                    message,
                    "only what was stated can be removed, not what was derived",
                )));
            }
        }
        faults.extend(unnamed_predicates(&self.program.core, applied.predicates, changes.expects_new_names));
        let changed =
            if self.is_incremental(applied) { self.step(applied)? } else { self.restart(applied, &mut faults)? };
        self.answers.warnings.extend(Error::among(faults)?);
        Ok(changed)
    }

    pub(super) fn is_incremental(&mut self, applied: &Applied) -> bool {
        let core = &self.program.core;
        // The first mention of `-p` brings the constraint that keeps it from `p`.
        let adds_constraint = (applied.predicates..core.predicates.len()).any(|id| core.counterpart(id).is_some());
        applied.rules.is_none()
            && !adds_constraint
            && self.run.as_ref().is_some_and(|run| {
                // A commit that is refused takes two epochs.
                run.dataflow.epochs() < self.program.settings.most_epochs - 1
                    && applied.edits.iter().all(|edit| run.takes(&self.program, edit))
                    && (applied.stated.is_empty() || run.has_all_outputs(&self.program))
            })
            && self.run.as_mut().is_some_and(|run| run.fits(&mut self.program, &applied.edits))
    }

    pub(super) fn step(&mut self, applied: &Applied) -> Result<Vec<Changed>, Error> {
        let Database { run: Some(run), program, answers, .. } = self else {
            unreachable!("an incremental commit has a dataflow")
        };
        let report = run.step(program, &applied.edits, 1)?;
        if report.deep_loop.is_some() {
            self.run = None;
            return self.restart(applied, &mut Vec::new());
        }
        if run.needs_another_plan(program, &report) {
            self.step_back(applied)?;
            return self.restart(applied, &mut Vec::new());
        }
        match run.judge(program, &report).and_then(|warnings| Ok(program.save().map(|()| warnings)?)) {
            Ok(warnings) => answers.warnings = warnings,
            Err(error) => return self.step_back(applied).and(Err(error)),
        }
        if !applied.stated.is_empty() {
            answers.show(&program.shown());
        }
        Ok(answers.apply(&report, program.catalog.dictionary()))
    }

    fn step_back(&mut self, applied: &Applied) -> Result<(), Error> {
        let report = self.run.as_mut().map(|run| run.step(&self.program, &applied.edits, -1)).transpose()?;
        self.run.take_if(|_| report.is_some_and(|report| report.deep_loop.is_some()));
        Ok(())
    }

    pub(super) fn restart(&mut self, applied: &Applied, faults: &mut Vec<Diagnostic>) -> Result<Vec<Changed>, Error> {
        let found = self.program.check();
        let is_new = |fault: &Diagnostic| {
            fault.is_error()
                || applied.rules.is_some() && !self.program.warnings.iter().any(|old| old.0.message == fault.message)
        };
        faults.extend(found.into_iter().filter(is_new));
        Error::among(faults.clone())?;
        self.program.stored_plan = None;
        let before = self.rebuild_and(|program| Ok(program.save()?))?;
        Ok(self.answers.changes_since(&before))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Changes, Program};

    /// A rebuild would start the count of epochs again.
    #[test]
    fn each_indefinite_predicate_takes_disjunctions_and_negative_facts_as_data() {
        let rules = [
            "p(X) :- e(X, Y), not p(Y).",
            "w(X) :- e(X, Y), not w(Y). p(X) :- e(X, _), not w(X).",
            "w(X) :- e(X, Y), not w(Y). p(X) :- w(X). { c(1) }. :- c(1), e(9, 9).",
            "{ c(X) } :- e(X, _). p(X) :- c(X).",
            "{ c(X) } :- e(X, _). p(X) :- e(X, _), #count { Y : c(Y), e(X, Y) } > 0.",
            "{ c(X) } :- e(X, _). p(N) :- N = #sum { Y : c(Y) }.",
        ];
        for rules in rules {
            let text = format!("e(1, 2; 2, 1; 3, 4; 4, 3). {rules} #show p/1.");
            let mut database = text.parse::<Program>().unwrap().live().unwrap();
            for (clause, epochs) in [":- p(1).", "p(1) | p(7)."].into_iter().zip(2..) {
                assert!(!database.commit(Changes::new().insert_clause(clause)).unwrap().is_empty(), "{rules}");
                assert_eq!(database.run.as_ref().unwrap().dataflow.epochs(), epochs, "{clause} in {rules}");
            }
        }
    }

    #[test]
    fn a_dataflow_is_replaced_before_its_epochs_run_out() {
        let mut program: Program = "#defined e/1. p(X) :- e(X). :- e(0). #show p/1.".parse().unwrap();
        program.settings.most_epochs = 4;
        let mut database = program.live().unwrap();
        for number in 1..20 {
            assert!(database.commit(Changes::new().insert("e", [0])).is_err());
            assert_eq!(database.commit(Changes::new().insert("e", [number])).unwrap()[0].tuple, [number.into()]);
            assert!(database.run.as_ref().unwrap().dataflow.epochs() <= 4);
        }
    }
}
