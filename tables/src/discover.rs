//! Finds the tables in a folder that are named for a program's predicates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, nearest};
use tertium_plan::TableFormat;

use crate::file::{names_in, split_name, unreadable};

#[derive(Debug)]
pub struct Found {
    pub name: String,
    pub path: String,
}

/// Extensions of files that hold tables, but that are not loaded by name.
const OTHER_TABLES: [&str; 8] = ["txt", "dat", "tab", "xlsx", "xls", "ods", "sqlite", "db"];

/// Of the formats that are loaded by name, those of the first rank hide the others.
fn rank(extension: &str) -> Option<u8> {
    match TableFormat::named(extension)? {
        TableFormat::Csv | TableFormat::Tsv | TableFormat::Facts => Some(1),
        TableFormat::Parquet | TableFormat::Jsonl => Some(2),
        TableFormat::Sqlite | TableFormat::Xlsx => None,
    }
}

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
    let rank_of = |file: &str| rank(&split_name(file).1);
    for file in files.iter().sorted_by_key(|file| rank_of(file)) {
        let (stem, extension) = split_name(file);
        let is_loadable = rank(&extension).is_some();
        if is_loadable && names.contains(stem) {
            let other: &String = found.entry(stem).or_insert(file);
            if other != file && rank_of(other) == rank_of(file) {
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
            None => format!("if it is the table of `{near}`, save it as `{near}.csv` or load it with `#input`"),
        };
        let message = format!("`{file}` was not loaded, and `{near}` has no table");
        Some(Diagnostic::new(Code::UnusedTable, message, help).in_file(path_of(file), None))
    };
    let warnings = unused.into_iter().sorted().filter_map(warn).collect();
    Ok((found.into_iter().map(|(name, file)| Found { name: name.to_owned(), path: path_of(file) }).collect(), warnings))
}
