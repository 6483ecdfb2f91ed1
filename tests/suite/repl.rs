//! `tertium repl`, driven through piped input.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::binary::{self, EXIT_FAULT, EXIT_INCONSISTENT, EXIT_LIMIT, Output, Scratch, tertium};

fn repl(input: &str) -> Output {
    tertium("repl").stdin(input).output()
}

#[track_caller]
fn expect(output: &Output, status: i32, lines: &[&str]) {
    assert_eq!(output.expect_status(status).stdout.lines().collect::<Vec<_>>(), lines, "{output}");
}

fn transcript(output: &Output) -> String {
    format!("{}--- stderr\n{}", output.stdout, output.stderr)
}

#[test]
fn a_first_conversation() {
    let output = repl(
        "claim(ann, oslo). claim(ann, lund).
         lives(P, C) : claim(P, C) :-   % in which? one of them.
             claim(P, _).
         lives(ann, C)?
         exists C (lives(ann, C))?
         worlds 1
         -claim(ann, lund).
         :- lives(bo, oslo).
         #show lives/2.
         rules
         facts
         answers lives",
    );
    assert_snapshot!(transcript(output.expect_status(0)));
}

#[test]
fn explain_gives_the_live_plan() {
    let scratch = Scratch::new();
    let path = scratch.write("p.dl", "p(1). q(X) | r(X) :- p(X).");
    for stage in ["algebra", "lowered", "dataflow"] {
        let compiled = tertium("compile").arg(&path).arg(format!("--explain={stage}")).output();
        let output = tertium("repl").arg(&path).stdin(format!("explain {stage}")).output();
        assert_eq!(output.expect_status(0).stdout, compiled.expect_status(0).stdout);
    }
    assert!(repl("p(1..7).\nexplain analyze").expect_status(0).stdout.contains("7 rows"));
}

#[test]
fn why_explains_the_database_as_it_now_stands() {
    let input = "p(1). q(X) | r(X) :- p(X).\nwhy q(1)\n:- r(1).\nwhy q(1).\n-p(1).\nwhy q(1)\nwhy q(X)\nundo\nq(1)?";
    let lines = tertium("repl").json().stdin(input).output().expect_status(EXIT_FAULT).lines();
    let truths: Vec<_> = lines.iter().filter(|line| line["goal"] == "q(1)").map(|line| &line["truth"]).collect();
    assert_eq!(truths, ["indefinite", "true", "false"]);
    assert_eq!(lines.last(), Some(&json!({"relation": "query", "tuple": [], "truth": "true", "columns": []})));
}

#[test]
fn help_lists_the_commands() {
    assert_snapshot!(repl("help").expect_status(0).stdout);
}

#[test]
fn errors_lose_nothing_and_the_worst_gives_the_status() {
    let output = repl(
        "p(1). :- p(9).
         q(X) :- not p(X).
         p(9).
         p(2)
         worlds none
         semantics odd
         -p(3).
         -#show p/1.
         rollback
         answers pp
         pp(X)?
         +
         answers",
    );
    assert_snapshot!(transcript(output.expect_status(EXIT_INCONSISTENT)));
}

#[test]
fn command_words_can_name_predicates() {
    let output = repl("load(1).\nhelp.\nquit :- help.\nundo | why.\n+commit.\nrules v more.\nhelp and quit?\nquit\np.");
    let changed = ["load(1): true", "help: true", "quit: true", "undo: indefinite", "why: indefinite", "commit: true"];
    let lines: Vec<_> = changed.into_iter().chain(["more: indefinite", "rules: indefinite"]).collect();
    let expected: String = lines.iter().map(|line| format!("{line}, was false\n")).collect();
    assert_eq!(output.expect_status(0).stdout, expected + "query: true\n");
}

#[test]
fn a_minus_removes_except_in_a_question_or_after_a_plus() {
    let output = repl("+-flies(pingu).\n-flies(pingu)?\nbird :-\n-flies(_).\n--flies(pingu).");
    let added = ["-flies(pingu): true, was false", "query: true", "bird: true, was false"];
    expect(&output, 0, &[&added[..], &["-flies(pingu): false, was true", "bird: false, was true"]].concat());
}

#[test]
fn marks_in_strings_and_comments_end_nothing() {
    expect(&repl("p(\"a? b.\"). %* q.\nquit\n*% p(_)?"), 0, &["p(\"a? b.\"): true, was false", "query: true"]);
}

