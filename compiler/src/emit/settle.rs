//! Describes how rows make up the ground program.

use itertools::Itertools;
use tertium_plan::{Elements, OpenPredicate, Pattern, Shown, Slot, Stage, StatementKind};

use super::Emitter;
use super::passes::Passes;
use crate::lower::{Added, Statement};
use crate::program::*;

impl Emitter<'_> {
    pub(super) fn solved_index(&self, predicate: PredicateId) -> usize {
        self.algebra.datalog.solved.partition_point(|&other| other < predicate)
    }

    /// Adds one pass. The description is written at the last, when all that it reads has been built.
    pub(super) fn settle(&mut self, passes: &Passes, pass: usize) {
        let datalog = &self.algebra.datalog;
        let statements = datalog.statements.iter().filter(|statement| passes.of_statement(statement) == pass);
        statements.flat_map(Statement::reads).for_each(|read| _ = self.relation(read));
        if pass + 1 == passes.count {
            self.describe(passes);
        }
        self.open_stages[0].push(Stage::Settle);
    }

    fn describe(&mut self, passes: &Passes) {
        let datalog = &self.algebra.datalog;
        for &predicate in &datalog.solved {
            let Predicate { signature, role, .. } = &datalog.program[predicate];
            let (open, pass) = (self.relation(datalog.rows_to_solve(predicate)), passes.of_predicate(predicate));
            let internal = matches!(role, Role::Helper | Role::Preference);
            self.plan.settle.predicates.push(OpenPredicate { signature: signature.clone(), open, internal, pass });
        }
        for &(parts, Added { tuples, function, measure, ref origin }) in &datalog.totals {
            let (predicate, group, origin) =
                (self.solved_index(tuples), datalog.program[parts].arity() - 3, self.origin(origin));
            self.plan.settle.totals.push(tertium_plan::Total { predicate, group, function, measure, origin });
        }
        self.plan.settle.statements =
            datalog.statements.iter().map(|it| self.statement(it, passes.of_statement(it))).collect();
        self.plan.settle.from_first_round = datalog.from_first_round;
        let stored = datalog
            .statements
            .iter()
            .filter(|statement| statement.instances.is_none())
            .flat_map(|statement| &statement.elements);
        self.plan.takes_disjunctions = stored.map(|elements| datalog.program[elements.1].signature.clone()).collect();
    }

    fn statement(
        &mut self,
        Statement { rule, origin, instances, atoms, elements, test }: &Statement,
        pass: usize,
    ) -> tertium_plan::Statement {
        let program = &self.algebra.datalog.program;
        let key = instances.iter().flat_map(Atom::vars).collect_vec();
        let known = |term: &Term| match term {
            Term::Var(var) => key.iter().position(|other| other == var).map(Slot::Column),
            Term::Const(value) => Some(Slot::Constant(value.clone())),
        };
        let slot = |term: &Term| known(term).expect("an instance's key holds each variable of its atoms and bounds");
        let kind = match &rule.head {
            _ if let Some(comparison) = *test => {
                let weight = key.len() - 2;
                StatementKind::Total { weight, bound: Slot::Column(weight), comparison, sure: Slot::Column(weight + 1) }
            }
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
            pass,
        }
    }
}
