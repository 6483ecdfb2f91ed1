//! Halts one command at Ctrl-C or at its deadline, and shows its progress. The process lives on.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar};
use tertium_diagnostics::{Code, Diagnostic};
use tertium_runtime::{Halt, Monitor};

use crate::Error;

const TICK: Duration = Duration::from_millis(50);

/// Shorter work shows no progress.
const QUIET: Duration = Duration::from_millis(700);

struct Work {
    monitor: Arc<Monitor>,
    started: Instant,
    bar: Option<ProgressBar>,
}

#[derive(Default)]
struct State {
    work: Option<Work>,
    is_interrupted: bool,
}

#[derive(Clone)]
pub struct Guard {
    state: Arc<Mutex<State>>,
    timeout: Option<Duration>,
}

impl Guard {
    /// With piped input Ctrl-C ends the process, as it does any other in a pipeline.
    pub fn start(timeout: Option<Duration>, is_interactive: bool) -> Self {
        let guard = Guard { state: Arc::default(), timeout };
        if is_interactive {
            let guard = guard.clone();
            // Without a handler, all but Ctrl-C still works.
            let _ = ctrlc::set_handler(move || guard.interrupt());
        }
        let shows_progress = is_interactive && io::stderr().is_terminal();
        if shows_progress || timeout.is_some() {
            let guard = guard.clone();
            std::thread::spawn(move || {
                loop {
                    std::thread::sleep(TICK);
                    guard.tick(shows_progress);
                }
            });
        }
        guard
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn interrupt(&self) {
        let mut state = self.state();
        state.is_interrupted = true;
        state.work.iter().for_each(|work| work.monitor.halt(Halt::Cancelled));
    }

    pub fn is_interrupted(&self) -> bool {
        self.state().is_interrupted
    }

    /// Returns whether Ctrl-C has been pressed since this was last called.
    pub fn take_interrupt(&self) -> bool {
        std::mem::take(&mut self.state().is_interrupted)
    }

    fn tick(&self, shows_progress: bool) {
        let Some(Work { monitor, started, bar }) = &mut self.state().work else { return };
        let elapsed = started.elapsed();
        if self.timeout.is_some_and(|timeout| elapsed >= timeout) {
            monitor.halt(Halt::Cancelled);
        }
        if shows_progress && elapsed > QUIET {
            let (seconds, rows) = (elapsed.as_secs(), HumanCount(monitor.rows()));
            let bar = bar.get_or_insert_with(ProgressBar::new_spinner);
            bar.set_message(format!("{seconds} s, {rows} rows, working on {}; Ctrl-C stops", activity(monitor)));
            bar.tick();
        }
    }

    /// Does work that obeys `monitor`.
    pub fn watch<T>(&self, monitor: &Arc<Monitor>, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        self.state().work = Some(Work { monitor: Arc::clone(monitor), started: Instant::now(), bar: None });
        let outcome = work();
        let finished = self.state().work.take();
        finished.and_then(|work| work.bar).into_iter().for_each(|bar| bar.finish_and_clear());
        let was_stopped = |error: &Error| error.messages().iter().any(|message| message.0.code == Code::Stopped);
        outcome.map_err(|error| match self.timeout {
            Some(timeout) if was_stopped(&error) && !self.is_interrupted() => {
                let (seconds, activity) = (timeout.as_secs_f64(), activity(monitor));
                let message =
                    format!("past the `--timeout` limit: stopped after {seconds} s, while working on {activity}");
                Diagnostic::new(Code::Stopped, message, "allow more time, or ask for less").into()
            }
            _ => error,
        })
    }
}

fn activity(monitor: &Monitor) -> String {
    tertium_plan::visible(&monitor.activity().unwrap_or("the program".into())).to_string()
}
