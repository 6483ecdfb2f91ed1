//! `p(X, Z) :- p(X, Y), p(Y, Z).` finds each pair once for every point between. One step at a time finds the same pairs.

use itertools::Itertools;

use crate::lower::{Datalog, Definition, Derived, Form};
use crate::program::*;

/// If the definition is transitivity, the place in its body of the second step.
fn second_step(relation: Relation, definition: &Definition) -> Option<usize> {
    let ([Literal::Atom(a), Literal::Atom(b)], [x @ Term::Var(_), z @ Term::Var(_)]) =
        (&definition.body[..], &definition.head[..])
    else {
        return None;
    };
    let chains = |first: &Atom, second: &Atom| {
        let y = &first.arguments[1];
        first.arguments[0] == *x
            && second.arguments == [y.clone(), z.clone()]
            && y.var().is_some()
            && [x, y, z].iter().all_unique()
    };
    (a.relation == relation && b.relation == relation)
        .then(|| [chains(b, a), chains(a, b)].iter().position(|&found| found))?
}

pub fn linearize(datalog: &mut Datalog) {
    for relation in datalog.all_strata().into_iter().filter_map(|stratum| stratum.into_iter().exactly_one().ok()) {
        let is_recursive = |definition: &Definition| atoms(&definition.body).any(|(atom, _)| atom.relation == relation);
        let (mut recursive, base): (Vec<_>, Vec<_>) =
            datalog.relations[&relation].definitions.iter().cloned().partition(is_recursive);
        let [transitive] = &mut recursive[..] else { continue };
        let Some(position) = second_step(relation, transitive) else { continue };
        let name = format!("{}[one step]", datalog.program.relation_name(relation));
        let step = datalog.helper(Some(relation.predicate), name, 2, Derived::new(Form::Set, base));
        let one_step = |arguments| Literal::from(step.over(arguments));
        let arguments = transitive.body[position].atom().map(|atom| atom.arguments.clone()).unwrap_or_default();
        transitive.body[position] = one_step(arguments);
        let start = transitive.with(transitive.head.clone(), vec![one_step(transitive.head.clone())]);
        datalog.relations.insert(relation, Derived::new(Form::Set, [start, transitive.clone()]));
    }
}
