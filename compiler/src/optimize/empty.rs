//! Removes the work on relations that can have no rows.

use hashbrown::HashSet;

use crate::lower::Datalog;
use crate::program::*;

fn can_hold(body: &[Literal], has_rows: &impl Fn(Relation) -> bool) -> bool {
    body.iter().all(|literal| match literal {
        Literal::Atom(atom) => has_rows(atom.relation),
        Literal::Or(branches) => branches.iter().any(|branch| can_hold(&branch.body, has_rows)),
        _ => true,
    })
}

/// The body must be able to hold.
fn simplify(body: &mut Vec<Literal>, has_rows: &impl Fn(Relation) -> bool) {
    body.retain(|literal| !matches!(literal, Literal::Not(scope) if !can_hold(&scope.body, has_rows)));
    for literal in body {
        match literal {
            Literal::Or(branches) => branches.retain(|branch| can_hold(&branch.body, has_rows)),
            Literal::Aggregate(aggregate) => aggregate.elements.retain(|(_, scope)| can_hold(&scope.body, has_rows)),
            _ => {}
        }
        literal.scopes_mut().into_iter().for_each(|scope| simplify(&mut scope.body, has_rows));
    }
}

pub fn remove_empty(datalog: &mut Datalog, is_open: bool) {
    let strata = datalog.all_strata();
    let Datalog { program, relations, statements, .. } = datalog;
    let has_rows = |filled: &HashSet<Relation>, relation: Relation| match relation.view {
        View::Stored(stored) => is_open || program[relation.predicate].rows(stored) > 0,
        View::Settled { .. } | View::Parts => true,
        _ => filled.contains(&relation),
    };
    let mut filled = HashSet::new();
    for mut waiting in strata {
        loop {
            let before = waiting.len();
            waiting.retain(|relation| {
                let mut definitions = relations[relation].definitions.iter();
                !(definitions.any(|definition| can_hold(&definition.body, &|read| has_rows(&filled, read)))
                    && filled.insert(*relation))
            });
            if waiting.len() == before {
                break;
            }
            // A long cycle fills in two passes, whichever way round it was written.
            waiting.reverse();
        }
    }
    let has_rows = |relation| has_rows(&filled, relation);
    for derived in relations.values_mut() {
        derived.definitions.retain(|definition| can_hold(&definition.body, &has_rows));
        derived.definitions.iter_mut().for_each(|definition| simplify(&mut definition.body, &has_rows));
    }
    statements.retain(|statement| statement.instances.as_ref().is_none_or(|atom| has_rows(atom.relation)));
}
