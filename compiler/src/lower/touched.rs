//! The part of a well-founded predicate that the solver must see.
//!
//! A cluster of rules with one head each is all indefinite once the alternating fixpoint has left it open. So a live plan
//! spreads out from the open rows that stored disjunctions and negative facts name, and grounds only what it reaches.

use tertium_plan::Stored;

use super::*;

impl Lowering<'_> {
    pub(super) fn touch_stored(&mut self, predicate: PredicateId) {
        let is_plain = self.datalog.program[predicate].role == Role::Plain;
        let denied = is_plain.then(|| self.copy(predicate, View::Stored(Stored::Denials), None));
        let mut named = denied.into_iter().chain(self.stored_disjuncts(predicate)).collect_vec();
        for rows in &mut named {
            rows.body.push(Atom::new(predicate, View::Open, rows.head.clone()).into());
        }
        self.datalog.relations.insert(self.datalog.rows_to_solve(predicate), Derived::new(Form::Rare, named));
    }

    /// The ground statement of a rule of such a predicate. Every open instance has an open head, so to spread between
    /// that and each other atom reaches them all.
    pub(super) fn touched(&mut self, rule: &Rule) -> Option<Statement> {
        let head = rule.head.single().filter(|head| self.datalog.is_partly_solved(head.predicate()))?;
        let (key, body) = (self.key(rule), self.signed(&rule.body, View::Possible, View::Sure));
        let mut possible = Definition::of(&self.datalog.program, rule, terms(key.clone()), body);
        for (rest, atom) in self.each_doubtful_atom(rule, &possible) {
            for (from, to) in [(head, &atom), (&atom, head)] {
                let ends = [from.viewed(View::Touched), to.viewed(View::Open)].map(Literal::from);
                let step = rest.with(to.arguments.clone(), [&rest.body[..], &ends].concat());
                self.datalog.define(self.datalog.rows_to_solve(to.predicate()), step);
            }
        }
        possible.body.push(head.viewed(View::Touched).into());
        let instances = self.rule_helper("touched instances", rule, key, Derived::new(Form::Rare, [possible]));
        Some(self.statement(rule, instances))
    }

    /// Each with what else must hold of an instance for an open row of the atom to be part of it.
    fn each_doubtful_atom(&self, rule: &Rule, possible: &Definition) -> Vec<(Definition, Atom)> {
        let mut found = Vec::new();
        for (at, literal) in rule.body.iter().enumerate().filter(|(_, literal)| self.analysis.reads_doubt(literal)) {
            if let Some(atom) = literal.atom().or(literal.plainly_negated()) {
                let mut rest = possible.clone();
                rest.body.remove(at);
                found.push((rest, atom.clone()));
                continue;
            }
            let outer = terms(literal.free_vars());
            for (.., rows) in literal.scopes().into_iter().flat_map(|scope| self.conditionals(scope)) {
                // The scope stays in the body, so this copy of it needs variables of its own.
                let mut rest = possible.clone();
                let copy = instance((&outer, &self.exact(&rows), &possible.variables), &outer, &mut rest.variables);
                let Some((Literal::Atom(atom), condition)) = copy.split_last() else { continue };
                rest.body.extend_from_slice(condition);
                found.push((rest, atom.clone()));
            }
        }
        found
    }
}
