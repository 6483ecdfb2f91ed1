//! The stored rows, and those that one run of the engine derives.

use std::cell::RefCell;
use std::sync::Arc;

use itertools::Itertools;
use tertium_compiler::program::{self as core, PredicateId, Relation, View};
use tertium_compiler::{Options, Strategy};
use tertium_plan::{Semantics, Stored, Truth};
use tertium_runtime::{Monitor, Symbols, Word, Workers};

use super::join::Orders;
use super::table::Table;
use super::{Reading, Rules};
use crate::database::Run;
use crate::program::Purpose;
use crate::{Answers, Error, Message, Program};

pub struct Rows {
    pub rules: Rules,
    pub symbols: Arc<Symbols>,
    pub monitor: Arc<Monitor>,
    tables: Vec<Tables>,
    pub(super) orders: RefCell<Orders>,
}

/// One predicate's rows.
struct Tables {
    /// By the kind of [`Stored`] clause.
    stored: [Table; 3],
    /// The true and the indefinite rows. Absent where the facts are all there is.
    answers: Option<[Table; 2]>,
    /// Of an indefinite predicate, the rows that some rule could derive.
    reach: Option<Table>,
    /// Rows that [`Reading::Raised`] takes to hold as well.
    raised: RefCell<Table>,
}

impl Rows {
    /// Runs `core`, which is the program's own with the goal's predicate added. Returns the run's warnings too.
    pub fn new(program: &mut Program, mut core: core::Program, rules: Rules) -> Result<(Self, Vec<Message>), Error> {
        let mut tables = (0..rules.wanted.len()).map(|id| Tables::stored(program, &rules, id)).collect_vec();
        let derived = (0..tables.len()).filter(|&id| rules.wanted[id] && !rules.is_stored(id)).collect_vec();
        let twins = rules.add_reach(&mut core);
        let outputs = derived.iter().chain(twins.iter().flatten()).copied().collect();
        // A run under `owa` gives no indefinite rows. With its free choices stated, `ddr` has the same truths.
        let semantics = if rules.semantics == Semantics::Owa { Semantics::Ddr } else { rules.semantics };
        let options = Options { semantics, outputs, strategy: Strategy::Solver, ..Options::default() };
        let Answers { all, warnings } = run(program, &core, &options)?;
        let mut found = all
            .into_iter()
            .map(|relation| relation.piles().each_ref().map(|pile| Table::new(relation.signature.arity, pile.rows())));
        derived.into_iter().for_each(|id| tables[id].answers = found.next());
        for id in twins.iter().positions(Option::is_some) {
            tables[id].reach = found.next().map(|[rows, _]| rows);
        }
        let (symbols, monitor) = (Arc::clone(&program.store.symbols), Arc::clone(&program.monitor));
        Ok((Rows { rules, symbols, monitor, tables, orders: RefCell::default() }, warnings))
    }

    pub fn stored(&self, predicate: PredicateId, stored: Stored) -> &Table {
        &self.tables[predicate].stored[stored as usize]
    }

    pub fn truth(&self, predicate: PredicateId, row: &[Word]) -> Truth {
        match &self.tables[predicate].answers {
            Some([_, indefinite]) if indefinite.contains(row) => Truth::Indefinite,
            _ if self.true_rows(predicate).contains(row) => Truth::True,
            _ => Truth::False,
        }
    }

    /// Whether no rule could derive the row, whatever is true of the indefinite predicates.
    pub fn is_out_of_reach(&self, predicate: PredicateId, row: &[Word]) -> bool {
        self.tables[predicate].reach.as_ref().is_some_and(|reach| !reach.contains(row))
    }

    fn true_rows(&self, predicate: PredicateId) -> &Table {
        self.tables[predicate].answers.as_ref().map_or(self.stored(predicate, Stored::Facts), |[rows, _]| rows)
    }

    pub fn raise(&self, predicate: PredicateId, row: &[Word]) {
        self.tables[predicate].raised.borrow_mut().push(row);
    }

    /// The rows that fit a pattern, in the order of their values, so that no explanation depends on the workers.
    pub(super) fn matching(&self, relation: Relation, pattern: &[Option<Word>], reading: Reading) -> Vec<Word> {
        let tables = &self.tables[relation.predicate];
        let table = match (relation.view, &tables.reach) {
            (View::Stored(stored), _) => self.stored(relation.predicate, stored),
            (_, Some(reach)) => reach,
            _ => self.true_rows(relation.predicate),
        };
        let (mut rows, raised) = (table.matching(pattern), tables.raised.borrow());
        if reading == Reading::Raised && relation.view == View::World {
            rows.extend(raised.matching(pattern));
        }
        if pattern.is_empty() {
            // A row with no columns still has to be counted.
            return vec![0; rows.len().min(1)];
        }
        rows.sort_unstable_by(|left, right| self.compare(left, right));
        rows.dedup();
        rows.concat()
    }

    pub fn compare(&self, left: &[Word], right: &[Word]) -> std::cmp::Ordering {
        let differing = left.iter().zip(right).find(|(left, right)| left != right);
        differing.map_or(std::cmp::Ordering::Equal, |(&left, &right)| self.symbols.compare(left, right))
    }
}

impl Tables {
    fn stored(program: &mut Program, rules: &Rules, id: PredicateId) -> Self {
        let predicate = &rules.program[id];
        let stored = [Stored::Facts, Stored::Denials, Stored::Disjuncts];
        let mut tables = stored.map(|_| Table::new(0, []));
        for stored in stored.into_iter().filter(|&stored| predicate.rows(stored) > 0) {
            let width = predicate.arity() + usize::from(stored == Stored::Disjuncts);
            tables[stored as usize] = Table::new(width, program.store.pile((id, stored), width).rows());
        }
        Tables { stored: tables, answers: None, reach: None, raised: Table::new(predicate.arity(), []).into() }
    }
}

/// The engine reads its rules from the program, so it is lent these for one run.
fn run(program: &mut Program, core: &core::Program, options: &Options) -> Result<Answers, Error> {
    let plan = Arc::new(tertium_compiler::compile(core, options)?.plan);
    let workers = Workers::start(program.settings.workers, None, &program.store.symbols, &program.monitor)
        .map_err(|halt| program.halted(&halt))?;
    let own = std::mem::replace(&mut program.core, core.clone());
    let outcome = Run::start(&workers, program, &plan, Purpose::default());
    program.store.truncate(own.predicates.len());
    program.core = own;
    Ok(outcome?.1)
}
