//! Holds the programs in `tests/cases` and `examples` to the answers written in their `%!` lines.

pub mod notation;
mod observe;

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::binary::{project, tertium};

/// One test for each folder, so that they run in parallel and can be chosen by name.
macro_rules! folders {
    ($($test:ident: $folder:literal,)*) => {
        const FOLDERS: &[&str] = &[$($folder),*];
        $(#[test]
        fn $test() {
            check_folder(&project("tests/cases").join($folder));
        })*
    };
}

folders! {
    aggregates_agree_with_clingo: "aggregates",
    chans_examples_hold: "chan",
    henschen_and_parks_examples_hold: "henschen-park",
    rewritten_joins_keep_their_answers: "joins",
    language_constructs_mean_what_is_documented: "language",
    reiters_examples_hold: "reiter",
    hard_clusters_meet_no_cliff: "search",
    tables_give_the_clean_result_or_a_clear_error: "tables",
    totals_and_preferences_over_doubt_are_exact: "totals",
    tempting_shortcuts_are_not_taken: "traps",
    commits_change_any_kind_of_clause: "updates",
    values_and_functions_mean_what_is_documented: "values",
    wang_and_zhous_examples_hold: "wang",
}

#[test]
fn every_folder_of_cases_has_a_test() {
    let folders = entries(&project("tests/cases")).filter(|path| path.is_dir()).collect_vec();
    assert_eq!(folders, FOLDERS.iter().map(|name| project("tests/cases").join(name)).sorted().collect_vec());
}

#[test]
fn examples_give_the_answers_they_state() {
    examples().for_each(|folder| check_folder(&folder));
}

#[test]
fn an_examples_update_file_holds_the_commits_that_it_states() {
    let live = examples().filter(|folder| folder.join("updates.txt").exists()).collect_vec();
    assert!(!live.is_empty());
    for folder in live {
        let program = programs(&folder).exactly_one().expect("an example is one program");
        let stated = notation::expectations(&fs::read_to_string(&program).unwrap()).pop().unwrap();
        let from_file = tertium("run")
            .arg(&program)
            .args(["--semantics", &stated.semantics, "--updates"])
            .arg(folder.join("updates.txt"))
            .json()
            .output();
        assert_eq!(from_file.states().len(), stated.commits.len() + 1, "{from_file}");
        assert_eq!(from_file.states(), observe::run(&program, &stated).states(), "{from_file}");
    }
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).sorted()
}

fn examples() -> impl Iterator<Item = PathBuf> {
    entries(&project("examples")).filter(|path| path.is_dir())
}

/// Subfolders are left out: they hold the files that cases include.
fn programs(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    entries(folder).filter(|path| path.extension().is_some_and(|extension| extension == "dl"))
}

fn check_folder(folder: &Path) {
    let cases = programs(folder).collect_vec();
    assert!(!cases.is_empty(), "{} holds no program", folder.display());
    let faults = cases.iter().flat_map(|case| faults(case)).collect_vec();
    assert!(faults.is_empty(), "{} expectations failed\n\n{}", faults.len(), faults.join("\n"));
}

fn faults(case: &Path) -> Vec<String> {
    let expectations = notation::expectations(&fs::read_to_string(case).unwrap());
    assert!(!expectations.is_empty(), "{} expects nothing", case.display());
    let fault = |expected: &notation::Expectation| {
        let output = observe::run(case, expected);
        let wanted = expected.words.iter().sorted().join(" ");
        let fault = match observe::words(case, expected, &output).map(|words| words.iter().sorted().join(" ")) {
            Ok(got) if got == wanted => return None,
            Ok(got) => format!("wanted {wanted}\n  got    {got}\n{}", output.stderr),
            Err(reason) => format!("{reason}\n{output}"),
        };
        Some(format!("{}:{} under {}\n  {fault}", case.display(), expected.line, expected.semantics))
    };
    expectations.iter().filter_map(fault).collect()
}
