//! A thread that watches a run: for its deadline, for a cluster's failure, and to show progress.

use std::io::{self, IsTerminal, StdoutLock};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar};
use tertium_diagnostics::{Code, Diagnostic};
use tertium_runtime::{Halt, Monitor};

use crate::{Error, Message};

const TICK: Duration = Duration::from_millis(100);

/// Shorter work shows no progress.
const QUIET: Duration = Duration::from_millis(700);

/// How long the main thread gets to notice by itself that the cluster has failed.
const GRACE: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Progress {
    busy_since: Option<Instant>,
    bar: Option<ProgressBar>,
}

#[derive(Clone)]
pub struct Watch(Arc<Mutex<Progress>>);

impl Watch {
    pub fn start(monitor: &Arc<Monitor>, timeout: Option<Duration>, is_cluster: bool) -> Self {
        let watch = Watch(Arc::default());
        watch.work();
        let shows_progress = io::stderr().is_terminal();
        if shows_progress || is_cluster || timeout.is_some() {
            let (watch, monitor, started) = (watch.clone(), Arc::clone(monitor), Instant::now());
            std::thread::spawn(move || {
                loop {
                    std::thread::sleep(
                        timeout.map_or(TICK, |timeout| timeout.saturating_sub(started.elapsed()).min(TICK)),
                    );
                    if let Some(timeout) = timeout.filter(|&timeout| started.elapsed() >= timeout) {
                        watch.exit(watch.timed_out(&monitor, timeout));
                    }
                    if let Err(halt @ Halt::Cluster(_)) = monitor.check() {
                        std::thread::sleep(GRACE);
                        watch.exit(crate::database::describe_halt(&halt, &monitor));
                    }
                    if shows_progress {
                        watch.show(&monitor);
                    }
                }
            });
        }
        watch
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn work(&self) {
        self.progress().busy_since = Some(Instant::now());
    }

    /// Takes the progress line away, until work starts again.
    pub fn rest(&self) {
        std::mem::take(&mut *self.progress()).bar.into_iter().for_each(|bar| bar.finish_and_clear());
    }

    /// Standard output. While it is held, nothing cuts what is being printed short.
    pub fn printing(&self) -> StdoutLock<'static> {
        self.rest();
        io::stdout().lock()
    }

    pub fn tell(&self, messages: &[Message]) {
        if !messages.is_empty() {
            let mut progress = self.progress();
            progress.bar.take().into_iter().for_each(|bar| bar.finish_and_clear());
            super::tell(messages);
        }
    }

    fn show(&self, monitor: &Monitor) {
        let mut progress = self.progress();
        let Some(elapsed) = progress.busy_since.map(|since| since.elapsed()).filter(|&elapsed| elapsed > QUIET) else {
            return;
        };
        let activity = tertium_plan::visible(&monitor.activity().unwrap_or("the program".into()));
        let bar = progress.bar.get_or_insert_with(ProgressBar::new_spinner);
        bar.set_message(format!("{} s, {} rows, working on {activity}", elapsed.as_secs(), HumanCount(monitor.rows())));
        bar.tick();
    }

    fn timed_out(&self, monitor: &Monitor, timeout: Duration) -> Diagnostic {
        let activity = match self.progress().busy_since {
            Some(_) => format!("while working on {}", monitor.activity().unwrap_or("the program".into())),
            None => "with no commit under way".to_owned(),
        };
        let message = format!("past the `--timeout` limit: stopped after {} s, {activity}", timeout.as_secs_f64());
        Diagnostic::new(Code::Stopped, message, "allow more time, or ask for less with `#show` or `--query`")
    }

    /// Ends the process, whatever its other threads are waiting for.
    fn exit(&self, fault: Diagnostic) -> ! {
        let _between_commits = self.printing();
        let error = Error::from(fault);
        super::tell(error.messages());
        std::process::exit(super::status(error.kind()).into())
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.rest();
    }
}
