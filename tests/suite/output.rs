//! Output keeps users' text as text, and copes with where it is sent.

use std::fs;
use std::process::Stdio;

use tertium::Value;

use crate::binary::{self, EXIT_FAULT, Scratch, tertium};

/// In the order of their bytes.
const AWKWARD: [&str; 14] = [
    "",
    "\0\u{7f}\u{9b}",
    "\t",
    "\u{1b}[2J",
    " a ",
    "\"];x[\\",
    "'7",
    "007",
    "7",
    "=1+1",
    "a,b",
    "one\ntwo\r\nthree",
    "é😀",
    "\u{202e}abc",
];

fn awkward_facts() -> String {
    AWKWARD.iter().map(|&text| format!("p({}).\n", Value::from(text))).collect()
}

fn has_control(text: &str) -> bool {
    text.contains(|character: char| character != '\n' && character.is_control() || character == '\u{202e}')
}

#[test]
fn json_holds_the_exact_text() {
    let scratch = Scratch::new();
    let output = tertium("run").arg(scratch.write("p.dl", awkward_facts())).json().output();
    assert_eq!(output.lines().iter().map(|line| line["tuple"][0].clone()).collect::<Vec<_>>(), AWKWARD);
}

#[test]
fn csv_reads_back_as_itself_and_starts_no_formula() {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", awkward_facts() + "p(7; -3).");
    tertium("run").arg(&program).arg("--out").arg(scratch.path("out")).output().expect_status(0);
    assert!(fs::read_to_string(scratch.path("out/p.csv")).unwrap().contains("\n\"'=1+1\",true\n"));
    let reader = scratch.write("read.dl", "#input p \"out/p.csv\" [columns=1]. #show p/1.");
    let [written, read] = [program, reader].map(|path| tertium("run").arg(path).json().output());
    assert_eq!(read.stdout, written.stdout, "{read}");
}

#[test]
fn nothing_meant_for_a_terminal_has_a_control_character() {
    let scratch = Scratch::new();
    let raw = "q(\"\u{1b}[2J\u{7}\u{202e}\")";
    let program = scratch.write("p.dl", format!("{} {raw} | q(2) :- p(_), not r(\"\u{1b}\").", awkward_facts()));
    let stream = format!("+:- {raw}.\ncommit.\n+:- q(2).\ncommit.\n-p(\"\u{1b}\").\n+\u{1b}[2J.\ncommit.\n");
    let commands: [&[&str]; 12] = [
        &["run", "--disjunctions"],
        &["run", "--format", "json", "--disjunctions"],
        &["run", "--updates", "-"],
        &["run", "--updates", "-", "--format", "json"],
        &["run", "--explain"],
        &["run", "--explain=dataflow"],
        &["run", "--explain", "--format", "json"],
        &["run", "--explain", "--format", "dot"],
        &["worlds"],
        &["worlds", "--format", "json"],
        &["why", "--goal", raw],
        &["why", "--goal", raw, "--format", "json"],
    ];
    for words in commands {
        let output = tertium(words[0]).arg(&program).args(&words[1..]).stdin(&stream).output();
        assert!(!output.stdout.is_empty() && !has_control(&output.stdout) && !has_control(&output.stderr), "{output}");
    }
}

#[test]
fn dot_labels_stay_inside_their_quotes() {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", r#"p("a"). q(X) :- p(X), X != "\"]; escaped [\\", X != "escaped\n"."#);
    for stage in ["--explain=algebra", "--explain=lowered", "--explain=dataflow"] {
        let output = tertium("run").arg(&program).args([stage, "--format", "dot"]).output();
        assert!(output.stdout.contains("escaped"), "{output}");
        for line in output.stdout.lines() {
            let plain = line.replace("\\\\", "").replace("\\\"", "");
            let parts: Vec<_> = plain.split('"').collect();
            assert!(matches!(parts[..], [_] | [_, _, "];" | ";"]), "{line}");
        }
    }
}

