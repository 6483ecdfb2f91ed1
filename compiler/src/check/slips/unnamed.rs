//! A change to a predicate that nothing names, which most often is a misspelt one.

use hashbrown::HashSet;
use tertium_diagnostics::{Code, Diagnostic, nearest};

use crate::program::*;

/// Looking for a near name costs a pass over all names.
const MOST_WARNINGS: usize = 100;

/// Warns of the predicates that changes have added since there were `known`, unless a rule has them.
///
/// Where new names are `expected`, as at a prompt, only one that is near a name that some rule reads gets a warning.
pub fn unnamed_predicates(program: &Program, known: PredicateId, expected: bool) -> Vec<Diagnostic> {
    if known == program.predicates.len() {
        return Vec::new();
    }
    let read: HashSet<_> = program.rules.iter().flat_map(Rule::reads).map(|(atom, _)| atom.predicate()).collect();
    let derived = program.derived();
    let is_unnamed = |&id: &PredicateId| {
        let has_counterpart = program.counterpart(id).is_some_and(|other| other < known);
        program[id].role == Role::Plain && !read.contains(&id) && !derived[id] && !has_counterpart
    };
    let is_candidate = |&id: &PredicateId| {
        matches!(program[id].role, Role::Plain | Role::Type(_)) && (!expected || read.contains(&id))
    };
    let candidates = || (0..known).filter(is_candidate).map(|id| &program[id]);
    let warning = |id: PredicateId| {
        let new = &program[id];
        let name = nearest(new.name(), candidates().map(Predicate::name)).unwrap_or(new.name());
        let near = candidates().filter(|other| other.name() == name).min_by_key(|other| other.arity() != new.arity());
        let help = match near {
            Some(near) => format!("did you mean `{near}`?"),
            None if expected => return None,
            None => format!("if it is meant, write `#defined {new}.` in the program"),
        };
        let message = format!("the program never names `{new}`, so no rule reads this");
        Some(Diagnostic::new(Code::UnnamedPredicate, message, help).at(new.place.clone()?))
    };
    (known..program.predicates.len()).filter(is_unnamed).take(MOST_WARNINGS).filter_map(warning).collect()
}
