//! The stored clauses that are data: facts, negative facts and ground disjunctions.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_compiler::program::{Clause, Fact, PredicateId, Program};
use tertium_diagnostics::Place;
use tertium_plan::Stored;
use tertium_runtime::{Batch, Symbols, Word};

use super::Pile;

/// One of the dataflow's inputs.
pub type Kind = (PredicateId, Stored);

#[derive(Default)]
pub struct Store {
    pub symbols: Arc<Symbols>,
    piles: BTreeMap<Kind, Pile>,
    /// The number that names each disjunction in its rows.
    disjunctions: HashMap<Vec<Fact>, Word>,
    /// The numbers of disjunctions that are gone, so that a long stream needs no new ones.
    free_numbers: Vec<Word>,
    lines: BTreeMap<Kind, Vec<Lines>>,
}

/// Rows from one file, with the line of each.
struct Lines {
    file: String,
    rows: Batch,
    numbers: Vec<u32>,
    /// The positions of the rows in order of their words, once one has been looked for.
    sorted: OnceLock<Vec<u32>>,
}

impl Lines {
    fn new(file: &str, rows: Batch, numbers: Vec<u32>) -> Self {
        Lines { file: file.to_owned(), rows, numbers, sorted: OnceLock::new() }
    }

    fn push(&mut self, row: &[Word], line: usize) {
        self.rows.push(row);
        self.numbers.push(line as u32);
        self.sorted.take();
    }

    /// The first line that holds the row.
    fn find(&self, row: &[Word]) -> Option<usize> {
        let row_at = |position: &u32| self.rows.row(*position as usize);
        let sorted = self.sorted.get_or_init(|| (0..self.rows.len() as u32).sorted_by_key(row_at).collect());
        let position = sorted.get(sorted.partition_point(|position| row_at(position) < row))?;
        (row_at(position) == row).then(|| self.numbers[*position as usize] as usize)
    }
}

/// A change that was made to one row.
pub struct Edit {
    pub kind: Kind,
    pub row: Vec<Word>,
    pub change: isize,
}

impl Store {
    pub fn pile(&mut self, kind: Kind, width: usize) -> &mut Pile {
        self.piles.entry(kind).or_insert_with(|| Pile::new(width))
    }

    pub fn disjunctions(&self) -> impl Iterator<Item = Vec<Fact>> + '_ {
        self.disjunctions.keys().cloned()
    }

    pub fn count_into(&self, program: &mut Program) {
        for (&(predicate, stored), pile) in &self.piles {
            program.predicates[predicate].stored[stored as usize] = pile.len();
        }
    }

    /// Forgets the predicates from this one on, which must have no rows.
    pub fn truncate(&mut self, predicates: usize) {
        self.piles.split_off(&(predicates, Stored::Facts));
    }

    /// The rows that stand for a clause. Nothing, for a disjunction that is not stored.
    fn rows(&self, clause: &Clause) -> Vec<(Kind, Vec<Word>)> {
        let row = |fact: &Fact, stored, number: Option<Word>| {
            (
                (fact.predicate, stored),
                number.into_iter().chain(fact.values.iter().map(|value| self.symbols.word(value))).collect(),
            )
        };
        match clause {
            Clause::Fact(fact) => vec![row(fact, Stored::Facts, None)],
            Clause::Denial(fact) => vec![row(fact, Stored::Denials, None)],
            Clause::Disjunction(facts) => {
                let number = self.disjunctions.get(facts).copied();
                facts.iter().filter(|_| number.is_some()).map(|fact| row(fact, Stored::Disjuncts, number)).collect()
            }
            Clause::Rule(_) => Vec::new(),
        }
    }

    fn number(&mut self, clause: &Clause) {
        if let Clause::Disjunction(facts) = clause
            && !self.disjunctions.contains_key(facts)
        {
            let number = self.free_numbers.pop().unwrap_or_else(|| self.symbols.int(self.disjunctions.len() as i64));
            self.disjunctions.insert(facts.clone(), number);
        }
    }

    /// Stores a clause before the first run, without looking whether it is there already.
    pub fn add(&mut self, clause: &Clause, place: Option<&Place>) {
        self.number(clause);
        for (kind, row) in self.rows(clause) {
            self.pile(kind, row.len()).push(&row);
            let Some(place) = place else { continue };
            let files = self.lines.entry(kind).or_default();
            if files.last().is_none_or(|last| last.file != place.source.name) {
                files.push(Lines::new(&place.source.name, Batch::new(row.len()), Vec::new()));
            }
            files.last_mut().into_iter().for_each(|last| last.push(&row, place.line()));
        }
    }

    pub fn add_table(&mut self, predicate: PredicateId, file: &str, rows: Batch, numbers: Vec<u32>) {
        let kind = (predicate, Stored::Facts);
        if !numbers.is_empty() {
            self.lines.entry(kind).or_default().push(Lines::new(file, rows.clone(), numbers));
        }
        self.pile(kind, rows.width()).append(rows);
    }

    /// Adds or removes a clause. Returns what that changed, which is nothing if it was so already.
    pub fn set(&mut self, clause: &Clause, is_stored: bool) -> Vec<Edit> {
        if is_stored {
            self.number(clause);
        }
        let mut rows = self.rows(clause);
        rows.retain(|(kind, row)| {
            let set = self.pile(*kind, row.len()).set();
            if is_stored { set.insert(row) } else { set.remove(row) }
        });
        if let (Clause::Disjunction(facts), false) = (clause, is_stored) {
            self.free_numbers.extend(self.disjunctions.remove(facts));
        }
        rows.into_iter().map(|(kind, row)| Edit { kind, row, change: if is_stored { 1 } else { -1 } }).collect()
    }

    /// The file and line that stored a clause. Nothing for an update, or a table whose lines were not kept.
    pub fn place_of(&self, clause: &Clause) -> Option<(&str, usize)> {
        let (kind, row) = self.rows(clause).into_iter().next()?;
        self.lines.get(&kind)?.iter().find_map(|lines| Some((lines.file.as_str(), lines.find(&row)?)))
    }
}
