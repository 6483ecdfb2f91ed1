//! Runs the command that an expectation stands for, and puts the answer in the cases' notation.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;

use super::notation::{Expectation, Mode};
use crate::answers::{Rows, Truth, atoms, items, text};
use crate::binary::{EXIT_FAULT, EXIT_INCONSISTENT, Output, tertium};

pub fn run(case: &Path, expected: &Expectation) -> Output {
    let call = match &expected.mode {
        Mode::Rows if expected.words.iter().any(|word| word.contains('+')) => tertium("run").arg("--disjunctions"),
        Mode::Rows | Mode::Cost | Mode::Warns => tertium("run"),
        Mode::Count => tertium("run").arg("--count"),
        Mode::Worlds => tertium("worlds").args(["--limit", "1000"]),
        Mode::Why { goal } => tertium("why").arg(format!("--goal={goal}")),
    };
    let call = call.arg(case).args(["--semantics", &expected.semantics]).json();
    if expected.commits.is_empty() {
        return call.output();
    }
    call.updates(expected.commits.iter().map(|commit| &commit.lines).join("")).output()
}

/// The words that `output` amounts to, or why it is no answer at all.
pub fn words(case: &Path, expected: &Expectation, output: &Output) -> Result<Vec<String>, String> {
    if !expected.commits.is_empty() {
        check_commits(expected, output)?;
        return Ok(answer(case, expected, output));
    }
    match output.status {
        Some(0) => Ok(answer(case, expected, output)),
        Some(EXIT_INCONSISTENT) => Ok(vec!["inconsistent".into()]),
        Some(EXIT_FAULT) if expected.words.first().is_some_and(|word| word == "error") => {
            Ok(mentioned(case, &expected.words, &output.stderr))
        }
        _ => Err("the run failed".into()),
    }
}

fn check_commits(expected: &Expectation, output: &Output) -> Result<(), String> {
    let wanted = expected.commits.iter().map(|commit| commit.accepted).collect_vec();
    let accepted = output.states().iter().skip(1).map(|state| state.accepted).collect_vec();
    if accepted != wanted {
        return Err(format!("commits accepted: {accepted:?}, not {wanted:?}"));
    }
    match (output.status, wanted.contains(&false)) {
        (Some(0), false) | (Some(EXIT_FAULT | EXIT_INCONSISTENT), true) => Ok(()),
        _ => Err("the exit status does not tell whether a commit was rejected".into()),
    }
}

fn answer(case: &Path, expected: &Expectation, output: &Output) -> Vec<String> {
    match expected.mode {
        Mode::Rows if expected.commits.is_empty() => {
            let disjunctions = output.disjunctions().into_iter().map(|parts| parts.iter().join("+"));
            row_words(&output.rows()).chain(disjunctions).collect()
        }
        Mode::Rows => row_words(&output.states()[expected.commits.len()].rows).collect(),
        Mode::Count => counts(output),
        Mode::Cost => output.cost().iter().map(|[sum, level]| format!("{sum}@{level}")).collect(),
        Mode::Warns => mentioned(case, &expected.words, &output.stderr),
        Mode::Worlds => output.worlds().iter().map(|world| format!("{{{}}}", world.iter().join(" "))).collect(),
        Mode::Why { .. } => explanation(output),
    }
}

fn row_words(rows: &Rows) -> impl Iterator<Item = String> {
    rows.iter().map(|(row, truth)| row.replace(' ', "_") + if *truth == Truth::True { "" } else { "?" })
}

/// The last counts printed for each relation.
fn counts(output: &Output) -> Vec<String> {
    let mut latest = BTreeMap::new();
    for line in output.lines().iter().filter(|line| line.get("relation").is_some()) {
        latest.insert(text(&line["relation"]), format!("{}/{}", line["true"], line["indefinite"]));
    }
    latest.iter().map(|(relation, counts)| format!("{relation}/{counts}")).collect()
}

fn explanation(output: &Output) -> Vec<String> {
    let mut words = Vec::new();
    for line in output.lines() {
        words.extend([&line["truth"], &line["falsity"]].into_iter().filter(|word| !word.is_null()).map(text));
        words.extend(line.get("disjunctions").into_iter().flat_map(items).map(|parts| atoms(parts).iter().join("+")));
    }
    words
}

/// Those of `words` that the message holds. The case's own name, which often holds them too, does not count.
fn mentioned(case: &Path, words: &[String], message: &str) -> Vec<String> {
    let name = case.file_name().unwrap().to_string_lossy();
    let message = message.replace(&*case.to_string_lossy(), "").replace(&*name, "").to_lowercase();
    words.iter().filter(|word| *word == "error" || message.contains(&word.to_lowercase())).cloned().collect()
}
