//! Questions about several rows at once: minimal disjunctions, and worlds.

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;
use tertium_plan::{Signature, Truth, Value};
use tertium_runtime::Joint;

use super::Database;
use crate::Error;

/// There can be exponentially many, so a listing that nobody could use is refused.
const MOST_DISJUNCTIONS: usize = 10_000_000;

/// Rows of one relation, of which every world holds one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Disjunction {
    pub relation: Signature,
    pub rows: Vec<Vec<Value>>,
}

impl Database {
    /// The indefinite rows of some outputs. The run must be a joint one.
    fn joint(&self, outputs: &[&Signature]) -> Option<Joint> {
        let dataflow = &self.run.as_ref()?.dataflow;
        let solved = &dataflow.plan().settle.predicates;
        let chosen = outputs
            .iter()
            .filter_map(|&output| solved.iter().rposition(|other| !other.internal && other.signature == *output));
        Some(dataflow.joint(&chosen.collect_vec()))
    }

    fn stopped(&self) -> Error {
        self.program.halted(&self.program.monitor.reason()).into()
    }

    /// The minimal disjunctions within each output relation, in order.
    pub(crate) fn disjunctions(&self) -> Result<Vec<Disjunction>, Error> {
        let mut all = Vec::new();
        for relation in self.answers.relations() {
            self.program.monitor.work_on(format!("the disjunctions of {}", relation.name()).into());
            let joint = self.joint(&[&relation.signature]).ok_or_else(|| self.stopped())?;
            let found = joint.disjunctions(MOST_DISJUNCTIONS).map_err(|_| self.stopped())?.ok_or_else(|| {
                Diagnostic::limit(
                    "disjunctions",
                    format!("`{}` has more than {MOST_DISJUNCTIONS}", relation.name()),
                    "ask about fewer rows, with `--query`",
                )
            })?;
            let rows = |atoms: Vec<&tertium_runtime::GroundAtom>| {
                atoms.into_iter().map(|atom| atom.arguments.clone()).collect()
            };
            all.extend(
                found.into_iter().map(|atoms| Disjunction { relation: relation.signature.clone(), rows: rows(atoms) }),
            );
        }
        Ok(all)
    }

    /// Gives `take` the output rows of one world after another, until it says to stop. Each is found only when it is wanted.
    pub(crate) fn worlds<E: From<Error>>(
        &self,
        mut take: impl FnMut(&[(&Signature, &[Value])]) -> Result<bool, E>,
    ) -> Result<(), E> {
        let relations = self.answers.relations().collect_vec();
        let joint = self
            .joint(&relations.iter().map(|relation| &relation.signature).collect_vec())
            .ok_or_else(|| self.stopped())?;
        let solved = self.run.iter().flat_map(|run| &run.dataflow.plan().settle.predicates).collect_vec();
        let rows =
            relations.iter().flat_map(|relation| relation.rows().into_iter().map(|row| (&relation.signature, row)));
        let always = rows.filter(|(_, row)| row.truth == Truth::True).collect_vec();
        let mut worlds = joint.worlds();
        self.program.monitor.work_on("the list of worlds".into());
        while let Some(chosen) = worlds.next_world().map_err(|_| self.stopped())? {
            let chosen =
                chosen.into_iter().map(|atom| (&solved[atom.predicate].signature, &atom.arguments[..])).sorted();
            if !take(&always.iter().map(|(signature, row)| (*signature, &row.tuple[..])).merge(chosen).collect_vec())? {
                break;
            }
        }
        Ok(())
    }
}
