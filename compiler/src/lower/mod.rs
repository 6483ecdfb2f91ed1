//! Rules with doubt → plain Datalog, and a description of the ground program that it leaves open.
//!
//! Each way of reading a predicate (a [`View`]) is a relation of its own, and is defined only when something reads it.

mod answers;
mod bounds;
mod checks;
mod datalog;
mod henschen_park;
mod instances;
mod keep;
mod rewritten;
mod totals;
mod touched;

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;
use tertium_plan::{Semantics, Stored, Subject};

pub use datalog::*;

use crate::Options;
use crate::analyse::{Analysis, Method};
use crate::program::*;

struct Lowering<'a> {
    analysis: &'a Analysis,
    options: &'a Options,
    /// The analysis's methods, after compiled inference has taken what it can.
    methods: Vec<Method>,
    datalog: Datalog,
    /// The ground form of each rule that has needed one, by the rule's index.
    grounded: BTreeMap<usize, Statement>,
    /// What [`Lowering::only_option`] has found for each rule.
    only_options: BTreeMap<usize, Option<Atom>>,
    /// The helpers of totals and rewritings, by the predicate that they work on and their word.
    helpers: BTreeMap<(PredicateId, String), Relation>,
}

pub fn lower(analysis: Analysis, options: &Options) -> Result<Datalog, Diagnostic> {
    let program = analysis.program.clone();
    let subject = |(&helper, &owner): (_, &PredicateId)| (helper, Subject::Predicate(program[owner].name().to_owned()));
    let subjects = analysis.owners.iter().map(subject).collect();
    let (from_first_round, partly_solved) = (analysis.from_first_round, analysis.partly_solved(options));
    let datalog = Datalog { program, subjects, from_first_round, partly_solved, ..Datalog::default() };
    let methods = analysis.methods.clone();
    let mut lowering = Lowering {
        analysis: &analysis,
        options,
        methods,
        datalog,
        grounded: BTreeMap::new(),
        only_options: BTreeMap::new(),
        helpers: BTreeMap::new(),
    };
    let declined = lowering.compile_inference()?;
    lowering.add_statements();
    lowering.add_checks();
    for &predicate in &options.outputs {
        let shows_doubt = lowering.methods[predicate] != Method::Exact && options.semantics != Semantics::Owa;
        let indefinite_rows = shows_doubt.then_some(Relation { predicate, view: View::Indefinite });
        let true_rows = Relation {
            predicate,
            view: if lowering.methods[predicate] == Method::Exact { View::Exact } else { View::True },
        };
        lowering.datalog.outputs.push((true_rows, indefinite_rows));
    }
    lowering.add_cost();
    lowering.define_all();
    lowering.datalog.keep_best_rows();
    lowering.describe_methods(&declined);
    lowering.describe_totals();
    Ok(lowering.datalog)
}

impl<'a> Lowering<'a> {
    fn define_all(&mut self) {
        let (mut pending, mut seen) = (self.datalog.roots(), hashbrown::HashSet::new());
        while let Some(relation) = pending.pop() {
            if relation.is_source() || !seen.insert(relation) {
                continue;
            }
            if !self.datalog.relations.contains_key(&relation) {
                let derived = match relation.view {
                    _ if let Some(derived) = self.of_total(relation) => derived,
                    View::True | View::Indefinite | View::NotFalse => self.answer(relation),
                    _ => self.bound(relation),
                };
                self.datalog.relations.insert(relation, derived);
            }
            pending.extend(self.datalog.relations[&relation].reads());
        }
    }

