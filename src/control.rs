//! The one means to stop work: for a time limit, Ctrl-C and embedders alike.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tertium_catalog::lock;
use tertium_diagnostics::{Code, Diagnostic};
use tertium_plan::{MOST_SEARCHED_VALUES, MOST_TOTAL_VALUES, Origin};
use tertium_runtime::{Halt, Monitor};

use crate::error::Error;

/// Stops the calls of one [`crate::Program`] or [`crate::Database`], from any thread.
///
/// A call that is stopped gives an error of the kind [`crate::ErrorKind::Limit`], and changes nothing.
///
/// ```
/// use std::time::Duration;
/// use tertium::{Changes, ErrorKind, Program};
///
/// let mut database = "#defined go/0. n(0). n(X + 1) :- n(X), go.".parse::<Program>()?.live()?;
/// database.control().set_timeout(Some(Duration::from_millis(50)));
/// let error = database.commit(Changes::new().insert_clause("go.")).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Limit);
/// # Ok::<(), tertium::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Control(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    timeout: Option<Duration>,
    /// The monitor of the call under way, and when that began.
    call: Option<(Arc<Monitor>, Instant)>,
    is_cancelled: bool,
    /// The limit of a [`Timer`] that has run out, for as long as that lives.
    expired: Option<Duration>,
    /// The number of the timer that is running.
    timer: u64,
}

/// Stops all calls once its time has run out, until it is dropped.
pub(crate) struct Timer {
    control: Control,
    /// Dropping it ends the thread.
    _alive: Sender<()>,
}

impl State {
    fn enforce(&self) {
        let reason = self.expired.map(Halt::TimedOut).or(self.is_cancelled.then_some(Halt::Cancelled));
        if let (Some((monitor, _)), Some(reason)) = (&self.call, reason) {
            monitor.halt(reason);
        }
    }
}

impl Control {
    /// Stops the call that is under way. If there is none, it stops the next.
    pub fn cancel(&self) {
        let mut state = lock(&self.0);
        state.is_cancelled = true;
        state.enforce();
    }

    /// Stops the call that is under way, and no later one.
    pub fn interrupt(&self) {
        let mut state = lock(&self.0);
        state.is_cancelled = state.call.is_some();
        state.enforce();
    }

    /// Sets how long each later call may take. The default is no limit.
    pub fn set_timeout(&self, timeout: Option<Duration>) {
        lock(&self.0).timeout = timeout;
    }

    pub(crate) fn start_timer(&self, limit: Duration) -> Result<Timer, Error> {
        let ((alive, dropped), control, number) = (channel(), self.clone(), lock(&self.0).timer);
        let wait = move || {
            let has_run_out = dropped.recv_timeout(limit) == Err(RecvTimeoutError::Timeout);
            let mut state = lock(&control.0);
            if has_run_out && state.timer == number {
                state.expired = Some(limit);
                state.enforce();
            }
        };
        std::thread::Builder::new().spawn(wait).map_err(|error| no_thread(&error.to_string()))?;
        Ok(Timer { control: self.clone(), _alive: alive })
    }

    /// Does work that obeys `monitor`. Work within other work is part of the same call.
    pub(crate) fn during<T>(
        &self,
        monitor: &Arc<Monitor>,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (outer, timeout) = {
            let state = lock(&self.0);
            (state.call.clone(), state.timeout)
        };
        let _timer = timeout.filter(|_| outer.is_none()).map(|limit| self.start_timer(limit)).transpose()?;
        self.attend(Some((Arc::clone(monitor), outer.as_ref().map_or_else(Instant::now, |call| call.1))));
        let outcome = work();
        self.attend(outer);
        outcome
    }

    fn attend(&self, call: Option<(Arc<Monitor>, Instant)>) {
        let mut state = lock(&self.0);
        state.is_cancelled &= call.is_some();
        state.call = call;
        state.enforce();
    }
}

#[cfg(feature = "cli")]
impl Control {
    /// The monitor of the call under way, and how long that has taken.
    pub(crate) fn call(&self) -> Option<(Arc<Monitor>, Duration)> {
        lock(&self.0).call.as_ref().map(|(monitor, since)| (Arc::clone(monitor), since.elapsed()))
    }

    pub(crate) fn expired(&self) -> Option<Duration> {
        lock(&self.0).expired
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let mut state = lock(&self.control.0);
        (state.expired, state.timer) = (None, state.timer + 1);
    }
}

