//! Runs the `tertium` binary and keeps what it printed.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use serde_json::Value;
use tempfile::TempDir;

pub const EXIT_FAULT: i32 = 1;
pub const EXIT_INCONSISTENT: i32 = 3;
pub const EXIT_LIMIT: i32 = 4;

/// Far above any honest run, so that a hang fails one test and does not stall the suite.
const DEADLINE: Duration = Duration::from_secs(120);

/// The path of a file or folder of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The binary under test, for tests that must talk to it while it runs.
pub fn command() -> Command {
    Command::new(env::var_os("TERTIUM_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_tertium").into()))
}

/// Starts a command line, such as `tertium("run").arg(path).json().output()`.
pub fn tertium(first: &str) -> Call {
    Call { command: command(), input: Vec::new() }.arg(first)
}

/// A command line and its standard input.
#[must_use]
pub struct Call {
    command: Command,
    input: Vec<u8>,
}

impl Call {
    pub fn arg(self, argument: impl AsRef<OsStr>) -> Self {
        self.args([argument])
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    /// Runs in this folder, so that messages have short paths.
    pub fn inside(mut self, folder: impl AsRef<Path>) -> Self {
        self.command.current_dir(folder);
        self
    }

    pub fn json(self) -> Self {
        self.args(["--format", "json"])
    }

    pub fn stdin(self, input: impl AsRef<[u8]>) -> Self {
        Self { input: input.as_ref().to_vec(), ..self }
    }

    pub fn updates(self, stream: impl AsRef<[u8]>) -> Self {
        self.args(["--updates", "-"]).stdin(stream)
    }

    /// Runs to the end.
    pub fn output(mut self) -> Output {
        // Files, unlike pipes, never fill up, so no thread has to drain them.
        let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
        stdin.write_all(&self.input).unwrap();
        stdin.rewind().unwrap();
        self.command.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let child = self.command.spawn().unwrap_or_else(|error| panic!("cannot start {:?}: {error}", self.command));
        let status = wait(child);
        Output { status, stdout: read(stdout), stderr: read(stderr), call: self }
    }
}

/// The exit status, or `None` if the process died of a signal or had to be killed at the deadline.
pub fn wait(mut child: Child) -> Option<i32> {
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > DEADLINE {
            child.kill().unwrap();
            break;
        }
        thread::sleep(Duration::from_millis(1));
    }
    child.wait().unwrap().code()
}

fn read(mut file: File) -> String {
    let mut text = String::new();
    file.rewind().unwrap();
    file.read_to_string(&mut text).expect("the binary prints UTF-8");
    text
}

/// A finished run. It displays as all that is needed to repeat it, for the message of an assertion.
pub struct Output {
    /// As [`wait`] gives it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    call: Call,
}

/// A row's decimals have more digits than the floats that a JSON parser makes of them.
fn with_fractions_quoted(line: &str) -> String {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let mut parts = vec![String::new()];
    for character in line.chars() {
        let is_mark = !is_quoted && matches!(character, '[' | ',' | ']');
        (is_quoted, is_escaped) = (is_quoted ^ (character == '"' && !is_escaped), character == '\\' && !is_escaped);
        parts.extend(is_mark.then(String::new));
        parts.last_mut().unwrap().push(character);
        parts.extend(is_mark.then(String::new));
    }
    let is_fraction = |part: &str| part.contains('.') && part.parse::<f64>().is_ok();
    parts.into_iter().map(|part| if is_fraction(&part) { format!("\"{part}\"") } else { part }).collect()
}

impl Output {
    /// Standard output, read as JSON Lines.
    pub fn lines(&self) -> Vec<Value> {
        let parse = |line| {
            serde_json::from_str(&with_fractions_quoted(line))
                .unwrap_or_else(|error| panic!("not JSON: {error}\n{self}"))
        };
        self.stdout.lines().map(parse).collect()
    }

    #[track_caller]
    pub fn expect_status(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "wrong exit status\n{self}");
        self
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.status {
            Some(status) => writeln!(f, "{:?} exited with {status}", self.call.command)?,
            None => writeln!(f, "{:?} hung or was killed", self.call.command)?,
        }
        let input = String::from_utf8_lossy(&self.call.input).into_owned();
        let streams = [("stdin", &input), ("stdout", &self.stdout), ("stderr", &self.stderr)];
        streams.iter().filter(|(_, text)| !text.is_empty()).try_for_each(|(name, text)| write!(f, "--- {name}\n{text}"))
    }
}

/// A folder for a test's own files, removed when dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::write(&path, contents).unwrap();
        path
    }
}
