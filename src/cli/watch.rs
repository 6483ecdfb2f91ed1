//! A thread that watches the library's calls: it shows their progress, and sees to it that a run that must stop does.

use std::io::{self, IsTerminal, StdoutLock};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar};
use tertium_catalog::lock;
use tertium_diagnostics::Diagnostic;
use tertium_runtime::{Halt, Monitor};

use super::outcome::{status, tell};
use crate::control::{Control, Timer, describe_halt, no_thread, timed_out};
use crate::{Error, Message};

const TICK: Duration = Duration::from_millis(50);
/// Shorter work shows no progress.
const QUIET: Duration = Duration::from_millis(700);
/// How long the main thread gets to notice by itself that the run must stop. It may be parsing, or waiting for input.
const GRACE: Duration = Duration::from_millis(200);

pub struct Watch {
    watcher: Arc<Watcher>,
    _timer: Option<Timer>,
}

struct Watcher {
    control: Control,
    /// Present where progress is shown. It ends the line.
    hint: Option<&'static str>,
    bar: Mutex<Option<ProgressBar>>,
    /// The monitor that hears of a cluster's failure, also between calls.
    cluster: Mutex<Option<Arc<Monitor>>>,
}

impl Watch {
    /// For a command that ends when its time is up, or its cluster fails.
    pub fn over_process(control: &Control, timeout: Option<Duration>, is_cluster: bool) -> Result<Self, Error> {
        let timer = timeout.map(|limit| control.start_timer(limit)).transpose()?;
        Watch::start(control, io::stderr().is_terminal().then_some(""), timer, is_cluster)
    }

    /// For a prompt, which outlives each call.
    pub fn over_prompt(control: &Control, is_interactive: bool) -> Result<Self, Error> {
        Watch::start(control, (is_interactive && io::stderr().is_terminal()).then_some("; Ctrl-C stops"), None, false)
    }

    fn start(
        control: &Control,
        hint: Option<&'static str>,
        timer: Option<Timer>,
        is_cluster: bool,
    ) -> Result<Self, Error> {
        let watcher =
            Arc::new(Watcher { control: control.clone(), hint, bar: Mutex::default(), cluster: Mutex::default() });
        let (watching, may_end_process) = (Arc::downgrade(&watcher), timer.is_some() || is_cluster);
        let watch = move || {
            while let Some(watcher) = watching.upgrade() {
                if may_end_process && watcher.fatal_fault().is_some() {
                    std::thread::sleep(GRACE);
                    watcher.fatal_fault().into_iter().for_each(|fault| watcher.exit(fault));
                }
                watcher.show_progress();
                std::thread::sleep(TICK);
            }
        };
        if hint.is_some() || may_end_process {
            std::thread::Builder::new().spawn(watch).map_err(|error| no_thread(&error.to_string()))?;
        }
        Ok(Watch { watcher, _timer: timer })
    }

    pub fn include_cluster(&self, monitor: &Arc<Monitor>) {
        *lock(&self.watcher.cluster) = Some(Arc::clone(monitor));
    }

    /// Takes the progress line away. Call it before printing.
    pub fn clear(&self) {
        self.watcher.clear();
    }

    /// Standard output. While it is held, nothing cuts what is being printed short.
    pub fn printing(&self) -> StdoutLock<'static> {
        self.clear();
        io::stdout().lock()
    }

    pub fn tell(&self, messages: &[Message]) {
        self.clear();
        tell(messages);
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Watcher {
    fn clear(&self) {
        lock(&self.bar).take().into_iter().for_each(|bar| bar.finish_and_clear());
    }

    fn show_progress(&self) {
        let mut bar = lock(&self.bar);
        let (Some(hint), Some((monitor, elapsed))) = (self.hint, self.control.call().filter(|call| call.1 > QUIET))
        else {
            return;
        };
        let activity = tertium_plan::visible(&monitor.activity().unwrap_or("the program".into()));
        let undecided = match monitor.undecided() {
            0 => String::new(),
            count => format!(", {} undecided", HumanCount(count)),
        };
        let bar = bar.get_or_insert_with(ProgressBar::new_spinner);
        bar.set_message(format!(
            "{} s, {} rows{undecided}, working on {activity}{hint}",
            elapsed.as_secs(),
            HumanCount(monitor.rows())
        ));
        bar.tick();
    }

    fn fatal_fault(&self) -> Option<Diagnostic> {
        match (self.control.expired(), self.control.call()) {
            (Some(limit), Some((monitor, _))) => Some(describe_halt(&Halt::TimedOut(limit), &monitor)),
            (Some(limit), None) => Some(timed_out(limit, "with no commit under way")),
            (None, _) => {
                let monitor = &lock(&self.cluster).clone()?;
                monitor
                    .check()
                    .err()
                    .filter(|halt| matches!(halt, Halt::Cluster(_)))
                    .map(|it| describe_halt(&it, monitor))
            }
        }
    }

    /// Ends the process, whatever its other threads are waiting for.
    fn exit(&self, fault: Diagnostic) {
        self.clear();
        let _between_commits = io::stdout().lock();
        let _no_more_drafts = super::files::discard_drafts();
        let error = Error::from(fault);
        tell(error.messages());
        std::process::exit(status(error.kind()).into())
    }
}
