//! Programs that the REPL makes from the one that it is running.

use std::path::Path;

use tertium_compiler::program as core;

use super::{Definition, Program, plan_file};
use crate::error::Error;

impl Program {
    /// A program with these settings and no clauses.
    pub(crate) fn emptied(&self) -> Program {
        Program::blank(self.definition.clone(), self.settings.clone(), self.control())
    }

    /// The program that another definition gives, with these settings. Its rules are not checked, nor its tables found.
    pub(crate) fn reread(&self, definition: Definition) -> Result<Program, Error> {
        let mut program = Program { definition, ..self.emptied() };
        program.warnings = Error::among(program.read_sources())?;
        Ok(program)
    }

    /// Whether `--facts` has a table for a predicate that `wider` names and this program does not.
    pub(crate) fn lacks_table_for(&self, wider: &core::Program) -> bool {
        let found = self.settings.folders.iter().filter_map(|folder| super::tables::discover(folder, wider).ok());
        wider.predicates.len() > self.core.predicates.len()
            && found.flat_map(|(tables, _)| tables).any(|table| self.core.named(&table.name).is_empty())
    }
}

impl Definition {
    /// Reads a file of rules or a plan, in place of the text that it had before. Returns whether it is a plan.
    pub(crate) fn load(&mut self, path: &str) -> Result<bool, Error> {
        let text = tertium_tables::read_text(path)?;
        if plan_file::is_plan(path, &text) {
            let (stored, _) = plan_file::read(path, &text)?;
            self.sources.retain(|(name, _)| stored.sources.iter().all(|(other, _)| name != other));
            *self = std::mem::take(self).over(&stored);
            return Ok(true);
        }
        let file = Path::new(path).canonicalize().ok();
        let is_same = |name: &str| name == path || file.is_some() && Path::new(name).canonicalize().ok() == file;
        match self.sources.iter_mut().find(|(name, _)| is_same(name)) {
            Some(source) => source.1 = text,
            None => self.sources.push((path.to_owned(), text)),
        }
        Ok(false)
    }
}
