//! Plan files that are damaged, cut short or from a newer release.

use serde_json::{Value, json};

use crate::binary::{EXIT_FAULT, EXIT_LIMIT, Output, Scratch, tertium};

fn compiled(program: &str) -> String {
    let scratch = Scratch::new();
    tertium("compile").arg(scratch.write("p.dl", program)).args(["-o", "-"]).output().stdout
}

fn plan() -> String {
    compiled("e(1, 2). p(X) | q(X) :- e(X, _).")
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
    sealed(file)
}

fn sealed(mut file: Value) -> String {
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

#[test]
fn a_loop_that_was_edited_so_that_it_cannot_end() {
    let ring = compiled("e(1, 2; 2, 1). p(1). p(Y) :- p(X), e(X, Y). #show p/1.");
    let counter = compiled("n(0). n(X + 1) :- n(X), X < 7. #show n/1.");
    let edits = [
        ring.replace(r#"{"distinct":"#, r#"{"union":[DISTINCT"#),
        counter.replace(r#""invents_values":true"#, r#""invents_values":false"#).replace(r#""less""#, r#""at_least""#),
        counter.replace(r#""less""#, r#""not_equal""#).replace(r#""add""#, r#""subtract""#),
    ];
    for edit in edits {
        let mut parts = edit.split("DISTINCT");
        let text =
            parts.next().unwrap().to_owned() + &parts.map(|rest| rest.replacen('}', "]}", 1)).collect::<String>();
        let scratch = Scratch::new();
        let path = scratch.write("edited.plan", sealed(serde_json::from_str(&text).unwrap()));
        let output = tertium("run").arg(path).args(["--max-rows", "1000", "--workers", "1"]).output();
        assert!(output.stderr.contains("[E030]") || output.status == Some(EXIT_LIMIT), "{output}");
    }
}
