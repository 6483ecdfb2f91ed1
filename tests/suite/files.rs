//! Writing a file destroys no input, and leaves no draft.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::binary::{self, EXIT_FAULT, Scratch, tertium};

const TABLE: &str = "a,b\n1,2\n";

#[test]
fn no_output_replaces_an_input_under_any_name() {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("data")).unwrap();
    fs::create_dir_all(scratch.path("other")).unwrap();
    let table = scratch.write("data/edge.csv", TABLE);
    scratch.write("rules.dl", "a(X) :- edge(X, _).");
    scratch.write("p.dl", "#include \"rules.dl\". #show a/1. #show edge/2.");
    scratch.write("input.dl", "#input edge \"data/edge.csv\". #show edge/2.");
    symlink("data", scratch.path("alias")).unwrap();
    symlink("data/edge.csv", scratch.path("link")).unwrap();
    fs::hard_link(&table, scratch.path("other/edge.csv")).unwrap();
    for line in [
        "run p.dl --facts data --out data",
        "run p.dl --facts data --out alias",
        "run p.dl --facts alias --out new/../data",
        "run input.dl --out other",
        "compile p.dl --facts data -o link",
        "compile input.dl -o data/edge.csv",
        "compile p.dl -o p.dl",
        "compile p.dl -o ./rules.dl",
    ] {
        let mut words = line.split(' ');
        let output = tertium(words.next().unwrap()).args(words).inside(scratch.path("")).output();
        assert!(output.expect_status(EXIT_FAULT).stderr.contains("would replace"), "{output}");
        assert_eq!(fs::read_to_string(&table).unwrap(), TABLE);
        assert_eq!(fs::read_dir(scratch.path("data")).unwrap().count(), 1, "{line} wrote something");
    }
}

#[test]
fn a_plan_is_written_through_a_link_and_keeps_the_files_permissions() {
    let scratch = Scratch::new();
    let (file, link) = (scratch.write("file", "old"), scratch.path("link"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("file", &link).unwrap();
    tertium("compile").arg(scratch.write("p.dl", "p(1).")).arg("-o").arg(&link).output().expect_status(0);
    assert!(link.is_symlink() && fs::read_to_string(&file).unwrap().contains("tertium-plan"));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_plan_is_written_into_a_pipe() {
    let scratch = Scratch::new();
    let pipe = scratch.path("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let reader = std::thread::spawn({
        let pipe = pipe.clone();
        move || fs::read_to_string(pipe).unwrap()
    });
    tertium("compile").arg(scratch.write("p.dl", "p(1).")).arg("-o").arg(&pipe).output().expect_status(0);
    assert!(!pipe.is_file() && reader.join().unwrap().contains("tertium-plan"));
}

#[test]
fn a_signal_leaves_no_draft() {
    let scratch = Scratch::new();
    let (program, folder) =
        (scratch.write("p.dl", "p(1..300000, \"a cell that takes a while to write\")."), scratch.path("out"));
    fs::create_dir(&folder).unwrap();
    let names = || fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>();
    let mut child =
        binary::command().arg("run").arg(program).arg("--out").arg(&folder).stderr(Stdio::null()).spawn().unwrap();
    while names().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    Command::new("sh").args(["-c", "kill -TERM $0", &child.id().to_string()]).status().unwrap();
    binary::wait(child);
    // The signal may come too late to stop it.
    assert!(names().iter().all(|name| name == "p.csv"), "{:?}", names());
}