#[cfg(unix)]
#[test]
fn out_writes_only_inside_its_folder() {
    let scratch = Scratch::new();
    let (outside, folder) = (scratch.write("outside.txt", "untouched"), scratch.path("out"));
    fs::create_dir(&folder).unwrap();
    std::os::unix::fs::symlink(&outside, folder.join("p.csv")).unwrap();
    let program = scratch.write("p.dl", "p(1). -p(2). q. q(1).");
    tertium("run").arg(program).arg("--out").arg(&folder).output().expect_status(0);
    let mut names: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, ["-p.csv", "p.csv", "q.0.csv", "q.1.csv"]);
    assert_eq!(fs::read_to_string(outside).unwrap(), "untouched");
}

/// A limit on the size of files stands in for a disk that fills up halfway.
#[cfg(unix)]
#[test]
fn out_writes_each_file_whole_or_not_at_all() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("out")).unwrap();
    let old = scratch.write("out/p.csv", "old");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; ulimit -f 8; exec \"$@\"", "sh"]).arg(binary::command().get_program());
    let output = shell
        .arg("run")
        .arg(scratch.write("p.dl", "p(1..20000)."))
        .arg("--out")
        .arg(scratch.path("out"))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(EXIT_FAULT), "{output:?}");
    assert_eq!(fs::read_to_string(old).unwrap(), "old");
    assert_eq!(fs::read_dir(scratch.path("out")).unwrap().count(), 1);
}

/// Every way to print, each with standard output sent to what `sink` makes.
fn print_everything(sink: impl Fn() -> Stdio, expect: impl Fn(Option<i32>, &str)) {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", "p(1..3). a | b.");
    let commands: [&[&str]; 8] = [
        &["run"],
        &["run", "--format", "json", "--updates", "-"],
        &["run", "--format", "csv"],
        &["run", "--explain"],
        &["compile", "-o", "-"],
        &["worlds"],
        &["why", "--goal", "a"],
        &["why", "--goal", "a", "--format", "json"],
    ];
    for words in commands {
        let output = binary::command().args(words).arg(&program).stdin(Stdio::null()).stdout(sink()).output().unwrap();
        println!("{words:?}");
        expect(output.status.code(), &String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    print_everything(
        || std::io::pipe().unwrap().1.into(),
        |status, stderr| assert_eq!((status, stderr), (Some(0), "")),
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    print_everything(
        || fs::File::options().write(true).open("/dev/full").unwrap().into(),
        |status, stderr| assert!(status == Some(EXIT_FAULT) && stderr.contains("cannot write"), "{status:?} {stderr}"),
    );
}

#[test]
fn without_the_formula_guard_cells_are_as_they_are() {
    let scratch = Scratch::new();
    let call = tertium("run").arg(scratch.write("p.dl", r#"p("=1+1"; "-a,b")."#));
    let output = call.args(["--format", "csv", "--no-formula-guard"]).output();
    assert_eq!(output.expect_status(0).stdout, "column1,truth\n\"-a,b\",true\n=1+1,true\n");
}

#[test]
fn json_names_the_columns_on_each_relations_first_row() {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", "#decl age(who: text, years: int). age(a, 1; b, 2). old(P) :- age(P, 2).");
    let lines = tertium("run").arg(program).json().output().expect_status(0).lines();
    assert_eq!(
        lines.iter().map(|line| line["columns"].to_string()).collect::<Vec<_>>(),
        [r#"["who","years"]"#, "null", r#"["P"]"#]
    );
}

#[test]
fn worlds_are_printed_in_order() {
    let scratch = Scratch::new();
    let output =
        tertium("worlds").arg(scratch.write("p.dl", "1 { p(1..5) } 2.")).args(["--limit", "99"]).json().output();
    let worlds: Vec<Vec<String>> =
        output.lines().iter().map(|line| serde_json::from_value(line["world"].clone()).unwrap()).collect();
    assert!(worlds.len() == 15 && worlds.is_sorted(), "{output}");
}
