//! Where tables come from and go to: standard input, many files, and Parquet.

use std::fs;

use serde_json::{Value, json};

use crate::binary::{EXIT_FAULT, Scratch, tertium};

fn tuples(scratch: &Scratch, program: &str) -> Vec<Value> {
    let output = tertium("run").arg(scratch.write("read.dl", program)).json().output();
    output.expect_status(0).lines().iter().map(|line| line["tuple"].clone()).collect()
}

#[test]
fn several_tables_share_standard_input() {
    let scratch = Scratch::new();
    let program =
        scratch.write("p.dl", r#"#input p "-" [columns=1]. #input q "-" [columns=2]. r(X + Y) :- p(X), q(Y)."#);
    let output = tertium("run").arg(&program).json().stdin("a,b\n1,2\n").output();
    assert_eq!(output.expect_status(0).lines()[0]["tuple"], json!([3]));
    let both = tertium("run").arg(&program).updates("commit.").output();
    assert!(both.expect_status(EXIT_FAULT).stderr.contains("carries the updates"), "{both}");
}

#[test]
fn no_output_replaces_a_file_that_a_star_found() {
    let scratch = Scratch::new();
    let table = scratch.write("q.csv", "n\n1\n");
    let program = scratch.write("p.dl", r#"#input p "*.csv". q(X) :- p(X)."#);
    let output = tertium("run").arg(program).arg("--out").arg(scratch.path("")).output();
    assert!(output.expect_status(EXIT_FAULT).stderr.contains("would replace"), "{output}");
    assert_eq!(fs::read_to_string(table).unwrap(), "n\n1\n");
}

#[test]
fn parquet_reads_back_as_itself() {
    let scratch = Scratch::new();
    scratch.write("t.jsonl", "[1, 0.5, 1e-30, 1e-60, null, 7]\n[-2, -3, -123456, -1, \"=1\", \"a\"]\n");
    let program = scratch.write("p.dl", r#"#input t "t.jsonl". #show t/6. #show u/1. u(1) | u(2). u(3)."#);
    tertium("run")
        .arg(program)
        .args(["--format", "parquet", "--out"])
        .arg(scratch.path("out"))
        .output()
        .expect_status(0);
    let written = tuples(&scratch, r#"#input t "t.jsonl" [columns=1..5]. #show t/5."#);
    assert_eq!(tuples(&scratch, r#"#input t "out/t.parquet" [columns=1..5]. #show t/5."#), written);
    assert_eq!(tuples(&scratch, r#"#input t "out/t.parquet" [columns=6]. #show t/1."#), [json!(["7"]), json!(["a"])]);
    let truths = [json!([1, "indefinite"]), json!([2, "indefinite"]), json!([3, "true"])];
    assert_eq!(tuples(&scratch, r#"#input u "out/u.parquet". #show u/2."#), truths);
}

#[test]
fn skipping_row_groups_changes_no_answer() {
    let scratch = Scratch::new();
    scratch.write("t.parquet", fs::read(crate::binary::project("tables/tests/fixtures/groups.parquet")).unwrap());
    for (body, count) in [
        ("t(X, _, _), X >= 19", 21),
        ("t(X, _, _), 20 > X", 20),
        ("t(X, _, _), X > 100", 0),
        ("t(X, _, _), not X > 30", 31),
        ("t(X, _, _), X < 3, t(39, _, _)", 3),
        ("X = 15..44, not t(X, _, _)", 5),
        ("t(X, n12, _)", 1),
        ("t(X, _, _), X > 35, t(Y, _, _), Y = X - 36", 4),
    ] {
        let program = format!("#input t \"t.parquet\". n(N) :- N = #count {{ X : {body} }}.");
        assert_eq!(tuples(&scratch, &program), [json!([count])], "{body}");
    }
}
