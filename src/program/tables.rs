//! Finds the program's tables, and reads them into the store.

use std::collections::BTreeSet;
use std::path::Path;

use tertium_catalog::{Batch, Dictionary, View};
use tertium_compiler::check::ordered_columns;
use tertium_compiler::desugar::beside;
use tertium_compiler::program::{self as core, ColumnKind, PredicateId, Role};
use tertium_diagnostics::{Diagnostic, Place};
use tertium_plan::TableOptions;
use tertium_runtime::Monitor;
use tertium_tables::{Column, Found, Interner, Kind, Request, Schema};

use super::Program;
use crate::error::{Error, Message};

const _: () = assert!(tertium_tables::limits::LOADED_COLUMNS == tertium_compiler::limits::ARITY);

pub struct Unread {
    name: String,
    path: String,
    options: TableOptions,
    /// The `#input` directive, if there is one.
    place: Option<Place>,
}

struct Words<'a>(&'a Dictionary, &'a Monitor);

impl Interner for Words<'_> {
    #[inline]
    fn int(&self, number: i64) -> u32 {
        self.0.int(number)
    }

    #[inline]
    fn text(&self, text: &str) -> u32 {
        self.0.encode(View::Text(text))
    }

    fn is_halted(&self) -> bool {
        self.1.is_halted()
    }
}

/// A plan's table is where it was when the plan was compiled, or else lies as near the plan as it did the program.
fn path_for_plan(path: &str, program_file: &str, plan_file: &str) -> String {
    let written = Path::new(path).strip_prefix(beside(program_file, "")).ok().and_then(Path::to_str);
    let moved = written.map(|written| beside(plan_file, written));
    moved.filter(|moved| !Path::new(path).exists() && Path::new(moved).exists()).unwrap_or_else(|| path.to_owned())
}

/// The folder's tables for the program's predicates, and warnings about near misses.
pub(super) fn discover(folder: &str, program: &core::Program) -> Result<(Vec<Found>, Vec<Diagnostic>), Diagnostic> {
    let loadable = program.predicates.iter().filter(|predicate| !matches!(predicate.role, Role::Helper | Role::Query));
    let inputs: Vec<(&str, &str)> = program.tables.iter().map(|table| (&*table.name, &*table.path)).collect();
    tertium_tables::discover(folder, &loadable.map(core::Predicate::name).collect(), &inputs)
}

fn schema(program: &core::Program, id: PredicateId, ordered: &BTreeSet<(PredicateId, usize)>) -> Schema {
    let column = |argument: usize| {
        let kind = match program.column_kind(id, argument) {
            ColumnKind::Int => Kind::Int,
            ColumnKind::Text => Kind::Text,
            other => program.enumeration(other).map_or(Kind::Any, |members| Kind::Enumerated {
                name: program.kind_name(other).to_owned(),
                members: members.clone(),
            }),
        };
        let name = program[id].columns.as_ref().map(|columns| columns[argument].name.clone());
        Column { name, kind, is_ordered: ordered.contains(&(id, argument)) }
    };
    Schema { columns: (0..program[id].arity()).map(column).collect() }
}

impl Program {
    /// Lists the tables of `#input` and of the folders, and opens none of them.
    pub(crate) fn find_tables(&mut self, plan_file: Option<&str>) -> Vec<Diagnostic> {
        self.files.extend(plan_file.map(str::to_owned));
        for table in self.core.tables.clone() {
            let path =
                plan_file.map_or(table.path.clone(), |plan| path_for_plan(&table.path, &table.place.source.name, plan));
            self.unread.push(Unread { name: table.name, path, options: table.options, place: Some(table.place) });
        }
        self.find_tables_from(0)
    }

    /// The same for the folders' tables of the predicates from this one on.
    pub(crate) fn find_tables_from(&mut self, first: PredicateId) -> Vec<Diagnostic> {
        let mut faults = Vec::new();
        for folder in &self.settings.folders {
            let (found, warnings) = discover(folder, &self.core).unwrap_or_else(|fault| (Vec::new(), vec![fault]));
            faults.extend(warnings);
            for table in found.into_iter().filter(|table| self.core.named(&table.name).iter().all(|&id| id >= first)) {
                // `#input` may have named this very file, with the options that it needs.
                let is_named = |other: &Unread| {
                    other.name == table.name
                        && Path::new(&other.path).canonicalize().ok() == Path::new(&table.path).canonicalize().ok()
                };
                if !self.unread.iter().any(is_named) {
                    self.unread.push(Unread {
                        name: table.name,
                        path: table.path,
                        options: TableOptions::default(),
                        place: None,
                    });
                }
            }
        }
        for table in &self.unread {
            self.files.push(table.path.clone());
            self.core.named(&table.name).to_vec().into_iter().for_each(|id| self.core.predicates[id].has_table = true);
        }
        faults
    }

    /// Every file that the program has been or will be read from.
    #[cfg(feature = "cli")]
    pub(crate) fn input_files(&self) -> Vec<std::path::PathBuf> {
        self.definition.sources.iter().map(|source| &source.0).chain(&self.files).map(Into::into).collect()
    }

    pub(super) fn has_unread_table(&self, name: &str) -> bool {
        self.unread.iter().any(|table| table.name == name)
    }

    /// Reads the tables that have not been read. Returns the notes on them.
    pub(crate) fn read_tables(&mut self) -> Result<Vec<Message>, Error> {
        if self.unread.is_empty() {
            return Ok(Vec::new());
        }
        let (ordered, mut found, mut failed) = (ordered_columns(&self.core), Vec::new(), Vec::new());
        let mut filled = BTreeSet::new();
        for table in std::mem::take(&mut self.unread) {
            let Unread { name, path, options, place } = &table;
            self.monitor.work_on(format!("the table {path}").into());
            let (threads, keep_lines) = (self.settings.workers, self.settings.keep_lines);
            let schemas: Vec<Schema> =
                self.core.named(name).iter().map(|&id| schema(&self.core, id, &ordered)).collect();
            let request =
                Request { name, schemas: &schemas, path, options, place: place.as_ref(), threads, keep_lines };
            match tertium_tables::load(&request, &Words(self.catalog.dictionary(), &self.monitor)) {
                Err(fault) => {
                    found.push(fault);
                    failed.push(table);
                }
                Ok(loaded) => {
                    found.extend(loaded.notes);
                    let Some(arity) = loaded.arity else { continue };
                    let predicate = self
                        .core
                        .find(name, arity)
                        .or_else(|| place.clone().map(|place| self.core.find_or_add(name, arity, || place)));
                    let Some(predicate) = predicate else { continue };
                    self.core.predicates[predicate].has_table = true;
                    self.loaded
                        .headers
                        .extend(loaded.header.map(|names| (self.core[predicate].signature.clone(), names)));
                    filled.insert(predicate);
                    for chunk in loaded.chunks {
                        let rows = Batch::from_words(arity, chunk.rows, chunk.words);
                        self.catalog.add_facts(predicate, rows, path, &chunk.lines);
                    }
                }
            }
        }
        self.unread = failed;
        self.monitor.check().map_err(|halt| self.halted(&halt))?;
        if self.unread.is_empty() {
            found.extend(self.check_tables(&filled));
        }
        Error::among(found)
    }
}
