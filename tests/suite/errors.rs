//! One bad program and one snapshot for each code, in `tests/errors`.
//!
//! A file's name starts with its code. A first line such as `%$ run --updates - < FILE` gives its command.

use std::fs;

use tertium_diagnostics::Code;

use crate::binary::{Output, Scratch, project, tertium};

fn programs() -> Vec<String> {
    let names = fs::read_dir(project("tests/errors")).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter_map(|name| Some(name.to_str()?.strip_suffix(".dl")?.to_owned())).collect()
}

fn run(name: &str) -> Output {
    let (folder, file) = (project("tests/errors"), format!("{name}.dl"));
    let text = fs::read_to_string(folder.join(&file)).unwrap();
    let line = text.lines().next().and_then(|line| line.strip_prefix("%$")).unwrap_or("run");
    let (line, input) =
        line.split_once(" < ").map_or((line, Vec::new()), |(line, path)| (line, fs::read(folder.join(path)).unwrap()));
    let mut words = line.split_whitespace();
    tertium(words.next().unwrap()).arg(file).args(words).stdin(input).inside(folder).output()
}

#[test]
fn messages_match_their_snapshots() {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../errors/snapshots");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for name in programs() {
        let output = run(&name);
        let code = &name[..4];
        output.expect_status(match code {
            "E040" => 3,
            "E050" | "E051" => 4,
            _ => code.starts_with('E').into(),
        });
        assert!(output.stderr.contains(&format!("[{code}]")), "{name} gives another code\n{output}");
        // On a busy machine, the time may run out before the work has begun.
        let stderr = output.stderr.replace("working on the program", "working on n");
        settings.bind(|| insta::assert_snapshot!(name, stderr));
    }
}

#[test]
fn every_code_has_a_program_and_a_line_in_the_docs() {
    let (programs, docs) = (programs(), fs::read_to_string(project("docs/errors.md")).unwrap());
    for code in Code::ALL.iter().map(|code| code.text()) {
        assert!(programs.iter().any(|name| name.starts_with(code)), "tests/errors has no program for {code}");
        assert!(docs.contains(&format!("| {code} |")), "docs/errors.md lacks {code}");
    }
}

#[test]
fn no_generated_name_shows() {
    for (program, ending) in [
        ("n(0) | m. n(X + 1) :- n(X).", "for `n`"),
        ("n(0, 1). n(X, Y + 1) :- n(X, Y). n(0, Y)?", "for `n`"),
        ("n(1..50). p(X, Y) : n(Y) :- n(X).", "for `p`"),
        ("#semantics cwa. p :- not not p.", ": `p` can be neither proved nor assumed false"),
    ] {
        let scratch = Scratch::new();
        let output = tertium("run").arg(scratch.write("p.dl", program)).args(["--max-rows", "200"]).output();
        assert!(output.stderr.lines().next().is_some_and(|line| line.ends_with(ending)), "{output}");
    }
}
