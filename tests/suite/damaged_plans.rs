//! Plan files that are damaged, cut short or from a newer release.

use serde_json::{Value, json};

use crate::binary::{EXIT_FAULT, Output, Scratch, tertium};

fn plan() -> String {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", "e(1, 2). p(X) | q(X) :- e(X, _).");
    tertium("compile").arg(program).args(["-o", "-"]).output().stdout
}

/// The name has no extension, so that only the contents can tell that it is a plan.
fn run(contents: &str) -> Output {
    let scratch = Scratch::new();
    tertium("run").arg(scratch.write("compiled", contents)).json().output()
}

#[track_caller]
fn expect_refusal(contents: &str, cause: &str) {
    let output = run(contents);
    assert!(output.expect_status(EXIT_FAULT).stderr.contains("[E030]") && output.stderr.contains(cause), "{output}");
}

/// A plan that was edited by someone who also mended the checksum.
fn edited(pointer: &str, value: Value) -> String {
    let mut file: Value = serde_json::from_str(&plan()).unwrap();
    *file["content"].pointer_mut(pointer).unwrap() = value;
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    file["checksum"] = json!(format!("{:016x}", file["content"].to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step)));
    file.to_string()
}

#[test]
fn layout_is_no_damage() {
    let plan = plan();
    let pretty = serde_json::to_string_pretty(&serde_json::from_str::<Value>(&plan).unwrap()).unwrap();
    let output = run(&format!("\u{feff}{}", pretty.replace('\n', "\r\n")));
    assert_eq!(output.expect_status(0).lines().len(), 3);
    assert_eq!(output.stdout, run(&plan).stdout);
}

#[test]
fn cut_short() {
    let plan = plan();
    for length in [2, 9, 40, plan.len() / 2, plan.len() - 2] {
        expect_refusal(&plan[..length], "cut short");
    }
}

#[test]
fn damaged() {
    expect_refusal(&plan().replace("e(1, 2)", "e(1, 3)"), "checksum");
    expect_refusal(&plan().replace("\"nodes\":[", "\"nodes\":\u{1}"), "damaged");
    expect_refusal(&format!("{{\"content\":{}", "[".repeat(100_000)), "damaged");
    expect_refusal(&edited("/dataflow/nodes", json!([])), "a node is missing");
    expect_refusal(&edited("/dataflow/inputs/0/predicate/name", json!("other")), "damaged");
}

#[test]
fn newer() {
    expect_refusal(&plan().replace("\"version\":2,", "\"version\":999,"), "newer");
}

#[test]
fn other_json() {
    expect_refusal("{\"format\": \"geojson\"}", "not a Tertium plan");
}
