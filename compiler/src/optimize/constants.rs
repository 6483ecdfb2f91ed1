//! Makes an atom with constants, such as `path(1, X)`, compute only the rows that it asks for.
//!
//! Each such call gets a relation of its own, over its other columns. Nothing but constants flows
//! into it from the caller, so the rewrite cannot make a recursion through `not`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium_plan::Comparison;

use super::call::{Argument, Call, Pattern, columns};
use super::magic;
use crate::lower::{Datalog, Definition, Derived, Excerpt, Extent, Form};
use crate::program::*;

/// A relation that is called in more ways than this is computed whole, once.
const MOST_CALLS: usize = 8;

fn pattern(atom: &Atom) -> Pattern {
    let argument =
        |term: &Term| if let Term::Const(value) = term { Argument::Constant(value.clone()) } else { Argument::Free };
    atom.arguments.iter().map(argument).collect()
}

/// Turns `X = 1` into a constant in the atoms that hold `X`.
fn inline_constants(definition: &mut Definition) {
    let generated = nested(&definition.body).into_iter().filter_map(|(literal, _)| literal.generated());
    let (generated, mut values) = (generated.collect_vec(), BTreeMap::new());
    definition.body.retain(|literal| match literal {
        Literal::Compare(Expr::Term(Term::Var(var)), Comparison::Equal, Expr::Term(value @ Term::Const(_)))
        | Literal::Compare(Expr::Term(value @ Term::Const(_)), Comparison::Equal, Expr::Term(Term::Var(var))) => {
            generated.contains(var) || values.entry(*var).or_insert(value.clone()) != value
        }
        _ => true,
    });
    if !values.is_empty() {
        definition.substitute(&|var| values.get(&var).cloned().unwrap_or(Term::Var(var)));
    }
}

pub fn push_constants(datalog: &mut Datalog) {
    datalog.relations.values_mut().flat_map(|derived| &mut derived.definitions).for_each(inline_constants);
    // For each relation, the live definitions' atoms that call it: their owner, and their pattern.
    let mut calls: BTreeMap<Relation, BTreeSet<(Pattern, Relation)>> = BTreeMap::new();
    let roots = datalog.roots().into_iter().sorted().collect_vec();
    // Callers come first, so that all the calls to a stratum are known when its turn comes.
    for stratum in datalog.all_strata().into_iter().rev() {
        let wanted = stratum.iter().flat_map(|&callee| {
            calls.remove(&callee).into_iter().flatten().map(move |(pattern, owner)| ((callee, pattern), owner))
        });
        let wanted: BTreeMap<_, Vec<Relation>> = wanted.into_group_map().into_iter().collect();
        let is_worth_it = |(callee, pattern): &(Relation, Pattern)| {
            pattern.iter().any(Argument::is_given) && derives_rows(datalog, *callee)
        };
        let first_new = datalog.program.predicates.len();
        let live = if datalog.is_whole(&stratum, &roots) || wanted.len() > MOST_CALLS || !wanted.keys().all(is_worth_it)
        {
            stratum
        } else {
            for ((callee, pattern), owners) in wanted {
                let answers = answer_call(datalog, &stratum, callee, &pattern);
                owners.iter().for_each(|owner| redirect(datalog, *owner, callee, &pattern, answers));
            }
            datalog.helpers_since(first_new)
        };
        for owner in live {
            for (atom, _) in datalog.relations[&owner].definitions.iter().flat_map(|definition| atoms(&definition.body))
            {
                calls.entry(atom.relation).or_default().insert((pattern(atom), owner));
            }
        }
    }
}

/// A relation that only copies a table is better shared and filtered.
fn derives_rows(datalog: &Datalog, relation: Relation) -> bool {
    datalog.relations[&relation].definitions.iter().any(|definition| definition.origin.is_some())
}

fn redirect(datalog: &mut Datalog, owner: Relation, callee: Relation, wanted: &Pattern, answers: Relation) {
    for definition in datalog.relations.get_mut(&owner).into_iter().flat_map(|derived| &mut derived.definitions) {
        change_atoms(&mut definition.body, &mut |atom, _| {
            if atom.relation == callee && pattern(atom) == *wanted {
                (atom.relation, atom.arguments) = (answers, columns(&atom.arguments, wanted, Argument::is_variable));
            }
        });
    }
}

fn answer_call(datalog: &mut Datalog, stratum: &[Relation], callee: Relation, wanted: &Pattern) -> Relation {
    let (name, arity) = (datalog.call_name(callee, wanted), wanted.iter().filter(|it| it.is_variable()).count());
    let answers = datalog.helper(Some(callee.predicate), name.clone(), arity, Derived::default());
    let definitions = datalog.relations[&callee]
        .definitions
        .iter()
        .filter_map(|definition| specialize(definition, wanted))
        .collect_vec();
    let stays_constant =
        |atom: &Atom| !stratum.contains(&atom.relation) || atom.relation == callee && pattern(atom) == *wanted;
    if definitions.iter().all(|definition| atoms(&definition.body).all(|(atom, _)| stays_constant(atom))) {
        datalog.relations.insert(answers, Derived::new(Form::Set, definitions));
        redirect(datalog, answers, callee, wanted, answers);
    } else {
        let head = wanted.iter().filter_map(Argument::constant).map(Term::Const).collect();
        let seed = Definition { head, body: Vec::new(), variables: numbered_variables(0), origin: None };
        magic::rewrite(datalog, stratum, &Call { callee, pattern: wanted, name: &name, seed, answers });
    }
    let constants = wanted.iter().map(Argument::constant).collect();
    datalog.excerpts.push(Excerpt { of: callee, rows: answers, constants, extent: Extent::All });
    answers
}

/// The definition for a head with these constants, over the other columns. Nothing, if its own constants differ.
fn specialize(definition: &Definition, wanted: &Pattern) -> Option<Definition> {
    let mut special =
        definition.with(columns(&definition.head, wanted, Argument::is_variable), definition.body.clone());
    for (term, value) in definition.head.iter().zip(wanted).filter_map(|(term, value)| Some((term, value.constant()?)))
    {
        match term {
            Term::Const(own) if *own != value => return None,
            Term::Const(_) => {}
            Term::Var(var) => {
                special.body.push(Literal::Compare(Expr::var(*var), Comparison::Equal, Term::Const(value).into()))
            }
        }
    }
    inline_constants(&mut special);
    Some(special)
}
