//! A live run has the true and the indefinite rows of its outputs, and knows that there is a world.

use std::collections::BTreeMap;

use tertium_diagnostics::Place;
use tertium_plan::Signature;

use crate::analyse::{Dependencies, add_implied_rules};
use crate::program::*;

#[derive(Default)]
pub struct Standing {
    /// Each output that is read, with the new predicates whose facts must be its true and its indefinite rows.
    pub borrowed: Vec<(Signature, [PredicateId; 2])>,
    /// The predicates that have no bearing on the answer. Their rules are gone, and their rows may be ignored.
    pub unread: Vec<PredicateId>,
}

/// Rewrites a program whose only output is a query. It stays as it is, unless that leaves none of its own doubt.
pub fn lean_on_answers(program: &mut Program, is_kept: impl Fn(&Signature) -> bool, place: &Place) -> Standing {
    let (dependencies, mut leaner) = (Dependencies::new(program, &program.rules), program.clone());
    let (&[query], written) = (&program.outputs(false)[..], program.predicates.len()) else {
        return Standing::default();
    };
    let is_doubtful = |atom: &Atom| !dependencies.is_definite(atom.predicate());
    let is_query = |rule: &Rule| rule.head.atoms().any(|head| head.predicate() == query);
    let reads_rows_apart = match program.rules.iter().filter(|rule| is_query(rule)).collect::<Vec<_>>()[..] {
        [rule] => {
            in_doubt(&rule.body, &rule.head.free_vars().into_iter().collect(), &is_doubtful).is_some_and(|it| it <= 1)
        }
        _ => false,
    };
    let (mut rules, mut borrowed) = (std::mem::take(&mut leaner.rules), BTreeMap::new());
    for rule in &mut rules {
        let takes_doubt = reads_rows_apart && is_query(rule);
        change_atoms(&mut rule.body, &mut |atom, _| {
            let id = atom.predicate();
            if id != query && is_kept(&program[id].signature) && (takes_doubt || !is_doubtful(atom)) {
                let [held, _, either] = *borrowed.entry(id).or_insert_with(|| add_stand_ins(&mut leaner, id, place));
                atom.relation.predicate = if is_doubtful(atom) { either } else { held };
            }
        });
    }
    leaner.rules.extend(rules);
    let is_read = read_by(&leaner, query);
    if (0..written).any(|id| id != query && is_read[id] && !dependencies.is_definite(id)) {
        return Standing::default();
    }
    leaner.rules.retain(|rule| rule.head.atoms().any(|head| is_read[head.predicate()]));
    *program = leaner;
    let used = borrowed.into_iter().filter(|(_, ids)| is_read[ids[0]]);
    Standing {
        borrowed: used.map(|(id, [held, open, _])| (program[id].signature.clone(), [held, open])).collect(),
        unread: (0..program.predicates.len()).filter(|&id| !is_read[id]).collect(),
    }
}

/// How many rows in doubt a body reads in one world, where the `named` variables tell which. Nothing, if they do not.
/// An answer that follows one such row is the same whether or not the rows in doubt depend on each other.
fn in_doubt(body: &[Literal], named: &Bound, is_doubtful: &impl Fn(&Atom) -> bool) -> Option<usize> {
    let count = |literal: &Literal| match literal {
        Literal::Atom(atom) if is_doubtful(atom) => atom.vars().all(|var| named.contains(&var)).then_some(1),
        Literal::Across(_, scope) => (in_doubt(&scope.body, &scope.free_vars(), is_doubtful)? <= 1).then_some(0),
        _ => {
            let inner = literal.scopes().into_iter().map(|scope| in_doubt(&scope.body, named, is_doubtful));
            inner.sum::<Option<usize>>().filter(|&rows| rows == 0 || !matches!(literal, Literal::Aggregate(_)))
        }
    };
    body.iter().map(count).sum()
}

/// Predicates for the true rows and the indefinite ones, and one that has the former and is free to have the latter.
fn add_stand_ins(program: &mut Program, id: PredicateId, place: &Place) -> [PredicateId; 3] {
    let Signature { name, arity } = program[id].signature.clone();
    let ids = ["true", "indefinite", "standing"]
        .map(|word| program.find_or_add(&format!("{word} {name}"), arity, || place.clone()));
    let [held, open, either] = ids.map(|id| program.general_atom(id, View::World));
    let heads = [Head::Disjunction(vec![either.clone().into()]), Head::Choice(vec![either.into()], Vec::new())];
    for (head, read) in heads.into_iter().zip([held, open]) {
        program.predicates[read.predicate()].has_table = true;
        program.rules.push(Rule { head, body: vec![read.into()], variables: numbered_variables(arity), place: None });
    }
    ids
}

/// For each predicate, whether the query reads it or its stored rows, by any rule that is written or implied.
fn read_by(program: &Program, query: PredicateId) -> Vec<bool> {
    let mut whole = program.clone();
    add_implied_rules(&mut whole);
    let (mut is_read, mut pending) = (vec![false; whole.predicates.len()], vec![query]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_read[id], true) {
            let own = whole.rules.iter().filter(|rule| rule.head.atoms().any(|head| head.predicate() == id));
            pending.extend(own.flat_map(Rule::reads).map(|(atom, _)| atom.predicate()));
        }
    }
    is_read
}
