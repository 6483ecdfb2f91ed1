//! Prints answers and changes in each format.

mod csv;
mod files;
mod json;
mod text;

use std::collections::BTreeMap;
use std::io::{self, Write};

use itertools::Itertools;
use tertium_plan::{Signature, Truth, Value, atom_text};

pub use files::{write_files, write_whole};

use super::arguments::Format;
use crate::database::Disjunction;
use crate::program::Purpose;
use crate::{Answers, Change, Relation};

pub struct Printer {
    format: Format,
    purpose: Purpose,
    csv: csv::Layout,
    /// The counts that have been printed.
    counts: BTreeMap<Signature, [usize; 2]>,
    /// Whether the last thing printed was a table, which wants a blank line after it.
    follows_table: Option<bool>,
}

impl Printer {
    pub fn new(format: Format, answers: &Answers, purpose: Purpose) -> Self {
        Printer {
            format,
            purpose,
            csv: csv::Layout::new(&answers.relations().collect_vec(), purpose),
            counts: BTreeMap::new(),
            follows_table: None,
        }
    }

    pub fn answers(&mut self, out: &mut impl Write, answers: &Answers, disjunctions: &[Disjunction]) -> io::Result<()> {
        if self.format == Format::Csv {
            self.csv.header(out)?;
        }
        answers.relations().try_for_each(|relation| self.relation(out, relation, disjunctions))
    }

    pub fn relation(
        &mut self,
        out: &mut impl Write,
        relation: &Relation,
        disjunctions: &[Disjunction],
    ) -> io::Result<()> {
        let signature = &relation.signature;
        match self.format {
            _ if self.purpose.count => self.count(out, 0, signature, relation.counts)?,
            Format::Json => json::rows(out, relation)?,
            Format::Csv => self.csv.rows(out, relation)?,
            _ => {
                let is_table = text::is_table(relation);
                if self.follows_table.replace(is_table).is_some_and(|follows_table| follows_table || is_table) {
                    writeln!(out)?;
                }
                text::rows(out, relation)?;
            }
        }
        let own = &disjunctions[disjunctions.partition_point(|one| one.relation < *signature)..];
        own.iter().take_while(|one| one.relation == *signature).try_for_each(|one| self.disjunction(out, one, true))
    }

    fn count(
        &mut self,
        out: &mut impl Write,
        commit: u64,
        signature: &Signature,
        counts: [usize; 2],
    ) -> io::Result<()> {
        self.counts.insert(signature.clone(), counts);
        let (name, [true_rows, indefinite]) = (&signature.name, counts);
        match self.format {
            Format::Json => {
                writeln!(out, r#"{{"relation":{},"true":{true_rows},"indefinite":{indefinite}}}"#, json::string(name))
            }
            Format::Csv => self.csv.count(out, commit, name, counts),
            _ => writeln!(out, "{name}: {true_rows} true, {indefinite} indefinite"),
        }
    }

    fn disjunction(&self, out: &mut impl Write, disjunction: &Disjunction, holds: bool) -> io::Result<()> {
        if self.format == Format::Json {
            return json::disjunction(out, disjunction, holds);
        }
        let atoms = disjunction.rows.iter().map(|row| atom_text(&disjunction.relation.name, row, ", "));
        writeln!(out, "{}: {}", if holds { "one of" } else { "no longer minimal" }, atoms.format(" | "))
    }

    pub fn changes(
        &mut self,
        out: &mut impl Write,
        commit: u64,
        answers: &Answers,
        changes: &[Change],
    ) -> io::Result<()> {
        if self.purpose.count {
            let mut now: BTreeMap<Signature, [usize; 2]> =
                self.counts.keys().map(|gone| (gone.clone(), [0; 2])).collect();
            now.extend(answers.relations().map(|relation| (relation.signature.clone(), relation.counts)));
            return now.into_iter().try_for_each(|(signature, counts)| self.count(out, commit, &signature, counts));
        }
        changes.iter().try_for_each(|change| match self.format {
            Format::Json => json::change(out, change),
            Format::Csv => self.csv.change(out, commit, change),
            _ => writeln!(
                out,
                "{}: {}, was {}",
                atom_text(&change.relation, &change.tuple, ", "),
                change.truth,
                change.was
            ),
        })
    }

    /// Both lists are in order.
    pub fn changed_disjunctions(
        &self,
        out: &mut impl Write,
        before: &[Disjunction],
        now: &[Disjunction],
    ) -> io::Result<()> {
        for (these, others, holds) in [(before, now, false), (now, before, true)] {
            these
                .iter()
                .filter(|one| others.binary_search(one).is_err())
                .try_for_each(|one| self.disjunction(out, one, holds))?;
        }
        Ok(())
    }

    pub fn committed(&self, out: &mut impl Write, commit: u64, micros: u128) -> io::Result<()> {
        match self.format {
            Format::Json => writeln!(out, r#"{{"commit":{commit},"micros":{micros}}}"#),
            Format::Csv => Ok(()),
            _ => writeln!(out, "-- commit {commit}"),
        }
    }

    /// Standard error has the reason in full, whatever the format.
    pub fn rejected(&self, out: &mut impl Write, commit: u64, reason: &str) -> io::Result<()> {
        match self.format {
            Format::Json => writeln!(out, r#"{{"commit":{commit},"rejected":{}}}"#, json::string(reason)),
            Format::Csv => Ok(()),
            _ => writeln!(out, "-- commit {commit} rejected"),
        }
    }
}

/// One world, as a line.
pub fn world(format: Format, number: u64, rows: &[(&Signature, &[Value])]) -> String {
    let atoms = |separator| rows.iter().map(move |(signature, row)| atom_text(&signature.name, *row, separator));
    match format {
        Format::Json => format!("{{\"world\":[{}]}}\n", atoms(",").map(|atom| json::string(&atom)).join(",")),
        _ if rows.is_empty() => format!("world {number}: no rows\n"),
        _ => format!("world {number}: {}\n", atoms(", ").join("  ")),
    }
}

fn truth_word(truth: Truth) -> &'static [u8] {
    match truth {
        Truth::True => b"true",
        Truth::Indefinite => b"indefinite",
        Truth::False => b"false",
    }
}
