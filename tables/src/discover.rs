//! Finds the tables in a folder that are named for a program's predicates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use tertium_diagnostics::{Code, Diagnostic, nearest};

use crate::file::{format_of, names_in, split_name, unreadable};

#[derive(Debug)]
pub struct Found {
    pub name: String,
    pub path: String,
}

/// Extensions of files that hold tables, but that are not loaded by name.
const OTHER_TABLES: [&str; 7] = ["txt", "dat", "tab", "xlsx", "xls", "ods", "parquet"];

/// The tables in order of name, and warnings about files that were probably meant to be among them.
/// `inputs` has the name and the path of each table that is loaded in any case.
pub fn discover(
    folder: &str,
    names: &BTreeSet<&str>,
    inputs: &[(&str, &str)],
) -> Result<(Vec<Found>, Vec<Diagnostic>), Diagnostic> {
    let files = names_in(Path::new(folder)).map_err(|error| match Path::new(folder).is_file() {
        true => {
            let help = "give the folder that holds the tables, or load one file with `#input`";
            Diagnostic::new(Code::File, format!("`{folder}` is a file, not a folder"), help)
        }
        false => unreadable(folder, &error),
    })?;
    let path_of = |file: &str| Path::new(folder).join(file).to_string_lossy().into_owned();

    let (mut found, mut unused) = (BTreeMap::new(), Vec::new());
    for file in &files {
        let (stem, extension) = split_name(file);
        let is_loadable = format_of(&extension).is_some();
        if is_loadable && names.contains(stem) {
            if let Some(other) = found.insert(stem, file) {
                let message = format!("`{stem}` has two tables, `{other}` and `{file}`");
                return Err(Diagnostic::new(Code::File, message, "remove or rename one").in_file(folder, None));
            }
        } else if is_loadable || OTHER_TABLES.contains(&&*extension) {
            unused.push((file, stem, is_loadable.then_some(extension)));
        }
    }

    let has_input = |name: &str| inputs.iter().any(|&(input, _)| input == name);
    let lacking: Vec<&str> =
        names.iter().copied().filter(|name| !found.contains_key(name) && !has_input(name)).collect();
    let warn = |(file, stem, extension): (&String, &str, Option<String>)| {
        if inputs.iter().any(|(_, path)| Path::new(path).ends_with(file)) {
            return None;
        }
        // Windows hides extensions, so people type them twice.
        let stem = stem.split('.').next().unwrap_or(stem);
        let near = nearest(stem, lacking.iter().copied())?;
        let help = match extension {
            Some(_) => format!("if it is the table of `{near}`, name it `{near}{}`", &file[split_name(file).0.len()..]),
            None => format!("if it is the table of `{near}`, save it as `{near}.csv`"),
        };
        let message = format!("`{file}` was not loaded, and `{near}` has no table");
        Some(Diagnostic::new(Code::UnusedTable, message, help).in_file(path_of(file), None))
    };
    let warnings = unused.into_iter().filter_map(warn).collect();
    Ok((found.into_iter().map(|(name, file)| Found { name: name.to_owned(), path: path_of(file) }).collect(), warnings))
}