#[test]
fn a_group_is_applied_whole_or_not_at_all() {
    let start = "a. :- a, b.\ncommit.\n";
    let swapped = ["a: true, was false", "a: false, was true", "b: true, was false"];
    expect(&repl(&format!("{start}begin\nb.\nc.\nundo\n-a.\ncommit.")), 0, &swapped);
    expect(&repl(&format!("{start}begin\nb.\nrollback\nfacts")), 0, &[swapped[0], "a."]);
    expect(&repl(&format!("{start}begin\nc.\nb.\ncommit\nfacts")), EXIT_INCONSISTENT, &[swapped[0], "a."]);
    expect(&repl(&format!("{start}begin\nc.\nd(\n).\ne e.\ncommit\nfacts")), EXIT_FAULT, &[swapped[0], "a."]);
    expect(&repl(&format!("{start}begin\nc.")), EXIT_FAULT, &[swapped[0]]);
}

#[test]
fn json_is_that_of_the_update_stream() {
    let output = tertium("repl").json().stdin("a | b.\n:- a. :- b.\nb?\nworlds\nsemantics\nfacts a").output();
    let mut lines = output.expect_status(EXIT_INCONSISTENT).lines();
    lines.iter_mut().for_each(|line| drop(line.as_object_mut().unwrap().remove("micros")));
    assert_snapshot!(lines.iter().map(|line| format!("{line}\n")).collect::<String>());
}

#[test]
fn a_directive_replaces_its_namesake_and_bears_on_earlier_clauses() {
    let output =
        tertium("repl").args(["--const", "n=1"]).stdin("p(n).\n#const n = 2.\n#const n = 3.\nundo 2\nfacts").output();
    assert_eq!(output.expect_status(0).stdout.lines().last(), Some("p(1)."));
    assert!(output.stdout.contains("p(2): false, was true\np(3): true, was false"), "{output}");
}

#[test]
fn a_declaration_is_refused_only_for_clauses_that_are_still_stored() {
    let output = repl("p(1; x).\n#decl p(n: int).\n-p(x).\n#decl p(n: int).\np(y).\nrules\nfacts");
    assert!(output.expect_status(EXIT_FAULT).stdout.ends_with("#decl p(n: int).\np(1).\n"), "{output}");
    assert_eq!(output.stderr.matches("error[E007]").count(), 2, "{output}");
}

#[test]
fn tables_are_read_for_whatever_names_them() {
    let scratch = Scratch::new();
    scratch.write("edge.csv", "from,to\n1,2\n2,3\n");
    let other = scratch.write("other.txt", "n\n7\n");
    let input = format!("edge(2, 3)?\n-edge(1, 2).\n#input seven {other:?}.\nedge(1, 2)?\nseven(7)?\nfacts");
    let output = tertium("repl").arg("--facts").arg(scratch.path("")).stdin(input).output();
    expect(&output, 0, &["query: true", "query: false", "query: true", "edge(2, 3).", "seven(7)."]);
}

#[test]
fn load_reads_a_file_again_and_undo_restores_its_old_text() {
    let scratch = Scratch::new();
    let path = scratch.write("my rules.dl", "p(1). p(2).");
    let mut command = binary::command();
    let mut child = command.arg("repl").arg(&path).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut say = |line: &str, answers: &[&str]| {
        writeln!(input, "{line}").unwrap();
        answers.iter().for_each(|answer| assert_eq!(lines.next().unwrap().unwrap(), *answer, "after {line}"));
    };
    say("-p(1). p(9).", &["p(1): false, was true", "p(9): true, was false"]);
    scratch.write("my rules.dl", "p(1). p(3).");
    say(
        &format!("load {}", path.display()),
        &["p(1): true, was false", "p(2): false, was true", "p(3): true, was false"],
    );
    say("undo", &["p(1): false, was true", "p(2): true, was false", "p(3): false, was true"]);
    say("quit", &[]);
    assert_eq!(binary::wait(child), Some(0));
}

#[test]
fn a_compiled_plan_and_included_files_can_be_changed() {
    let scratch = Scratch::new();
    scratch.write("data.dl", "p(1).");
    let (main, plan) =
        (scratch.write("main.dl", "#include \"data.dl\". q(X) :- p(X). #show q/1."), scratch.path("x.plan"));
    tertium("compile").arg(&main).arg("-o").arg(&plan).output().expect_status(0);
    for file in [main, plan] {
        let output = tertium("repl").arg(file).stdin("p(2).\nload\n#const n = 1.\nfacts").output();
        expect(&output, 0, &["q(2): true, was false", "p(1).", "p(2)."]);
    }
}