    fn rules(&self, predicate: PredicateId) -> impl Iterator<Item = (usize, &'a Rule)> + use<'a> {
        let analysis = self.analysis;
        analysis.rules_of[predicate].iter().map(move |&index| (index, &analysis.program.rules[index]))
    }

    /// Makes a helper the first time that it is asked for.
    fn helper_once(&mut self, of: PredicateId, word: &str, make: impl FnOnce(&mut Self) -> Derived) -> Relation {
        if let Some(&known) = self.helpers.get(&(of, word.to_owned())) {
            return known;
        }
        let derived = make(self);
        let name = self.datalog.program[of].name();
        let name = name.strip_suffix(']').map_or(format!("{name}[{word}]"), |open| format!("{open}: {word}]"));
        let relation = self.datalog.helper(Some(of), name, derived.definitions[0].head.len(), derived);
        *self.helpers.entry((of, word.to_owned())).or_insert(relation)
    }

    /// The body with each doubtful atom in the view that `view_of` gives it, and the rest exact.
    fn viewed(&self, body: &[Literal], view_of: impl Fn(&Atom, Position) -> View) -> Vec<Literal> {
        let mut body = body.to_vec();
        change_atoms(&mut body, &mut |atom, position| {
            if atom.relation.view == View::World {
                atom.relation.view =
                    if self.analysis.is_doubtful(atom) { view_of(atom, position) } else { View::Exact };
            }
        });
        body
    }

    /// The body with doubtful atoms read in one view where they are positive, and another under `not`.
    fn signed(&self, body: &[Literal], positive: View, negative: View) -> Vec<Literal> {
        self.viewed(body, |_, position| if position.is_negative { negative } else { positive })
    }

    fn exact(&self, body: &[Literal]) -> Vec<Literal> {
        self.signed(body, View::Exact, View::Exact)
    }

    /// The definition that takes the rows of one view of a predicate, but not those of another.
    fn copy(&self, predicate: PredicateId, view: View, except: Option<View>) -> Definition {
        let program = &self.datalog.program;
        let mut copy = Definition::copy(Relation { predicate, view }, program[predicate].arity());
        copy.body.extend(except.map(|view| program.general_atom(predicate, view).negated()));
        copy
    }

    /// The predicate's own facts, if it can have any.
    fn stored(&self, predicate: PredicateId) -> Option<Definition> {
        let can_have_facts = matches!(self.datalog.program[predicate].role, Role::Plain | Role::Type(_));
        can_have_facts.then(|| self.copy(predicate, View::Stored(Stored::Facts), None))
    }

    fn describe_methods(&mut self, declined: &BTreeMap<PredicateId, String>) {
        const ON_DEMAND: &str = "the solver gets only what a stored disjunction or negative fact touches";
        let Analysis { program, dependencies, needed, rules_of, stand_ins, .. } = self.analysis;
        let is_written = |id| {
            !matches!(program[id].role, Role::Helper | Role::Preference) && stand_ins.values().all(|it| it.solved != id)
        };
        let listed = (0..needed.len()).filter(|&id| needed[id] && is_written(id));
        for id in listed.sorted_by_key(|&id| &program[id].signature) {
            let (method, reason) = match self.methods[id] {
                Method::Exact if rules_of[id].is_empty() => ("stored", ""),
                Method::Exact => (if dependencies.is_recursive(id) { "fixpoint" } else { "algebra" }, ""),
                Method::WellFounded if self.datalog.is_partly_solved(id) => ("alternating fixpoint", ON_DEMAND),
                Method::WellFounded => ("alternating fixpoint", "no disjunction or constraint touches it"),
                Method::Above if stand_ins.contains_key(&id) => ("algebra above the split", ON_DEMAND),
                Method::Above => ("algebra above the split", "each row follows one indefinite row"),
                Method::OneOf => ("one row for each key", "nothing says which"),
                Method::Rewritten => ("rewritten as joins", "it joins such rows along their keys"),
                Method::Compiled => ("compiled inference", "it is not recursive, and its clauses saturate"),
                Method::Solver => ("clusters and solver", declined.get(&id).map_or("", String::as_str)),
            };
            let cause = (!dependencies.is_definite(id)).then(|| dependencies.cause(program, id));
            self.datalog.verdicts.push(Verdict { predicate: id, cause, method, reason: reason.to_owned() });
        }
    }
}
