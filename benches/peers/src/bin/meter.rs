//! `meter COMMAND…` runs a command, then prints its wall time and peak memory as one JSON line.
//!
//! Linux starts a child's peak at its parent's size, so the parent has to be much smaller than the Python driver.

use std::process::{Command, ExitCode};
use std::time::Instant;

fn main() -> ExitCode {
    let mut words = std::env::args_os().skip(1);
    let program = words.next().expect("usage: meter COMMAND…");
    let start = Instant::now();
    let status = Command::new(program).args(words).status().expect("a command that can be started");
    let seconds = start.elapsed().as_secs_f64();
    if !status.success() {
        eprintln!("{status}");
        return ExitCode::FAILURE;
    }
    // SAFETY: `rusage` holds only integers, so zeroes are valid, and the call writes nowhere else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    println!(r#"{{"wall_seconds":{seconds},"peak_kib":{}}}"#, usage.ru_maxrss);
    ExitCode::SUCCESS
}
