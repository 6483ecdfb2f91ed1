//! `--store`: what it keeps, and what it refuses.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::Duration;

use itertools::Itertools;
use tertium::{Changes, Program};

use crate::binary::{Call, EXIT_FAULT, EXIT_INCONSISTENT, Output, Scratch, command, project, tertium};
use crate::properties::trials;
use crate::random::programs::{Kind, Shape};
use crate::random::updates::Stream;
use crate::reference::Semantics;

struct Site {
    folder: Scratch,
    store: PathBuf,
}

impl Site {
    fn new(program: &str) -> Self {
        let folder = Scratch::new();
        folder.write("p.dl", program);
        Site { store: folder.path("kept.store"), folder }
    }

    fn call(&self, command: &str) -> Call {
        tertium(command).arg(self.folder.path("p.dl")).arg("--store").arg(&self.store).json()
    }

    #[track_caller]
    fn commit(&self, stream: &str) -> Output {
        let output = self.call("run").updates(stream).output();
        output.expect_status(0);
        output
    }

    #[track_caller]
    fn rows(&self) -> String {
        self.call("run").output().expect_status(0).rows().keys().join(" ")
    }

    #[track_caller]
    fn kept(&self) -> String {
        tertium("store").arg(&self.store).output().expect_status(0).stdout.clone()
    }

