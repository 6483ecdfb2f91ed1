//! The stored rows, and those that one run of the engine derives.

use std::cell::RefCell;
use std::sync::Arc;

use itertools::Itertools;
use tertium_catalog::{self as catalog, Batch, Catalog, Dictionary, Word};
use tertium_compiler::program::{self as core, PredicateId, Relation, View};
use tertium_compiler::{Options, Strategy};
use tertium_plan::{Semantics, Stored, Truth};
use tertium_runtime::Monitor;

use super::join::Orders;
use super::{Reading, Rules};
use crate::program::Purpose;
use crate::run::Run;
use crate::{Answers, Error, Message, Program};

pub struct Rows {
    pub rules: Rules,
    pub symbols: Arc<Dictionary>,
    pub monitor: Arc<Monitor>,
    /// The program's, on loan.
    pub catalog: RefCell<Catalog>,
    tables: RefCell<Vec<Tables>>,
    pub(super) orders: RefCell<Orders>,
}

/// One predicate's derived rows.
struct Tables {
    /// The true and the indefinite rows. Absent where the facts are all there is.
    answers: Option<[catalog::Relation; 2]>,
    /// Of an indefinite predicate, the rows that some rule could derive.
    reach: Option<catalog::Relation>,
    /// Rows that [`Reading::Raised`] takes to hold as well.
    raised: catalog::Relation,
}

impl Rows {
    /// Runs `core`, which is the program's own with the goal's predicate added. Returns the run's warnings too.
    pub fn new(program: &mut Program, mut core: core::Program, rules: Rules) -> Result<(Self, Vec<Message>), Error> {
        let empty =
            |it: &core::Predicate| Tables { answers: None, reach: None, raised: catalog::Relation::new(it.arity()) };
        let mut tables = rules.program.predicates.iter().map(empty).collect_vec();
        let derived = (0..tables.len()).filter(|&id| rules.wanted[id] && !rules.is_stored(id)).collect_vec();
        let twins = rules.add_reach(&mut core);
        let outputs = derived.iter().chain(twins.iter().flatten()).copied().collect();
        // A run under `owa` gives no indefinite rows. With its free choices stated, `ddr` has the same truths.
        let semantics = if rules.semantics == Semantics::Owa { Semantics::Ddr } else { rules.semantics };
        let options = Options { semantics, outputs, strategy: Strategy::Solver, ..Options::default() };
        let Answers { all, warnings } = run(program, &core, &options)?;
        let mut found = all.into_iter().map(crate::Relation::into_rows);
        derived.into_iter().for_each(|id| tables[id].answers = found.next());
        for id in twins.iter().positions(Option::is_some) {
            tables[id].reach = found.next().map(|[rows, _]| rows);
        }
        let (symbols, monitor) = (Arc::clone(program.catalog.dictionary()), Arc::clone(&program.monitor));
        let catalog = std::mem::take(&mut program.catalog).into();
        Ok((Rows { rules, symbols, monitor, catalog, tables: tables.into(), orders: RefCell::default() }, warnings))
    }

    pub fn is_stored(&self, predicate: PredicateId, stored: Stored, row: &[Word]) -> bool {
        self.rules.program[predicate].rows(stored) > 0
            && self.catalog.borrow_mut().relation((predicate, stored), row.len()).contains(row)
    }

    pub fn truth(&self, predicate: PredicateId, row: &[Word]) -> Truth {
        match &mut self.tables.borrow_mut()[predicate].answers {
            Some(answers) => {
                let side = answers.iter_mut().position(|rows| rows.contains(row));
                side.map_or(Truth::False, |side| [Truth::True, Truth::Indefinite][side])
            }
            None if self.is_stored(predicate, Stored::Facts, row) => Truth::True,
            None => Truth::False,
        }
    }

    /// Whether no rule could derive the row, whatever is true of the indefinite predicates.
    pub fn is_out_of_reach(&self, predicate: PredicateId, row: &[Word]) -> bool {
        self.tables.borrow_mut()[predicate].reach.as_mut().is_some_and(|reach| !reach.contains(row))
    }

    pub fn raise(&self, predicate: PredicateId, row: &[Word]) {
        self.tables.borrow_mut()[predicate].raised.set(row, true);
    }

    /// The rows that fit a pattern, in the order of their values, so that no explanation depends on the workers.
    pub(super) fn matching(&self, relation: Relation, pattern: &[Option<Word>], reading: Reading) -> Batch {
        let (tables, mut catalog) = (&mut self.tables.borrow_mut()[relation.predicate], self.catalog.borrow_mut());
        let mut rows = match (relation.view, &mut tables.reach, &mut tables.answers) {
            (View::Stored(stored), ..) => catalog.matching((relation.predicate, stored), pattern),
            (_, Some(rows), _) | (_, _, Some([rows, _])) => rows.matching(pattern, &self.symbols),
            _ => catalog.matching((relation.predicate, Stored::Facts), pattern),
        };
        if reading == Reading::Raised && relation.view == View::World {
            let raised = tables.raised.matching(pattern, &self.symbols);
            let all = rows.rows().merge_by(raised.rows(), |left, right| self.symbols.compare_rows(left, right).is_le());
            let mut merged = Batch::new(pattern.len());
            all.dedup().for_each(|row| merged.push(row));
            rows = merged;
        }
        rows
    }
}

/// The engine reads its rules from the program, so it is lent these for one run.
fn run(program: &mut Program, core: &core::Program, options: &Options) -> Result<Answers, Error> {
    let plan = Arc::new(tertium_compiler::compile(core, options)?.plan);
    let workers = program.start_workers()?;
    program.with_own_rules(|program| {
        program.core = core.clone();
        Ok(Run::of_plan(&workers, program, &plan, Purpose::default())?.1)
    })
}
