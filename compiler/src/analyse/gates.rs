//! Breaks a query over indefinite predicates into *gates*: definitions whose bodies are plain conjunctions.
//!
//! The algebra bounds each gate by itself, and only the rows that the bounds leave open reach the solver
//! (Henschen and Park's theorem 3).

use itertools::Itertools;

use super::Owners;
use crate::program::*;

struct Gates<'a> {
    program: &'a mut Program,
    doubtful: &'a [bool],
    query: &'a Rule,
    name: String,
    made: usize,
}

pub fn add_gates(program: &mut Program, owners: &mut Owners, doubtful: &[bool]) {
    for rule in std::mem::take(&mut program.rules) {
        match &rule.head {
            Head::Definition(head) if doubtful[head.predicate()] => {
                let (name, known) = (program[head.predicate()].name().to_owned(), program.predicates.len());
                Gates { program, doubtful, query: &rule, name, made: 0 }.define(head.clone(), rule.body.clone());
                owners.extend((known..program.predicates.len()).map(|gate| (gate, head.predicate())));
            }
            _ => program.rules.push(rule),
        }
    }
}

impl Gates<'_> {
    fn is_doubtful(&self, atom: &Atom) -> bool {
        atom.relation.view == View::World && self.doubtful[atom.predicate()]
    }

    fn helper(&mut self, word: &str, vars: Bound, view: View) -> Atom {
        self.made += 1;
        let helper = self.program.add_helper(format!("{}[{word} {}]", self.name, self.made), vars.len());
        Atom::new(helper, view, terms(vars))
    }

    fn push(&mut self, head: Atom, body: Vec<Literal>) {
        let (variables, place) = (self.query.variables.clone(), self.query.place.clone());
        self.program.rules.push(Rule { head: Head::Definition(head), body, variables, place });
    }

    fn define(&mut self, head: Atom, body: Vec<Literal>) {
        let flat = (0..body.len()).map(|position| self.flatten(&body, position)).collect();
        self.push(head, flat);
    }

    fn flatten(&mut self, body: &[Literal], position: usize) -> Literal {
        let literal = &body[position];
        let is_plain = literal.atom().or(literal.plainly_negated()).is_some();
        if is_plain || !atoms(std::slice::from_ref(literal)).any(|(atom, _)| self.is_doubtful(atom)) {
            return literal.clone();
        }
        let free = literal.free_vars();
        let gate = self.helper("part", free.clone(), View::World);
        let mut domain = None;
        for scope in literal.scopes() {
            let mut inner = scope.body.clone();
            if !scope.binds_alone(&free) {
                inner.push(domain.get_or_insert_with(|| self.domain(body, position)).clone().into());
            }
            self.define(gate.clone(), inner);
        }
        if matches!(literal, Literal::Not(_)) { gate.negated() } else { gate.into() }
    }

    /// The values that the rest of the body could give to the variables of one literal.
    fn domain(&mut self, body: &[Literal], position: usize) -> Atom {
        let others = body
            .iter()
            .enumerate()
            .filter(|(other, literal)| *other != position && !matches!(literal, Literal::Not(_)));
        let mut context = others.map(|(_, literal)| literal.clone()).collect_vec();
        context.iter_mut().for_each(|literal| self.loosen(literal));
        let bound = closure(&context, Bound::new());
        context.retain(|literal| literal.free_vars().is_subset(&bound));
        let domain = self.helper("domain", &bound & &body[position].free_vars(), View::Exact);
        self.push(domain.clone(), context);
        domain
    }

    /// Makes a literal hold wherever it might.
    fn loosen(&self, literal: &mut Literal) {
        match literal {
            Literal::Atom(atom) if self.is_doubtful(atom) => atom.relation.view = View::Possible,
            Literal::Or(branches) => {
                for branch in branches {
                    branch.body.retain(|inner| !matches!(inner, Literal::Not(_)));
                    branch.body.iter_mut().for_each(|inner| self.loosen(inner));
                }
            }
            _ => {}
        }
    }
}
