//! A live run has the true and the indefinite rows of its outputs, and knows that there is a world.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::Place;
use tertium_plan::{Plan, Signature};

use crate::analyse::{Dependencies, add_implied_rules};
use crate::program::*;

#[derive(Default)]
pub struct Standing {
    /// Each output that is read, with the new predicates whose facts must be its true and its indefinite rows.
    pub borrowed: Vec<(Signature, [PredicateId; 2])>,
    /// The predicates that have no bearing on the answer. Their rules are gone, and their rows may be ignored.
    pub unread: Vec<PredicateId>,
}

struct Leaner<'a> {
    program: Program,
    dependencies: &'a Dependencies,
    is_kept: &'a dyn Fn(&Signature) -> bool,
    place: &'a Place,
    /// For each output: its true rows, its indefinite ones, and both.
    stand_ins: BTreeMap<PredicateId, [PredicateId; 3]>,
}

/// Rewrites a program whose only output is a query as one with no doubt, where the outputs' rows suffice for that.
pub fn lean_on_answers(program: &mut Program, is_kept: &dyn Fn(&Signature) -> bool, place: &Place) -> Standing {
    let dependencies = &Dependencies::new(program, &program.rules);
    let is_doubtful = |atom: &Atom| !dependencies.is_definite(atom.predicate());
    program.rules.retain(|rule| !rule.head.is_constraint() || rule.reads().any(|(atom, _)| is_doubtful(atom)));
    let (&[query], written) = (&program.outputs(false)[..], program.predicates.len()) else {
        return Standing::default();
    };
    let mut leaner = Leaner { program: program.clone(), dependencies, is_kept, place, stand_ins: BTreeMap::new() };
    let (mut own, mut rules): (Vec<_>, Vec<_>) =
        leaner.program.rules.drain(..).partition(|rule| rule.head.atoms().any(|head| head.predicate() == query));
    let mut roots = vec![query];
    if let [rule] = &mut own[..]
        && let Some(rows @ ..=1) = in_doubt(&rule.body, &rule.head.free_vars().into_iter().collect(), &is_doubtful)
    {
        let possible = rule.clone();
        leaner.read(&mut rule.body, true);
        own.extend((rows == 1).then(|| leaner.indefinite_rows(possible)).flatten());
        roots = own.iter().flat_map(|rule| rule.head.atoms()).map(Atom::predicate).collect();
    } else if own.iter().flat_map(Rule::reads).any(|(atom, _)| is_doubtful(atom)) {
        return Standing::default();
    }
    for rule in &mut rules {
        change_atoms(&mut rule.body, &mut |atom, _| {
            if !is_doubtful(atom) {
                leaner.stand_in(atom, true);
            }
        });
    }
    let Leaner { program: mut lean, stand_ins, .. } = leaner;
    lean.rules.extend(rules.into_iter().chain(own));
    let is_read = read_by(&lean, roots.clone());
    if (0..written).any(|id| id != query && is_read[id] && !dependencies.is_definite(id)) {
        return Standing::default();
    }
    lean.rules.retain(|rule| rule.head.atoms().any(|head| is_read[head.predicate()]));
    lean.shown = Some(roots.into_iter().collect());
    *program = lean;
    Standing {
        borrowed: stand_ins
            .into_iter()
            .map(|(id, [held, open, _])| (program[id].signature.clone(), [held, open]))
            .collect(),
        unread: (0..program.predicates.len()).filter(|&id| !is_read[id]).collect(),
    }
}

/// Makes the two outputs of such a program one.
pub fn merge_outputs(plan: &mut Plan) {
    // The indefinite rows' name comes first.
    if plan.outputs.len() == 2 {
        let indefinite = plan.outputs.remove(0);
        plan.outputs[0].indefinite_rows = Some(indefinite.true_rows);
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

impl Leaner<'_> {
    /// Makes a body that follows one row in doubt hold where it does so in every world, or else in some.
    fn read(&mut self, body: &mut [Literal], in_every: bool) {
        for literal in body {
            let in_every = match literal {
                Literal::Across(view, _) => *view == View::True,
                Literal::Not(_) => !in_every,
                _ => in_every,
            };
            literal.scopes_mut().into_iter().for_each(|scope| self.read(&mut scope.body, in_every));
            match literal {
                Literal::Atom(atom) => self.stand_in(atom, in_every),
                Literal::Across(_, scope) => *literal = Literal::Or(vec![std::mem::take(scope)]),
                _ => {}
            }
        }
    }

    fn indefinite_rows(&mut self, mut rule: Rule) -> Option<Rule> {
        let query = rule.head.single()?.clone();
        let id = self.add("indefinite", query.predicate());
        self.program.predicates[id].role = Role::Query;
        self.read(&mut rule.body, false);
        rule.head = Head::Definition(Atom::new(id, View::World, query.arguments.clone()));
        rule.body.push(query.negated());
        Some(rule)
    }

    fn add(&mut self, word: &str, like: PredicateId) -> PredicateId {
        let Signature { name, arity } = self.program[like].signature.clone();
        self.program.find_or_add(&format!("{word} {name}"), arity, || self.place.clone())
    }

    /// Has an atom of an output read its true rows, or else all that are not false.
    fn stand_in(&mut self, atom: &mut Atom, is_true: bool) {
        let id = atom.predicate();
        if !(self.is_kept)(&self.program[id].signature) {
            return;
        }
        if !self.stand_ins.contains_key(&id) {
            let ids @ [held, open, either] = ["held", "open", "either"].map(|word| self.add(word, id));
            for part in [held, open] {
                self.program.predicates[part].has_table = true;
                let [head, read] = [either, part].map(|id| self.program.general_atom(id, View::World));
                let (head, variables) =
                    (Head::Disjunction(vec![head.into()]), numbered_variables(atom.arguments.len()));
                self.program.rules.push(Rule { head, body: vec![read.into()], variables, place: None });
            }
            self.stand_ins.insert(id, ids);
        }
        atom.relation.predicate = self.stand_ins[&id][if is_true || self.dependencies.is_definite(id) { 0 } else { 2 }];
    }
}

/// For each predicate, whether these read it or its stored rows, by any rule that is written or implied.
fn read_by(program: &Program, mut pending: Vec<PredicateId>) -> Vec<bool> {
    let mut whole = program.clone();
    add_implied_rules(&mut whole);
    let heads = whole.rules.iter().flat_map(|rule| rule.head.atoms().map(move |head| (head.predicate(), rule)));
    let (rules, mut is_read) = (heads.into_group_map(), vec![false; whole.predicates.len()]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_read[id], true) {
            pending
                .extend(rules.get(&id).into_iter().flatten().flat_map(|rule| rule.reads()).map(|it| it.0.predicate()));
        }
    }
    is_read
}
