//! One seeded attempt at a property. If it fails, it prints its seed and every program that it ran.

use std::fmt::Display;
use std::{env, thread};

use fastrand::Rng;

use crate::answers::{Rows, State};
use crate::binary::{Call, EXIT_FAULT, EXIT_INCONSISTENT, Output, Scratch, tertium};
use crate::random::updates::Stream;
use crate::reference::Semantics;

pub struct Trial {
    pub rng: Rng,
    seed: u64,
    folder: Scratch,
    programs: Vec<String>,
}

/// `count` trials, or more if `TERTIUM_TRIALS` asks for more.
pub fn trials(count: u64) -> impl Iterator<Item = Trial> {
    let setting =
        |name| env::var(name).map_or(0, |text| text.parse().unwrap_or_else(|_| panic!("{name} is no number")));
    let (first, count) = (setting("TERTIUM_SEED"), count.max(setting("TERTIUM_TRIALS")));
    (first..first + count).map(|seed| Trial {
        rng: Rng::with_seed(seed),
        seed,
        folder: Scratch::new(),
        programs: vec![],
    })
}

impl Trial {
    /// Takes the options in turn from trial to trial, so that even a short run tries them all.
    pub fn in_turn<T: Copy>(&self, options: &[T]) -> T {
        options[self.seed as usize % options.len()]
    }

    /// Draws until `attempt` finds what the test needs.
    pub fn draw<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Option<T>) -> T {
        (0..1000).find_map(|_| attempt(self)).expect("the generator never gives what this test needs")
    }

    /// A command on `program` with JSON output.
    pub fn call_with_workers(
        &mut self,
        command: &str,
        program: &impl Display,
        semantics: Semantics,
        workers: u8,
    ) -> Call {
        let text = program.to_string();
        let known = self.programs.iter().position(|program| *program == text);
        let path = self.folder.write(&format!("{}.dl", known.unwrap_or(self.programs.len())), &text);
        self.programs.extend(known.is_none().then_some(text));
        tertium(command).arg(path).args(["--semantics", &semantics.name(), "--workers", &workers.to_string()]).json()
    }

    /// A command on `program` with JSON output, on one worker or two.
    pub fn call(&mut self, command: &str, program: &impl Display, semantics: Semantics) -> Call {
        let workers = self.rng.u8(1..=2);
        self.call_with_workers(command, program, semantics, workers)
    }

    /// The binary's answers, or `None` if it finds the program inconsistent.
    pub fn rows(&mut self, program: &impl Display, semantics: Semantics) -> Option<Rows> {
        self.call("run", program, semantics).output().if_consistent(Output::rows)
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        if thread::panicking() {
            for (number, program) in self.programs.iter().enumerate() {
                eprintln!("--- {number}.dl\n{program}");
            }
            eprintln!("failed at seed {0}; TERTIUM_SEED={0} starts there", self.seed);
        }
    }
}

/// Holds a live run on `stream` to the states that it must pass through, and to the exit status that they call for.
#[track_caller]
pub fn assert_states(output: &Output, stream: &Stream, wanted: &[State]) {
    let states = output.states();
    for (commit, wanted) in wanted.iter().enumerate() {
        assert_eq!(states.get(commit), Some(wanted), "after commit {commit} (left: got, right: wanted)\n{output}");
    }
    assert_eq!(states.len(), wanted.len(), "too many commits\n{output}");
    if wanted.iter().all(|state| state.accepted) {
        output.expect_status(0);
    } else if stream.is_well_formed() || output.status != Some(EXIT_FAULT) {
        output.expect_status(EXIT_INCONSISTENT);
    }
}
