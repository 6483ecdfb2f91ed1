//! How many passes of the solver each relation must wait for. Most plans have one.

use std::collections::BTreeMap;

use crate::algebra::Algebra;
use crate::lower::Statement;
use crate::program::{PredicateId, Relation, View};

pub struct Passes {
    pub count: usize,
    waits: BTreeMap<Relation, usize>,
}

fn open(predicate: PredicateId) -> Relation {
    Relation { predicate, view: View::Open }
}

fn predicates(statement: &Statement) -> impl Iterator<Item = (tertium_plan::Part, PredicateId)> {
    statement
        .atoms
        .iter()
        .map(|(part, atom)| (*part, atom.predicate()))
        .chain(statement.elements.iter().map(|it| (it.0, it.1)))
}

impl Passes {
    pub fn new(Algebra { datalog, strata, .. }: &Algebra) -> Self {
        let mut passes = Passes { count: 1, waits: BTreeMap::new() };
        loop {
            let before = passes.waits.clone();
            for &predicate in &datalog.solved {
                let after = passes.of_predicate(predicate) + 1;
                passes.waits.extend(
                    [true, false].map(|is_true| (Relation { predicate, view: View::Settled { is_true } }, after)),
                );
                passes.count = passes.count.max(after);
            }
            for (predicate, total) in &datalog.totals {
                passes.waits.insert(
                    Relation { predicate: *predicate, view: View::Parts },
                    passes.of_predicate(total.tuples) + 1,
                );
            }
            for stratum in strata {
                let reads = stratum.iter().flat_map(|relation| datalog.relations[relation].reads().chain([*relation]));
                let waits = reads.map(|read| passes.before(read)).max().unwrap_or(0);
                passes.waits.extend(stratum.iter().filter(|_| waits > 0).map(|&relation| (relation, waits)));
            }
            for statement in &datalog.statements {
                let pass = passes.of_statement(statement);
                let heads = predicates(statement).filter(|it| it.0 == tertium_plan::Part::Head && pass > 0);
                passes.waits.extend(heads.map(|(_, head)| (open(head), pass)));
            }
            if passes.waits == before {
                return passes;
            }
        }
    }

    pub fn before(&self, relation: Relation) -> usize {
        self.waits.get(&relation).copied().unwrap_or(0)
    }

    /// The first pass that has a predicate.
    pub fn of_predicate(&self, predicate: PredicateId) -> usize {
        self.before(open(predicate))
    }

    pub fn of_statement(&self, statement: &Statement) -> usize {
        statement
            .reads()
            .chain(predicates(statement).map(|it| open(it.1)))
            .map(|read| self.before(read))
            .max()
            .unwrap_or(0)
    }
}
