//! Processes that differ, never come, die or fall silent.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStdout, Stdio};
use std::thread;

use itertools::Itertools;

use super::{Cluster, together, unused_address};
use crate::binary::{EXIT_FAULT, EXIT_LIMIT, Output, Scratch, command, tertium};

const PROGRAM: &str = "n(1..20). pair(X, Y) :- n(X), n(Y). #show pair/2.";

#[track_caller]
fn assert_fails(output: &Output, cause: &str) {
    assert!(output.expect_status(EXIT_FAULT).stderr.contains(cause), "no `{cause}` in\n{output}");
    assert_eq!(output.stdout, "");
}

/// A live process. It is killed when dropped, and `--timeout` ends it if it hangs.
struct Live {
    child: Child,
    stdout: BufReader<ChildStdout>,
}

impl Live {
    fn start(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let mut command = command();
        command.args(["run", "--updates=-", "--timeout=120"]).args(arguments);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Live { stdout: BufReader::new(child.stdout.take().unwrap()), child }
    }

    /// The processes of a cluster that has given its first answers.
    fn cluster(cluster: &Cluster, patience: &str) -> Vec<Live> {
        let program = cluster.program(PROGRAM);
        let start = |process| Live::start(cluster.arguments(&program, process).into_iter().chain([patience.into()]));
        let mut processes = (0..cluster.addresses.len()).map(start).collect_vec();
        processes[0].await_answers();
        processes
    }

    fn await_answers(&mut self) {
        assert!((&mut self.stdout).lines().any(|line| line.unwrap() == "-- commit 0"), "the run ended early");
    }

    /// The process may have noticed the loss and gone already, so the write may fail.
    fn commit(&mut self) {
        let _ = self.child.stdin.as_mut().unwrap().write_all(b"+n(21..40).\ncommit.\n");
    }

