//! The rows of the output relations.

mod sorted;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tertium_plan::{Signature, Truth, Value};
use tertium_runtime::{Batch, Symbols, Word};

pub(crate) use sorted::Sorted;

use crate::Message;
use crate::program::Pile;

/// The truths that are kept, in the order of the runtime's tags.
pub(crate) const KEPT: [Truth; 2] = [Truth::True, Truth::Indefinite];

/// The output relations of a program.
///
/// ```
/// use tertium::{Program, Truth, Value};
///
/// let answers = "p(1). p(2) | p(3).".parse::<Program>()?.run()?;
/// let rows = answers.relation("p").expect("p is an output").rows();
/// assert_eq!((&rows[0].tuple[..], rows[0].truth), (&[Value::Int(1)][..], Truth::True));
/// assert_eq!(answers.truth("p", &[Value::Int(3)]), Some(Truth::Indefinite));
/// assert_eq!(answers.truth("p", &[Value::Int(4)]), Some(Truth::False));
/// # Ok::<(), tertium::Error>(())
/// ```
#[derive(Default)]
pub struct Answers {
    /// One for each of the plan's outputs.
    pub(crate) all: Vec<Relation>,
    pub(crate) warnings: Vec<Message>,
}

/// One output relation. Its false rows are left out.
pub struct Relation {
    pub(crate) signature: Signature,
    columns: Vec<String>,
    /// A live plan also has outputs that only a first fact would make the program's.
    pub(crate) is_shown: bool,
    pub(crate) counts: [usize; 2],
    /// Locked, since the first lookup hashes the rows.
    piles: Mutex<[Pile; 2]>,
    pub(crate) symbols: Arc<Symbols>,
}

/// A row that is true or indefinite.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// One value for each column.
    pub tuple: Vec<Value>,
    /// Whether it holds in every world, or only in some.
    pub truth: Truth,
}

/// A row whose truth a commit changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The relation's name.
    pub relation: String,
    /// One value for each column.
    pub tuple: Vec<Value>,
    /// The truth after the commit.
    pub truth: Truth,
    /// The truth before it.
    pub was: Truth,
}

impl Answers {
    /// The output relations, in order of name.
    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.all.iter().filter(|relation| relation.is_shown)
    }

    /// The output relation with this name. Of several, the one with the fewest columns.
    pub fn relation(&self, name: &str) -> Option<&Relation> {
        self.relations().find(|relation| relation.name() == name)
    }

    /// The truth of a row. Nothing, if no output has this name and this many columns.
    /// Under `owa` only true rows are known, and any other is given as false.
    pub fn truth(&self, relation: &str, tuple: &[Value]) -> Option<Truth> {
        let relation =
            self.relations().find(|other| other.name() == relation && other.signature.arity == tuple.len())?;
        let row: Vec<Word> = tuple.iter().map(|value| relation.symbols.word(value)).collect();
        Some(
            relation
                .piles()
                .iter_mut()
                .zip(KEPT)
                .find_map(|(pile, truth)| pile.set().contains(&row).then_some(truth))
                .unwrap_or_default(),
        )
    }

    /// What reading the tables and the last run or commit warned of, such as rows that were skipped.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// The changes that lead from other answers to these.
    pub(crate) fn changes_since(&self, before: &Answers) -> Vec<Change> {
        let mut differences: BTreeMap<&Signature, (&Relation, [Batch; 2])> = BTreeMap::new();
        for (relation, change) in before.relations().map(|old| (old, -1)).chain(self.relations().map(|new| (new, 1))) {
            let (_, batches) =
                differences.entry(&relation.signature).or_insert_with(|| (relation, relation.no_changes()));
            for (pile, batch) in relation.piles().iter().zip(batches) {
                pile.rows().for_each(|row| batch.change(row.iter().copied(), change));
            }
        }
        differences
            .into_values()
            .flat_map(|(relation, batches)| relation.describe(&batches.map(|batch| batch.consolidated())))
            .collect()
    }
}

impl Relation {
    pub(crate) fn new(signature: Signature, columns: Vec<String>, symbols: &Arc<Symbols>) -> Self {
        let piles = Mutex::new([(); 2].map(|()| Pile::new(signature.arity)));
        Relation { signature, columns, is_shown: true, counts: [0; 2], piles, symbols: Arc::clone(symbols) }
    }

    /// The predicate's or query's name.
    pub fn name(&self) -> &str {
        &self.signature.name
    }

    /// The names of the columns: as declared, or else as the rules' variables have them.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The true and the indefinite rows, sorted by their values.
    pub fn rows(&self) -> Vec<Row> {
        self.sorted().rows().map(|(row, truth)| Row { tuple: self.symbols.values(row), truth }).collect()
    }

    pub(crate) fn piles(&self) -> MutexGuard<'_, [Pile; 2]> {
        self.piles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn sorted(&self) -> Sorted {
        Sorted::new(&self.piles(), self.signature.arity, &self.symbols)
    }

    pub(crate) fn no_changes(&self) -> [Batch; 2] {
        [(); 2].map(|()| Batch::new(self.signature.arity))
    }

    /// Turns the net changes to the true and the indefinite rows into changes of truth, in order.
    pub(crate) fn describe(&self, batches: &[Batch; 2]) -> Vec<Change> {
        let mut changed: BTreeMap<Vec<Value>, [Truth; 2]> = BTreeMap::new();
        for (batch, truth) in batches.iter().zip(KEPT) {
            batch.changes().for_each(|(row, change)| {
                changed.entry(self.symbols.values(row)).or_default()[usize::from(change > 0)] = truth
            });
        }
        changed
            .into_iter()
            .map(|(tuple, [was, truth])| Change { relation: self.name().to_owned(), tuple, truth, was })
            .collect()
    }
}
