//! Runs the commands that the README and the pages under `docs/` show, and compares their output.
//!
//! A page opts in by holding [`MARK`] on a line of its own. `docs/architecture.md` describes the fences.

mod page;

use std::fs;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use itertools::Itertools;

use crate::binary::{Scratch, command, project, wait};
use page::Part;

const MARK: &str = "<!-- console blocks are tested -->";

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|end| end == "md")).chain([project("README.md")]).sorted().collect()
}

#[test]
fn commands_print_what_the_pages_show() {
    let (mut commands, mut faults) = (0, Vec::new());
    for path in pages() {
        let text = fs::read_to_string(&path).unwrap();
        if !text.lines().any(|line| line == MARK) {
            continue;
        }
        let (shell, mut fresh) = (Shell::new(), String::new());
        for part in page::parts(&text) {
            match part {
                Part::Text(text) => fresh += &text,
                Part::File { name, contents } => drop(shell.folder.write(name, contents)),
                Part::Command { line, script, shown } => {
                    commands += 1;
                    let printed = shell.run(&script);
                    if without_times(&printed) == without_times(&shown) {
                        fresh += &shown;
                    } else {
                        faults.push(format!(
                            "{}:{line}\n$ {script}--- shown\n{shown}--- printed\n{printed}",
                            path.display()
                        ));
                        fresh += &printed;
                    }
                }
            }
        }
        if fresh != text && std::env::var_os("TERTIUM_BLESS").is_some() {
            fs::write(&path, fresh).unwrap();
            faults.clear();
        }
    }
    assert!(commands > 0);
    assert!(faults.is_empty(), "{}\nIf the new output is right, run again with TERTIUM_BLESS=1.", faults.join("\n"));
}

/// An empty folder but for a copy of `examples/`, with the binary under test on the path.
struct Shell {
    folder: Scratch,
    binaries: Scratch,
}

impl Shell {
    fn new() -> Self {
        let (folder, binaries) = (Scratch::new(), Scratch::new());
        let binary = fs::canonicalize(command().get_program()).unwrap();
        std::os::unix::fs::symlink(binary, binaries.path("tertium")).unwrap();
        copy(&project("examples"), &folder.path("examples"));
        Shell { folder, binaries }
    }

    /// What a terminal would show, and then the exit status if that is not 0.
    fn run(&self, script: &str) -> String {
        let mut screen = tempfile::tempfile().unwrap();
        let path = format!("{}:{}", self.binaries.path("").display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(self.folder.path("")).env("PATH", path).stdin(Stdio::null());
        let status =
            wait(shell.stdout(screen.try_clone().unwrap()).stderr(screen.try_clone().unwrap()).spawn().unwrap());
        let mut printed = String::new();
        screen.rewind().unwrap();
        screen.read_to_string(&mut printed).unwrap();
        let status = status.unwrap_or_else(|| panic!("`{script}` hung or was killed"));
        let status = (status != 0).then(|| format!("[exit status {status}]"));
        printed.trim_end().lines().chain(status.as_deref()).map(|line| format!("{}\n", line.trim_end())).collect()
    }
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir(to).unwrap();
        for name in fs::read_dir(from).unwrap().map(|entry| entry.unwrap().file_name()) {
            copy(&from.join(&name), &to.join(&name));
        }
    } else {
        fs::copy(from, to).unwrap();
    }
}

/// Drops the number after `"micros":` and the one before ` ms`.
fn without_times(output: &str) -> String {
    let is_time = |character: char| character.is_ascii_digit() || character == '.' || character == ' ';
    let mut pieces = output.trim_end().split("\"micros\":");
    let output = pieces.next().into_iter().chain(pieces.map(|piece| piece.trim_start_matches(is_time))).join("µ");
    output
        .split_inclusive(" ms")
        .map(|piece| piece.strip_suffix(" ms").map_or(piece, |rest| rest.trim_end_matches(is_time)))
        .join("µ")
}

#[test]
fn only_times_may_differ() {
    let same = |left, right| without_times(left) == without_times(right);
    assert!(same(r#"{"commit":1,"micros":7}"#, r#"{"commit":1,"micros":1234}"#));
    assert!(same("3 rows     0.02 ms  p", "3 rows    12.50 ms  p"));
    assert!(!same(r#"{"commit":1,"micros":7}"#, r#"{"commit":2,"micros":7}"#));
    assert!(!same("3 rows 0.02 ms  p 1", "3 rows 0.02 ms  p 2"));
}
#[test]
fn links_lead_to_files_and_headings_that_exist() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|character: char| !character.is_alphanumeric() && !"-_".contains(character), "")
    };
    let mut broken = Vec::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2).join("");
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            if !(target.exists() && (heading.is_empty() || fs::read_to_string(target).is_ok_and(has_heading))) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
