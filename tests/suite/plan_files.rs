//! Plan files: those of earlier releases still run, and a new one answers as its source does.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::Value;

use crate::answers::{items, text};
use crate::binary::{Call, EXIT_INCONSISTENT, Scratch, project, tertium};
use crate::cases::notation::{Mode, expectations};

fn fixture(name: &str) -> PathBuf {
    project("tests/plans/v1").join(name)
}

fn expected(name: &str) -> Vec<Value> {
    fs::read_to_string(fixture(name)).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A line may have gained keys since the fixture was made.
fn without_columns(mut lines: Vec<Value>) -> Vec<Value> {
    lines.iter_mut().filter_map(Value::as_object_mut).for_each(|line| drop(line.remove("columns")));
    lines
}

fn stored_dataflow() -> Value {
    let mut file: Value = serde_json::from_slice(&fs::read(fixture("network.plan")).unwrap()).unwrap();
    assert_eq!(file["version"], 1);
    file["content"]["dataflow"].take()
}

#[test]
fn the_version_1_plan_runs_once_and_live() {
    for workers in ["--workers=1", "--workers=2"] {
        let run = || tertium("run").arg(fixture("network.plan")).arg(workers).json();
        assert_eq!(without_columns(run().output().expect_status(0).lines()), expected("answers.jsonl"));
        let live = run().arg("--updates").arg(fixture("updates.txt")).output();
        let mut lines = without_columns(live.expect_status(EXIT_INCONSISTENT).untimed());
        // The wording of a reason is no part of the promise.
        lines.iter_mut().filter_map(|line| line.get_mut("rejected")).for_each(|reason| *reason = true.into());
        assert_eq!(lines, [expected("answers.jsonl"), expected("changes.jsonl")].concat());
    }
}

/// A release could pass the test above by compiling the stored text again.
#[test]
fn the_stored_dataflow_is_the_one_that_runs() {
    let analyzed = tertium("run").arg(fixture("network.plan")).arg("--explain=analyze").output();
    let operators = analyzed.expect_status(0).stdout.lines().filter(|line| line.contains(") = "));
    assert_eq!(operators.count(), items(&stored_dataflow()["nodes"]).len());
}

#[test]
fn the_version_1_plan_holds_every_kind_of_operator() {
    let dataflow = stored_dataflow();
    let kind = |value: &Value| value.as_object().map_or_else(|| text(value), |one| one.keys().join(""));
    let kinds = |values: Vec<&Value>| values.into_iter().map(kind).collect::<BTreeSet<_>>().iter().join(" ");
    let field = |list: &'static str, name| items(dataflow.pointer(list).unwrap()).iter().map(move |one| &one[name]);
    let operators = || field("/nodes", "operator");
    assert_eq!(
        kinds(operators().collect()),
        "aggregate antijoin distinct input join map result settled union unit variable"
    );
    let functions = operators().filter_map(|operator| operator.pointer("/aggregate/function"));
    assert_eq!(kinds(functions.collect()), "count max min only sum");
    let steps = operators().filter_map(|operator| operator.pointer("/map/transform/steps")).flat_map(items);
    assert_eq!(kinds(steps.collect()), "compute filter interval");
    assert_eq!(kinds(field("/inputs", "stored").collect()), "denials disjuncts facts");
    assert_eq!(kinds(field("/settle/statements", "kind").collect()), "choice definition rule");
    assert!(!items(&dataflow["checks"]).is_empty());
}

#[test]
fn every_case_compiles_repeatably_to_a_plan_that_answers_as_it_does() {
    let entries = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let cases = entries(project("tests/cases")).flat_map(entries);
    let cases = cases.filter(|path| path.extension().is_some_and(|extension| extension == "dl")).sorted();
    assert!(cases.enumerate().filter(|(turn, case)| compare_with_plan(case, *turn)).count() > 0);
}

/// Tries one of the case's semantics, through all of its commits. Returns whether the case compiles.
fn compare_with_plan(case: &Path, turn: usize) -> bool {
    let stated = expectations(&fs::read_to_string(case).unwrap());
    let last = stated.iter().rev().unique_by(|one| &one.semantics).cycle().nth(turn).unwrap();
    let source = |command| tertium(command).arg(case).args(["--semantics", &last.semantics]);
    let [first, second] =
        ["--workers=1", "--workers=2"].map(|workers| source("compile").args(["-o-", workers]).output());
    assert!(first.stdout == second.stdout, "{} compiled to two different plans", case.display());
    if first.status != Some(0) {
        assert_eq!(source("run").output().status, first.status, "{first}");
        return false;
    }
    let folder = Scratch::new();
    let plan = folder.write("case.plan", &first.stdout);
    let compare = |finish: &dyn Fn(Call) -> Call| {
        let [direct, planned] = [source("run"), tertium("run").arg(&plan)]
            .map(|call| finish(call.json().args((last.mode == Mode::Count).then_some("--count"))).output());
        assert_eq!((planned.status, planned.untimed()), (direct.status, direct.untimed()), "{direct}\n{planned}");
    };
    compare(&|call| call);
    if !last.commits.is_empty() {
        compare(&|call| call.updates(last.commits.iter().map(|commit| &commit.lines).join("")));
    }
    true
}
