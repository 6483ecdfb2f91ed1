//! Lets a predicate that only follows a total take disjunctions and negative facts as data.
//!
//! To solve all its rows would tie the clusters of every group together. So a stand-in has its rule for just the rows that
//! such a clause names, and only that is solved. It has the same signature, and so the same stored clauses.

use std::collections::BTreeMap;

use tertium_plan::Stored;

use super::Owners;
use crate::program::*;

#[derive(Clone, Copy)]
pub struct StandIn {
    pub solved: PredicateId,
    /// Definite. It has the rows for which the stand-in answers.
    pub named: PredicateId,
}

/// By the predicate that each stands in for.
pub type StandIns = BTreeMap<PredicateId, StandIn>;

/// Each of the predicates must have one rule. A definition gets no stand-in, as nothing can be stored of it.
pub fn add(program: &mut Program, owners: &mut Owners, predicates: &[PredicateId]) -> StandIns {
    let mut stand_ins = StandIns::new();
    for &id in predicates {
        let is_own =
            |rule: &Rule| Some((rule.head.single().filter(|head| head.predicate() == id)?.clone(), rule.clone()));
        let Some((head, mut rule)) = program.rules.iter().filter(|rule| !rule.head.is_definition()).find_map(is_own)
        else {
            continue;
        };
        let (name, arity) = (program[id].name().to_owned(), program[id].arity());
        let [named, solved] = [format!("{name}[named]"), name].map(|name| program.add_helper(name, arity));
        program.predicates[solved].role = Role::Plain;
        owners.extend([(named, id), (solved, id)]);
        for stored in [program.general_atom(id, View::Stored(Stored::Denials)), program.general_disjunct(id)] {
            let head = Head::Definition(program.general_atom(named, View::Exact));
            program.rules.push(Rule {
                head,
                body: vec![stored.into()],
                variables: numbered_variables(arity + 1),
                place: None,
            });
        }
        rule.body.push(Atom::new(named, View::Exact, head.arguments.clone()).into());
        rule.head = Head::Disjunction(vec![Atom::new(solved, View::World, head.arguments).into()]);
        program.rules.push(rule);
        stand_ins.insert(id, StandIn { solved, named });
    }
    stand_ins
}
