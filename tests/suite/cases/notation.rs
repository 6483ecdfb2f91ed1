//! Parses the `%!` lines of a case. `tests/cases/README.md` explains them.

use itertools::Itertools;

#[derive(Clone, Debug, PartialEq)]
pub enum Mode {
    Rows,
    Count,
    Cost,
    Warns,
    Worlds,
    Why { goal: String },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Commit {
    /// As lines of an update stream, `commit.` included.
    pub lines: String,
    pub accepted: bool,
}

/// What one command must answer under one semantics.
#[derive(Debug, PartialEq)]
pub struct Expectation {
    pub line: usize,
    pub semantics: String,
    pub mode: Mode,
    /// The commits written above this line.
    pub commits: Vec<Commit>,
    pub words: Vec<String>,
}

pub fn expectations(case: &str) -> Vec<Expectation> {
    let (mut found, mut commits) = (Vec::new(), Vec::new());
    for (line, text) in (1..).zip(case.trim_start_matches('\u{feff}').lines()) {
        let Some(text) = text.strip_prefix("%!") else { continue };
        let (subject, wanted) = text.split_once(':').unwrap_or_else(|| panic!("no colon in `%!{text}`"));
        let (subject, wanted) = (subject.trim(), wanted.trim());
        if let "apply" | "rejected" = subject {
            let lines = wanted.replace(". +", ".\n+").replace(". -", ".\n-") + "\ncommit.\n";
            commits.push(Commit { lines, accepted: subject == "apply" });
            continue;
        }
        let (names, mode) = split_mode(subject);
        assert!(
            commits.is_empty() || matches!(mode, Mode::Rows | Mode::Count | Mode::Cost),
            "`{subject}` cannot follow a commit"
        );
        found.extend(names.split_whitespace().map(|name| Expectation {
            line,
            semantics: name.to_owned(),
            mode: mode.clone(),
            commits: commits.clone(),
            words: words(wanted),
        }));
    }
    found
}

fn split_mode(subject: &str) -> (&str, Mode) {
    if let Some((names, goal)) = subject.split_once(" why ") {
        return (names, Mode::Why { goal: goal.to_owned() });
    }
    match subject.rsplit_once(' ') {
        Some((names, "count")) => (names, Mode::Count),
        Some((names, "cost")) => (names, Mode::Cost),
        Some((names, "warns")) => (names, Mode::Warns),
        Some((names, "worlds")) => (names, Mode::Worlds),
        _ => (subject, Mode::Rows),
    }
}

/// Splits at spaces, but keeps a world in braces whole.
fn words(wanted: &str) -> Vec<String> {
    if wanted.starts_with('{') {
        wanted.split_inclusive('}').map(|world| world.trim().to_owned()).collect_vec()
    } else {
        wanted.split_whitespace().map(str::to_owned).collect_vec()
    }
}

#[test]
fn a_line_gives_one_expectation_for_each_semantics_named() {
    let found = expectations("a | b.\n%! gcwa pws worlds: {a} {a b}\n");
    assert_eq!(found.iter().map(|each| each.semantics.as_str()).collect_vec(), ["gcwa", "pws"]);
    assert_eq!((found[1].line, &found[1].mode), (2, &Mode::Worlds));
    assert_eq!(found[1].words, ["{a}", "{a b}"]);
}

#[test]
fn a_commit_applies_only_to_the_lines_below_it() {
    let found = expectations("%! gcwa:\n%! rejected: +a. -:- b, c.\n%! gcwa:\n");
    assert_eq!(found[0].commits, []);
    assert_eq!(found[1].commits, [Commit { lines: "+a.\n-:- b, c.\ncommit.\n".into(), accepted: false }]);
}