pub(crate) fn no_thread(cause: &str) -> Diagnostic {
    let help = "use fewer `--workers`, or raise the system's limits on threads and memory";
    Diagnostic::limit("thread", format!("cannot start another thread: {cause}"), help)
}

/// Says why work stopped, and what it was doing.
pub(crate) fn describe_halt(halt: &Halt, monitor: &Monitor) -> Diagnostic {
    let raise = "if the recursion is meant to end, bound it with a comparison; or else raise `--max-rows`";
    let activity = monitor.activity().unwrap_or("the program".into());
    match halt {
        Halt::Cancelled => Diagnostic::new(Code::Stopped, format!("stopped while working on {activity}"), ""),
        Halt::TimedOut(limit) => timed_out(*limit, &format!("while working on {activity}")),
        Halt::TooManyRows { relation, limit } => Diagnostic::limit(
            "`--max-rows`",
            format!("more than {limit} rows were derived, the last for {relation}"),
            raise,
        ),
        Halt::TooManyRounds { relation, limit } => {
            Diagnostic::limit("`--max-rows`", format!("{relation} still makes new values after {limit} rounds"), raise)
        }
        Halt::NoBestRow { relation } => Diagnostic::limit(
            "`#keep` rounds",
            format!("the rows of {relation} still get better, after more rounds than it has rows"),
            "look for a cycle that betters its own value, such as one of negative length under `min`",
        ),
        Halt::IntervalTooLarge(origin) => at_origin(origin, tertium_compiler::desugar::interval_too_large()),
        Halt::TooManyValues(origin) => at_origin(
            origin,
            Diagnostic::limit(
                "total values",
                format!(
                    "a total over doubt could have more than {MOST_TOTAL_VALUES} values, or more than {MOST_SEARCHED_VALUES} in one cluster"
                ),
                "ask for its range in a query, as in `[Low, High] = #sum { … }`, or compare it with `<` or `>`",
            ),
        ),
        Halt::TooManyDigits(origin) => at_origin(
            origin,
            Diagnostic::limit(
                "total digits",
                "the weights of a total over doubt need more than 36 digits at one scale, or their sum more than 64 bits",
                "round the weights with `@round`, or use smaller units",
            ),
        ),
        Halt::NoThread(cause) => no_thread(cause),
        Halt::WorkerFailed => {
            Diagnostic::new(Code::Cluster, "a worker thread failed", "this is a fault in Tertium; please report it")
        }
        Halt::Cluster(cause) => Diagnostic::new(
            Code::Cluster,
            cause,
            "start every process of the hosts file with the same program and options",
        ),
    }
}

fn at_origin(origin: &Origin, fault: Diagnostic) -> Diagnostic {
    origin.places.iter().take(1).fold(fault, |fault, place| fault.in_file(&place.file, Some(place.line)))
}

pub(crate) fn timed_out(limit: Duration, when: &str) -> Diagnostic {
    let message = format!("past the `--timeout` limit: stopped after {} s, {when}", limit.as_secs_f64());
    Diagnostic::new(Code::Stopped, message, "allow more time, or ask for less with `#show` or `--query`")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_stopped(control: &Control, meanwhile: impl FnOnce(&Monitor)) -> bool {
        let monitor = Arc::default();
        let work = || {
            meanwhile(&monitor);
            Ok(monitor.is_halted())
        };
        control.during(&monitor, work).unwrap()
    }

    #[test]
    fn a_cancellation_stops_exactly_one_call() {
        let control = Control::default();
        control.cancel();
        assert!(is_stopped(&control, |_| {}));
        assert!(!is_stopped(&control, |_| {}));
        assert!(is_stopped(&control, |_| control.cancel()));
        assert!(!is_stopped(&control, |_| {}));
    }

    #[test]
    fn cancelling_inner_work_stops_the_outer_too() {
        let control = Control::default();
        assert!(is_stopped(&control, |_| assert!(is_stopped(&control, |_| control.cancel()))));
    }

    #[test]
    fn a_time_limit_ends_with_its_call() {
        let control = Control::default();
        control.set_timeout(Some(Duration::from_millis(1)));
        assert!(is_stopped(&control, |monitor| while !monitor.is_halted() {
            std::thread::yield_now();
        }));
        control.set_timeout(Some(Duration::MAX));
        assert!(!is_stopped(&control, |_| {}));
    }
}
