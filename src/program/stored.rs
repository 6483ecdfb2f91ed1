//! Between the compiler's clauses, which hold values, and the catalog's entries, which hold words.

use itertools::Itertools;
use tertium_catalog::Batch;
use tertium_catalog::{Atom, Catalog, Dictionary, Edit, Entry};
use tertium_compiler::DistinctCounts;
use tertium_compiler::program::{Clause, Fact, Pattern};
use tertium_diagnostics::Place;
use tertium_plan::Stored;

use super::Program;

/// Nothing, for a rule.
fn entry(clause: &Clause, dictionary: &Dictionary) -> Option<Entry> {
    let atom = |fact: &Fact| Atom { predicate: fact.predicate, row: dictionary.row(&fact.values) };
    match clause {
        Clause::Fact(fact) => Some(Entry::Fact(atom(fact))),
        Clause::Denial(fact) => Some(Entry::Denial(atom(fact))),
        Clause::Disjunction(facts) => Some(Entry::Disjunction(facts.iter().map(atom).collect())),
        Clause::Rule(_) => None,
    }
}

/// Stores a clause before the first run, without looking whether it is there already.
pub(super) fn store(catalog: &mut Catalog, clause: &Clause, place: Option<&Place>) {
    if let Some(entry) = entry(clause, catalog.dictionary()) {
        catalog.add(&entry, place.map(|place| (&*place.source.name, place.line())));
    }
}

impl Program {
    /// Adds or removes a clause that is data. Returns what that changed, which is nothing if it was so already.
    pub(crate) fn set(&mut self, clause: &Clause, is_stored: bool) -> Vec<Edit> {
        entry(clause, self.catalog.dictionary()).map_or_else(Vec::new, |entry| self.catalog.set(&entry, is_stored))
    }

    /// The stored facts that a pattern stands for.
    pub(crate) fn matching(&mut self, Pattern { predicate, values }: &Pattern) -> Vec<Fact> {
        let dictionary = self.catalog.dictionary();
        let words = values.iter().map(|value| value.as_ref().map(|value| dictionary.word(value))).collect_vec();
        let rows = [Stored::Facts, Stored::Rivals].map(|stored| self.catalog.matching((*predicate, stored), &words));
        rows.iter()
            .flat_map(Batch::rows)
            .map(|row| Fact { predicate: *predicate, values: self.catalog.dictionary().values(row) })
            .collect()
    }

    /// The file and line that stored a clause. Nothing for an update, or a table whose lines were not kept.
    pub(crate) fn source_of(&mut self, clause: &Clause) -> Option<(String, usize)> {
        let entry = entry(clause, self.catalog.dictionary())?;
        self.catalog.source_of(&entry).map(|(file, line)| (file.to_owned(), line))
    }

    /// In order, and each with its atoms in order.
    pub(crate) fn stored_disjunctions(&self) -> Vec<Vec<Fact>> {
        let fact =
            |atom: &Atom| Fact { predicate: atom.predicate, values: self.catalog.dictionary().values(&atom.row) };
        self.catalog.disjunctions().map(|atoms| atoms.iter().map(fact).sorted().collect()).sorted().collect()
    }

    /// Sets the rivals under each `#key` apart, and tells the compiler how many rows each predicate has.
    pub(crate) fn count_rows(&mut self) {
        for (id, predicate) in self.core.predicates.iter().enumerate() {
            predicate
                .key
                .iter()
                .for_each(|key| self.catalog.apply_key(id, predicate.arity(), &key.columns, self.settings.workers));
        }
        for ((predicate, stored), relation) in self.catalog.relations() {
            self.core.predicates[predicate].stored[stored as usize] = relation.len();
        }
    }

    pub(crate) fn distinct_counts(&self) -> DistinctCounts {
        let facts = self.catalog.relations().filter(|(id, relation)| id.1 == Stored::Facts && !relation.is_empty());
        facts.map(|((predicate, _), relation)| (predicate, relation.distinct_counts())).collect()
    }
}