#[test]
fn an_inconsistent_start_can_be_repaired() {
    let scratch = Scratch::new();
    let path = scratch.write("doubt.dl", "a | b.");
    let output = tertium("repl").arg(path).args(["-s", "cwa"]).stdin("answers\nsemantics gcwa").output();
    expect(&output, EXIT_INCONSISTENT, &["a: indefinite, was false", "b: indefinite, was false"]);
}

#[test]
fn a_faulty_file_leaves_an_empty_program_but_a_faulty_option_ends_the_run() {
    let scratch = Scratch::new();
    expect(
        &tertium("repl").arg(scratch.write("bad.dl", "a. b(")).stdin("c.\nfacts").output(),
        EXIT_FAULT,
        &["c: true, was false", "c."],
    );
    expect(&tertium("repl").args(["--assume", "p(X)"]).stdin("c.").output(), EXIT_FAULT, &[]);
}

#[test]
fn a_limit_stops_one_command() {
    for limit in [["--timeout", "2"], ["--max-rows", "50"]] {
        let output = tertium("repl").args(limit).stdin("n(0). n(X+1) :- n(X).\nn(5).\nrules").output();
        expect(&output, EXIT_LIMIT, &["n(0): true, was false", "n(5): true, was false"]);
    }
}

/// The rows that the JSON changes among these lines leave, or that a listing has.
fn rows(lines: &[Value]) -> BTreeMap<String, Value> {
    let rows = lines.iter().filter(|line| line.get("tuple").is_some());
    let mut rows: BTreeMap<_, _> =
        rows.map(|row| (json!([row["relation"], row["tuple"]]).to_string(), row["truth"].clone())).collect();
    rows.retain(|_, truth| truth != "false");
    rows
}

#[test]
fn undo_returns_to_each_earlier_state() {
    const CLAUSES: [&str; 12] = [
        "p(1).",
        "p(2..3).",
        "q(1).",
        "q(1) | q(2).",
        "q(2) | r(2).",
        ":- q(2).",
        "-q(3).",
        "r(X) :- p(X), not q(X).",
        "s(X) | q(X) :- p(X).",
        ":- r(3).",
        "#show q/1.",
        "#decl p(n: int).",
    ];
    let run = |lines: &[String]| tertium("repl").json().args(["--workers", "1"]).stdin(lines.join("\n")).output();
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut line = |_| match random.usize(..10) {
            0 => format!("semantics {}", random.choice(["ddr", "stable", "gcwa"]).unwrap()),
            1 => "q(X) or r(X)?".to_owned(),
            sign => format!("{}{}", if sign < 4 { '-' } else { '+' }, random.choice(CLAUSES).unwrap()),
        };
        let (kept, undone): (Vec<_>, Vec<_>) = ((0..8).map(&mut line).collect(), (0..8).map(&mut line).collect());
        let ending = ["rules", "facts", "p(4). q(4) | r(4).", "answers"].map(str::to_owned);
        let steps = |lines: &[String]| {
            let undoing =
                run(&[lines, &["rules".to_owned(), "semantics".to_owned(), "undo 99".to_owned()]].concat()).lines();
            let after = undoing.iter().skip_while(|line| line.get("semantics").is_none());
            let changes: Vec<_> = undoing.iter().filter(|line| line.get("was").is_some()).cloned().collect();
            assert_eq!(rows(&changes), BTreeMap::new(), "seed {seed}: the changes do not cancel out");
            after.filter(|line| line.get("micros").is_some()).count()
        };
        let both = [&kept[..], &undone].concat();
        let back = vec!["undo".to_owned(); steps(&both) - steps(&kept)];
        let state = |lines: &[String]| {
            let all = run(&[lines, &["semantics".to_owned()], &ending].concat()).lines();
            let last = all.into_iter().skip_while(|line| line.get("semantics").is_none());
            last.filter(|line| line.get("commit").is_none()).collect::<Vec<_>>()
        };
        assert_eq!(state(&[both, back].concat()), state(&kept), "seed {seed}: {kept:?} then {undone:?}");
    }
}