    fn start(&self) -> Child {
        let mut command = command();
        command.arg("run").arg(self.folder.path("p.dl")).arg("--store").arg(&self.store);
        command.args(["--updates=-", "--format=json", "--count", "--workers=1", "--timeout=120"]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        let before = fs::read(&self.store).unwrap();
        for output in [self.call("run").output(), self.call("run").updates("").output(), self.call("repl").output()] {
            assert!(output.expect_status(EXIT_FAULT).stderr.contains(cause), "no `{cause}` in\n{output}");
            assert!(fs::read(&self.store).unwrap() == before, "the store was changed\n{output}");
        }
    }
}

fn numbers(output: &Output) -> Vec<u64> {
    output.lines().iter().filter_map(|line| line["commit"].as_u64()).collect()
}

#[test]
fn a_run_goes_on_from_the_last_commit_that_was_accepted() {
    let site = Site::new("p(1; 2). :- p(9). #show p/1.");
    let first = site.call("run").updates("+p(9). commit. +p(3). -p(1). commit. +p(9). commit.").output();
    assert_eq!(numbers(first.expect_status(EXIT_INCONSISTENT)), [0, 1, 2, 3]);
    assert_eq!(numbers(&site.commit("+p(4). commit.")), [2, 3]);
    assert_eq!(site.rows(), "p(2) p(3) p(4)");
    assert_eq!(site.call("worlds").output().worlds()[0].len(), 3);
    assert_eq!(site.call("why").arg("--goal=p(1)").output().lines()[0]["truth"], "false");
    assert_eq!(site.kept(), "-p(1).\n+p(3).\n+p(4).\ncommit.\n");
    assert_eq!(fs::read_dir(site.folder.path("")).unwrap().count(), 2, "a file lies beside the store");
}

#[test]
fn changes_that_cancel_out_leave_nothing() {
    let site = Site::new("p(1). q(X) :- p(X).");
    site.commit("commit.");
    let size = fs::metadata(&site.store).unwrap().len();
    site.commit("+p(2..5000). -p(1). +a | b. +:- p(0). +r(X; 7) :- p(X). -q(Y) :- p(Y). commit.");
    site.commit("-p(_). +p(1). -b | a. -:- p(0). -r(7; Z) :- p(Z). +q(X) :- p(X). commit.");
    assert_eq!((site.kept().as_str(), fs::metadata(&site.store).unwrap().len()), ("", size));
}

#[test]
fn runs_that_share_a_store_answer_as_one_run_does() {
    for mut trial in trials(5) {
        let semantics = trial.in_turn(&[Semantics::Gcwa, Semantics::Pws, Semantics::Stable]);
        let (program, stream, whole) = trial.draw(|trial| {
            let shape = Shape::accepted_by(semantics, &mut trial.rng);
            let program = shape.program(&mut trial.rng);
            let stream = Stream::random(&mut trial.rng, &shape, &program, Kind::ALL, 8);
            let whole = trial.call("run", &program, semantics).updates(stream.to_string()).output();
            whole.states().pop().map(|last| (program, stream, last.rows))
        });
        let site = Site::new(&format!("#semantics {}. {program}", semantics.name()));
        for commits in stream.0.chunks(3) {
            site.call("run").updates(Stream(commits.to_vec()).to_string()).output();
        }
        assert_eq!(site.call("run").output().expect_status(0).rows(), whole, "{stream}");
        let replayed = trial.call("run", &program, semantics).updates(site.kept()).output();
        assert_eq!(replayed.states().pop().unwrap().rows, whole, "{replayed}");
    }
}

#[test]
fn the_changes_lie_on_top_of_an_edited_program() {
    let site = Site::new("#defined p/1. #show p/1.");
    site.commit("+p(depth; 2). commit.");
    site.folder.write("p.dl", "#const depth = 7. p(2; 3). #show p/1.");
    assert_eq!(site.rows(), "p(2) p(3) p(depth)");
    site.commit("-p(2). commit.");
    assert_eq!(site.rows(), "p(3) p(depth)");
    site.folder.write("p.dl", "#decl p(n: int).");
    site.assert_refused("p(\"depth\")");
}

#[test]
fn the_prompt_keeps_what_is_typed_and_what_is_undone() {
    let site = Site::new("p(1). #show p/1. #show q/1.");
    let typed = "p(2).\nq(X) :- p(X).\np(3).\nundo\nbegin\n#const n = 4.\np(n).\ncommit\n-p(1).\nundo\n";
    assert_eq!(numbers(site.call("repl").stdin(typed).output().expect_status(0)), [1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(site.kept(), "+q(X) :- p(X).\n+p(2).\n+p(4).\ncommit.\n");
    assert_eq!(numbers(site.call("repl").stdin("-q(X) :- p(X).\n-p(2).\n").output().expect_status(0)), [8, 9]);
    assert_eq!(site.kept(), "+p(4).\ncommit.\n");
}

#[test]
fn a_second_writer_is_refused_until_the_first_is_gone() {
    let site = Site::new("#show p/1.");
    let open = || "#defined p/1.".parse::<Program>().unwrap().live_with_store(&site.store);
    let mut first = open().unwrap();
    assert!(open().is_err_and(|error| error.to_string().contains("in use")));
    assert!(site.call("run").updates("").output().expect_status(EXIT_FAULT).stderr.contains("in use"));
    first.commit(Changes::new().insert("p", [1])).unwrap();
    drop(first);
    assert_eq!(site.rows(), "p(1)");
}

#[test]
fn a_file_that_is_no_store_or_is_damaged_is_left_as_it_is() {
    let site = Site::new("#show p/1.");
    site.commit("+p(1..2000). commit.");
    let whole = fs::read(&site.store).unwrap();
    let mut changed = whole.clone();
    changed[whole.windows(7).position(|it| it == b"p(1999)").unwrap() + 6] = b'0';
    let mut newer = whole.clone();
    newer[63] = 2;
    for (bytes, cause) in [
        (&b"x"[..], "not a Tertium store"),
        (b"p(1). % a program that is given by mistake", "not a Tertium store"),
        (&whole[..whole.len() / 2], "damaged"),
        (&changed, "damaged"),
        (&newer, "version 2"),
    ] {
        fs::write(&site.store, bytes).unwrap();
        site.assert_refused(cause);
    }
    fs::remove_file(&site.store).unwrap();
    rusqlite::Connection::open(&site.store).unwrap().execute_batch("CREATE TABLE other (x)").unwrap();
    site.assert_refused("not a Tertium store");
}

/// A limit on the size of files stands in for the disk.
#[cfg(unix)]
#[test]
fn a_commit_that_does_not_fit_is_rejected_and_the_stream_goes_on() {
    let site = Site::new("#defined p/1. #show p/1. #show q/1.");
    let stream = site
        .folder
        .write("u", "+p(1). commit. +p(2..50000). commit. +q(X) :- p(X). +p(2..50000). commit. +p(2). commit.");
    let mut limited = std::process::Command::new("sh");
    limited
        .args(["-c", "ulimit -f 200; exec \"$@\"", "sh"])
        .arg(command().get_program())
        .arg("run")
        .arg(site.folder.path("p.dl"));
    let output = limited.arg("--store").arg(&site.store).arg("--updates").arg(stream).output().unwrap();
    let wanted = "p(1): true, was false\n-- commit 1\n-- commit 2 rejected\n-- commit 3 rejected\np(2): true, was false\n-- commit 4\n";
    assert!(String::from_utf8_lossy(&output.stdout).ends_with(wanted), "{output:?}");
    assert_eq!(site.rows(), "p(1) p(2)");
}

#[test]
fn a_kill_loses_no_printed_commit_and_splits_none() {
    let site = Site::new("#defined a/1. #defined b/2. #show a/1. #show b/2.");
    let mut last = 0;
    for mut trial in trials(25) {
        let mut child = site.start();
        // Commit n replaces all of commit n - 1's rows, which fill several pages.
        let stream =
            (last + 1..last + 500).map(|n| format!("-a(_). -b(_, _). +a({n}). +b({n}, 1..400). commit.\n")).join("");
        child.stdin.as_mut().unwrap().write_all(stream.as_bytes()).unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let early = lines.by_ref().take(trial.rng.usize(..8)).collect_vec();
        std::thread::sleep(Duration::from_micros(trial.rng.u64(..20_000)));
        child.kill().unwrap();
        child.wait().unwrap();
        let number = |line: String| serde_json::from_str::<serde_json::Value>(&line).ok()?["commit"].as_u64();
        let printed = early.into_iter().chain(lines).filter_map(number).last().unwrap_or(last);
        let after = site.commit("");
        last = numbers(&after)[0];
        assert!((printed..=printed + 1).contains(&last), "commit {printed} was printed, and the store is at {last}");
        let wanted = (1..=400).map(|row| format!("b({last},{row})")).chain([format!("a({last})")]).filter(|_| last > 0);
        assert_eq!(after.rows().into_keys().collect_vec(), wanted.sorted().collect_vec());
    }
    assert!(last > 0, "no commit was ever made");
}

#[test]
fn the_version_1_store_opens_and_takes_commits() {
    let fixture = |name: &str| project("tests/stores/v1").join(name);
    let site = Site::new(&fs::read_to_string(fixture("program.dl")).unwrap());
    fs::copy(fixture("kept.store"), &site.store).unwrap();
    let replayed =
        tertium("run").arg(fixture("program.dl")).json().updates(fs::read(fixture("updates.txt")).unwrap()).output();
    assert_eq!(site.call("run").output().expect_status(0).rows(), replayed.states().pop().unwrap().rows);
    assert_eq!(numbers(&site.commit("-late(X) :- sale(X, D, _, _), D > \"2024-06-30\". commit.")), [4, 5]);
    assert!(!site.rows().contains("late"));
}