    /// Standard input stays open, so only the failure can end the process.
    #[track_caller]
    fn assert_fails(&mut self, cause: &str) {
        let (mut rest, mut errors) = (String::new(), String::new());
        self.stdout.read_to_string(&mut rest).unwrap();
        self.child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
        assert_eq!((self.child.wait().unwrap().code(), &*rest), (Some(EXIT_FAULT), ""), "{errors}");
        assert!(errors.contains(cause), "no `{cause}` in\n{errors}");
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn processes_that_differ_refuse_to_join() {
    let differences = [
        ("p(2).", ["--workers=1", "--semantics=gcwa"], "different program"),
        ("p(1).", ["--workers=1", "--semantics=pws"], "different program"),
        ("p(1).", ["--workers=2", "--semantics=gcwa"], "the same --workers"),
    ];
    for (text, options, cause) in differences {
        let cluster = Cluster::new(2);
        let first = cluster.call(&cluster.program("p(1)."), 0).args(["--workers=1", "--semantics=gcwa"]);
        let second = cluster.call(&cluster.folder.write("other.dl", text), 1).args(options);
        together([first, second]).iter().for_each(|output| assert_fails(output, cause));
    }
}

#[test]
fn only_process_0_needs_the_tables_and_the_program_may_lie_anywhere() {
    let (cluster, elsewhere) = (Cluster::new(2), Scratch::new());
    let text = "#decl p(name: text). #input p \"p.csv\". #show p/1.";
    cluster.folder.write("p.csv", "name\nann\n");
    let outputs =
        together([cluster.call(&cluster.program(text), 0).json(), cluster.call(&elsewhere.write("copy.dl", text), 1)]);
    assert_eq!(outputs[0].expect_status(0).rows().keys().collect_vec(), ["p(ann)"]);
    outputs[1].expect_status(0);
}

#[test]
fn a_later_process_that_never_comes_is_named() {
    let cluster = Cluster::new(3);
    let output = cluster.call(&cluster.program(PROGRAM), 0).arg("--patience=0.2").output();
    let [_, second, third] = cluster.addresses[..] else { unreachable!() };
    assert_fails(&output, &format!("process 1 ({second}) and process 2 ({third}) did not join within 0.2 s"));
}

#[test]
fn a_first_process_that_never_comes_is_named() {
    // The calling end of a connection holds its port, and refuses calls to it.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let holder = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let cluster = Cluster::at(vec![holder.local_addr().unwrap(), unused_address()]);
    let output = cluster.call(&cluster.program(PROGRAM), 1).arg("--patience=0.2").output();
    assert_fails(&output, &format!("process 0 ({}) did not join", cluster.addresses[0]));
}

#[test]
fn a_port_that_another_program_holds_is_reported() {
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    let cluster = Cluster::at(vec![other.local_addr().unwrap(), unused_address()]);
    let program = cluster.program(PROGRAM);
    assert_fails(&cluster.call(&program, 0).output(), "cannot listen as process 0");

    let server = thread::spawn(move || {
        let (mut socket, _) = other.accept().unwrap();
        socket.write_all(&[b'?'; 100]).unwrap();
        (other, socket)
    });
    assert_fails(&cluster.call(&program, 1).output(), "does not speak Tertium's protocol");
    server.join().unwrap();
}

#[test]
fn a_faulty_hosts_file_is_refused() {
    let cluster = Cluster::new(1);
    let (program, address) = (cluster.program(PROGRAM), cluster.addresses[0]);
    for (hosts, cause) in [
        (format!("{address}\n127.0.0.1\n"), "`127.0.0.1` is not an address"),
        (format!("{address}\n{address}\n"), "is listed twice"),
        (format!("# the only one\n{address}\n\n"), "there is no process 1"),
    ] {
        let hosts = cluster.folder.write("faulty", hosts);
        assert_fails(&tertium("run").arg(&program).arg("--hosts").arg(hosts).arg("--process=1").output(), cause);
    }
}

#[test]
fn when_a_process_dies_the_others_name_it_and_print_no_more() {
    for victim in [0, 2] {
        let cluster = Cluster::new(3);
        let mut processes = Live::cluster(&cluster, "--patience=60");
        drop(processes.remove(victim));
        processes[0].commit();
        let name = format!("process {victim} ({})", cluster.addresses[victim]);
        processes.iter_mut().for_each(|process| process.assert_fails(&name));
    }
}

#[cfg(unix)]
#[test]
fn a_commit_that_a_silent_process_holds_up_is_never_printed() {
    let cluster = Cluster::new(3);
    let mut processes = Live::cluster(&cluster, "--patience=5");
    let stop = format!("kill -STOP {}", processes[2].child.id());
    assert!(std::process::Command::new("sh").args(["-c", &stop]).status().unwrap().success());
    processes[0].commit();
    let cause = format!("process 2 ({}) stopped answering", cluster.addresses[2]);
    processes[..2].iter_mut().for_each(|process| process.assert_fails(&cause));
}

/// Which process meets the limit depends on the row's hash, so several rows are tried.
#[test]
fn a_limit_in_any_process_ends_all_with_no_answer() {
    for row in 1..=4 {
        let cluster = Cluster::new(3);
        let program = cluster.program(&format!("n(1..9). m({row}). p(Y) :- n(X), m(X), Y = 1..X * 20000000."));
        for output in cluster.run(&program, |call| call.arg("--workers=1")) {
            assert!(output.expect_status(EXIT_LIMIT).stderr.contains("interval size limit"), "{output}");
            assert_eq!(output.stdout, "");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_socket_is_opened_without_hosts() {
    let sockets = |process: &str| -> std::collections::BTreeSet<_> {
        let files = std::fs::read_dir(format!("/proc/{process}/fd")).unwrap();
        let targets = files.filter_map(|file| std::fs::read_link(file.ok()?.path()).ok());
        targets.filter(|target| target.to_string_lossy().starts_with("socket:")).collect()
    };
    let inherited = sockets("self");
    let opened = |live: &Live| sockets(&live.child.id().to_string()).difference(&inherited).count();

    let cluster = Cluster::new(2);
    assert!(opened(&Live::cluster(&cluster, "--patience=60")[0]) > 0);
    let mut alone = Live::start([cluster.program(PROGRAM).as_os_str(), "--workers=2".as_ref()]);
    alone.await_answers();
    assert_eq!(opened(&alone), 0);
}
