//! Magic sets, for a call whose given columns change as it recurses.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::constants::{Pattern, columns, given};
use crate::lower::{Datalog, Definition, Derived};
use crate::program::*;

/// Past this many ways to bind a stratum's relations, further atoms are called with nothing bound.
const MOST_ADORNMENTS: usize = 32;

pub struct Call<'a> {
    pub callee: Relation,
    pub pattern: &'a Pattern,
    pub name: &'a str,
    /// The relation to fill, over the columns that are not given.
    pub answers: Relation,
}

impl Call<'_> {
    fn constants(&self) -> Vec<Term> {
        self.pattern.iter().flatten().cloned().map(Term::Const).collect()
    }

    fn seed(&self) -> Definition {
        Definition { head: self.constants(), body: Vec::new(), variables: numbered_variables(0), origin: None }
    }
}

pub fn rewrite(datalog: &mut Datalog, stratum: &[Relation], call: &Call) {
    let definitions = datalog.relations[&call.callee].definitions.clone();
    let steps: Option<Vec<_>> = definitions.iter().map(|definition| tail_call(definition, call)).collect();
    match steps {
        Some(steps) if stratum.len() == 1 => factor(datalog, call, definitions.into_iter().zip(steps)),
        _ => Magic { datalog, stratum, call, adorned: BTreeMap::new(), pending: Vec::new() }.rewrite(),
    }
}

/// `Some(None)` for a definition that does not recurse, and `Some(Some(position))` for one whose
/// only recursive atom gives the head its other columns unchanged.
fn tail_call(definition: &Definition, call: &Call) -> Option<Option<usize>> {
    match atoms(&definition.body).filter(|(atom, _)| atom.relation == call.callee).count() {
        0 => return Some(None),
        1 => {}
        _ => return None,
    }
    let position =
        definition.body.iter().position(|literal| literal.atom().is_some_and(|atom| atom.relation == call.callee))?;
    let mut rest = definition.body.clone();
    let recursive = rest.remove(position).atom()?.arguments.clone();
    let passed = columns(&definition.head, given(call.pattern), false);
    let [from, to] = [&definition.head, &recursive].map(|terms| columns(terms, given(call.pattern), true));
    let used: Bound =
        rest.iter().flat_map(Literal::free_vars).chain(from.iter().chain(&to).filter_map(Term::var)).collect();
    // Only atoms may bind the next call's values: arithmetic run backwards might never end.
    let from_atoms: Bound =
        rest.iter().filter_map(Literal::atom).flat_map(Atom::vars).chain(from.iter().filter_map(Term::var)).collect();
    let is_tail = passed == columns(&recursive, given(call.pattern), false)
        && passed.iter().all_unique()
        && passed.iter().all(|term| term.var().is_some_and(|var| !used.contains(&var)))
        && used.is_subset(&from_atoms);
    is_tail.then_some(Some(position))
}

/// With only tail calls, the answers are those of the last step from any call that is reached.
fn factor(datalog: &mut Datalog, call: &Call, steps: impl Iterator<Item = (Definition, Option<usize>)>) {
    let reached = datalog.helper(
        Some(call.callee.predicate),
        format!("{}[reached]", call.name),
        call.constants().len(),
        Derived::default(),
    );
    datalog.define(reached, call.seed());
    for (definition, position) in steps {
        let mut body = definition.body.clone();
        body.push(reached.over(columns(&definition.head, given(call.pattern), true)).into());
        match position.and_then(|position| body.remove(position).atom().cloned()) {
            Some(next) => {
                datalog.define(reached, definition.with(columns(&next.arguments, given(call.pattern), true), body))
            }
            None => datalog
                .define(call.answers, definition.with(columns(&definition.head, given(call.pattern), false), body)),
        }
    }
}

struct Magic<'a> {
    datalog: &'a mut Datalog,
    stratum: &'a [Relation],
    call: &'a Call<'a>,
    /// For each relation and choice of given columns: the values asked for, and the rows that have them.
    adorned: BTreeMap<(Relation, Vec<bool>), (Relation, Relation)>,
    pending: Vec<(Relation, Vec<bool>)>,
}

impl Magic<'_> {
    fn rewrite(mut self) {
        let (asked, rows) = self.adorn(self.call.callee, given(self.call.pattern));
        self.datalog.define(asked, self.call.seed());
        let arguments = self
            .call
            .pattern
            .iter()
            .enumerate()
            .map(|(var, value)| value.clone().map_or(Term::Var(var), Term::Const))
            .collect_vec();
        let (head, variables) =
            (columns(&arguments, given(self.call.pattern), false), numbered_variables(arguments.len()));
        self.datalog.define(
            self.call.answers,
            Definition { head, body: vec![rows.over(arguments).into()], variables, origin: None },
        );
        while let Some(key) = self.pending.pop() {
            let (asked, rows) = self.adorned[&key];
            for definition in self.datalog.relations[&key.0].definitions.clone() {
                let guarded =
                    self.guard(&definition, asked.over(columns(&definition.head, key.1.clone(), true)).into());
                self.datalog.define(rows, guarded);
            }
        }
    }

    fn adorn(&mut self, relation: Relation, is_given: Vec<bool>) -> (Relation, Relation) {
        let key = (relation, is_given);
        *self.adorned.entry(key.clone()).or_insert_with(|| {
            let marks: String = key.1.iter().map(|&is_given| if is_given { 'b' } else { 'f' }).collect();
            let name = format!("{}[{marks} for {}]", self.datalog.program.relation_name(relation), self.call.name);
            let asked = self.datalog.helper(
                Some(relation.predicate),
                format!("asked {name}"),
                marks.matches('b').count(),
                Derived::default(),
            );
            self.pending.push(key);
            (asked, self.datalog.helper(Some(relation.predicate), name, marks.len(), Derived::default()))
        })
    }

    /// The definition for the values asked for. Its recursive atoms ask for what the atoms before them bind.
    fn guard(&mut self, definition: &Definition, asked: Literal) -> Definition {
        let (mut waiting, others): (Vec<_>, Vec<_>) =
            definition.body.iter().cloned().partition(|literal| literal.atom().is_some());
        let (mut bound, mut body) = (asked.free_vars(), vec![asked]);
        // A stored atom goes before a recursive one, if anything ties it to what is bound.
        let rank = |literal: &Literal, bound: &Bound| {
            (
                literal.free_vars().is_disjoint(bound),
                literal.atom().is_some_and(|atom| self.stratum.contains(&atom.relation)),
            )
        };
        let mut order = Vec::new();
        while let Some(next) = waiting.iter().position_min_by_key(|literal| rank(literal, &bound)) {
            order.push((waiting.remove(next), bound.clone()));
            bound.extend(order.iter().last().into_iter().flat_map(|pair| pair.0.free_vars()));
        }
        for (mut literal, bound) in order {
            if let Literal::Atom(atom) = &mut literal
                && self.stratum.contains(&atom.relation)
            {
                let has_room = self.adorned.len() < MOST_ADORNMENTS;
                let is_given = atom
                    .arguments
                    .iter()
                    .map(|term| has_room && term.var().is_none_or(|var| bound.contains(&var)))
                    .collect_vec();
                let (asked, rows) = self.adorn(atom.relation, is_given.clone());
                self.datalog.define(asked, definition.with(columns(&atom.arguments, is_given, true), body.clone()));
                atom.relation = rows;
            }
            body.push(literal);
        }
        definition.with(definition.head.clone(), [body, others].concat())
    }
}
