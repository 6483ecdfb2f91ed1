//! `--out`: one file for each relation.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;

use super::{Format, Printer, parquet};
use crate::cli::files::{Link, spare_inputs, unwritable, write_whole};
use crate::{Database, Disjunction, Relation};

impl Printer {
    /// Writes nothing if any file would replace one of the inputs.
    pub fn write_folder(
        &mut self,
        folder: &Path,
        inputs: &[PathBuf],
        database: &Database,
        disjunctions: &[Disjunction],
    ) -> Result<(), Diagnostic> {
        let answers = database.answers();
        let extension = match self.style.format {
            Format::Json => "jsonl",
            Format::Csv => "csv",
            Format::Parquet => "parquet",
            _ => "txt",
        };
        let uses = answers.relations().counts_by(Relation::name);
        let path = |relation: &Relation| {
            // The language keeps `/` and `.` out of names, but a plan file could hold any.
            let name = relation.name().replace(|mark: char| !mark.is_alphanumeric() && !"_-'".contains(mark), "_");
            let arity =
                if uses[relation.name()] > 1 { format!(".{}", relation.columns().len()) } else { String::new() };
            folder.join(format!("{name}{arity}.{extension}"))
        };
        let paths = answers.relations().map(path).collect_vec();
        // A path such as `new/../tables` leads somewhere only once its folders exist.
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
        spare_inputs(&paths, inputs)?;
        for (relation, path) in answers.relations().zip(paths) {
            *self = Printer::new(self.style, [relation]);
            write_whole(&path, Link::Replaced, |out| match self.style.format {
                Format::Parquet => parquet::write(out, relation),
                _ => self.answers(out, [relation], disjunctions),
            })?;
        }
        Ok(())
    }
}
