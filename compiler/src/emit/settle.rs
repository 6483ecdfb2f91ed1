//! Describes how rows make up the ground program.

use itertools::Itertools;
use tertium_plan::{Elements, OpenPredicate, Pattern, Shown, Slot, Stage, StatementKind};

use super::Emitter;
use crate::lower::Statement;
use crate::program::*;

impl Emitter<'_> {
    pub(super) fn solved_index(&self, predicate: PredicateId) -> usize {
        self.algebra.datalog.solved.partition_point(|&other| other < predicate)
    }

    pub(super) fn settle(&mut self) {
        let datalog = &self.algebra.datalog;
        for &predicate in &datalog.solved {
            let Predicate { signature, role, .. } = &datalog.program[predicate];
            let open = self.relation(Relation { predicate, view: View::Open });
            self.plan.settle.predicates.push(OpenPredicate {
                signature: signature.clone(),
                open,
                internal: *role == Role::Helper,
            });
        }
        self.plan.settle.statements = datalog.statements.iter().map(|statement| self.statement(statement)).collect();
        self.plan.settle.from_first_round = datalog.from_first_round;
        let stored = datalog
            .statements
            .iter()
            .filter(|statement| statement.instances.is_none())
            .flat_map(|statement| &statement.elements);
        self.plan.takes_disjunctions = stored.map(|elements| datalog.program[elements.1].signature.clone()).collect();
        self.open_stages[0].push(Stage::Settle);
    }

    fn statement(
        &mut self,
        Statement { rule, origin, instances, atoms, elements }: &Statement,
    ) -> tertium_plan::Statement {
        let program = &self.algebra.datalog.program;
        let key = instances.iter().flat_map(Atom::vars).collect_vec();
        let known = |term: &Term| match term {
            Term::Var(var) => key.iter().position(|other| other == var).map(Slot::Column),
            Term::Const(value) => Some(Slot::Constant(value.clone())),
        };
        let slot = |term: &Term| known(term).expect("an instance's key holds each variable of its atoms and bounds");
        let kind = match &rule.head {
            Head::Disjunction(_) => StatementKind::Rule,
            Head::Choice(_, guards) => {
                StatementKind::Choice(guards.iter().map(|(comparison, term)| (*comparison, slot(term))).collect())
            }
            Head::Definition(_) => StatementKind::Definition,
        };
        let show = |literal: &Literal| {
            let (atom, is_negated) =
                literal.atom().map(|atom| (atom, false)).or(literal.negated_atom().map(|atom| (atom, true)))?;
            let is_written = matches!(atom.relation.view, View::World | View::Exact)
                && program[atom.predicate()].role != Role::Helper;
            is_written.then(|| Shown {
                is_negated,
                name: program[atom.predicate()].name().to_owned(),
                arguments: atom.arguments.iter().map(known).collect(),
            })
        };
        let pattern = |(part, atom): &(_, Atom)| Pattern {
            part: *part,
            predicate: self.solved_index(atom.predicate()),
            arguments: atom.arguments.iter().map(slot).collect(),
        };
        tertium_plan::Statement {
            kind,
            atoms: atoms.iter().map(pattern).collect(),
            witness: rule.body.iter().filter(|_| !rule.head.is_definition()).filter_map(show).collect(),
            key: if instances.is_some() { key.len() } else { 1 },
            instances: instances.as_ref().map(|atom| self.relation(atom.relation)),
            elements: elements
                .iter()
                .map(|&(part, predicate, rows)| Elements {
                    part,
                    predicate: self.solved_index(predicate),
                    rows: self.relation(rows),
                })
                .collect(),
            origin: self.origin(origin),
        }
    }
}
