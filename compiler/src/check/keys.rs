//! `#key` is for stored rows alone. Other tables may have a key too, which is worth looking for.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic};
use tertium_plan::Stored;

use crate::program::*;

pub fn check(program: &Program) -> Vec<Diagnostic> {
    let derived = program.derived();
    let fault = |(id, predicate): (PredicateId, &Predicate)| {
        let place = predicate.key.as_ref()?.place.clone();
        let what = [(derived[id], "a rule"), (predicate.rows(Stored::Disjuncts) > 0, "a disjunction")]
            .into_iter()
            .find(|it| it.0)?
            .1;
        let help =
            "a key is for stored rows; for derived ones, write `{ p(K, V) : candidate(K, V) } = 1 :- candidate(K, _).`";
        Some(
            Diagnostic::new(
                Code::Key,
                format!("`{}` has a `#key`, and is in the head of {what}", predicate.name()),
                help,
            )
            .at(place),
        )
    };
    program.predicates.iter().enumerate().filter_map(fault).collect()
}

/// For each stored predicate under a total, the columns that the total's tuples have.
/// If no two rows agree on those, the tuples need not be made a set.
pub fn wanted_keys(program: &Program) -> BTreeMap<PredicateId, Vec<usize>> {
    let (derived, mut wanted) = (program.derived(), BTreeMap::new());
    for (literal, _) in program.rules.iter().flat_map(|rule| nested(&rule.body)) {
        let Literal::Aggregate(aggregate @ Aggregate { function, elements, .. }) = literal else { continue };
        for (tuple, scope) in elements.iter().filter(|_| function.prefers_least().is_none()) {
            for atom in scope.body.iter().filter_map(Literal::atom).filter(|it| {
                !derived[it.predicate()]
                    && program[it.predicate()].key.is_none()
                    && program[it.predicate()].role == Role::Plain
            }) {
                let columns =
                    atom.arguments.iter().positions(|term| term.var().is_some() && tuple.contains(term)).collect_vec();
                let is_spelt_out =
                    atom.vars().all(|var| tuple.contains(&Term::Var(var)) || aggregate.group().contains(&var));
                if !columns.is_empty() && !is_spelt_out {
                    wanted.entry(atom.predicate()).or_insert(columns);
                }
            }
        }
    }
    wanted
}
