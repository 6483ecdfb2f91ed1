//! Starts threads before they have anything to do. Timely's workers would wait for ever for one that failed to start.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use timely::communication::AllocatorBuilder;

use super::first::{First, Job};
use super::station::Station;
use crate::dataflow::Process;
use crate::monitor::{Halt, Monitor};

const STACK_BYTES: usize = 8 << 20;

type Work = Box<dyn FnOnce() + Send>;

/// If it is dropped, the threads end.
pub struct Threads(Vec<(Sender<Work>, JoinHandle<()>)>);

impl Threads {
    pub fn start(count: usize, monitor: &Arc<Monitor>) -> Result<Self, Halt> {
        let start = |_| {
            let ((sender, receiver), monitor) = (channel::<Work>(), Arc::clone(monitor));
            let thread =
                std::thread::Builder::new().name("worker".to_owned()).stack_size(STACK_BYTES).spawn(move || {
                    // The others would wait for this one for ever.
                    if receiver.recv().is_ok_and(|work| catch_unwind(AssertUnwindSafe(work)).is_err()) {
                        monitor.halt(Halt::WorkerFailed);
                    }
                });
            Ok((sender, thread.map_err(|error| Halt::NoThread(error.to_string()))?))
        };
        (0..count).map(start).collect::<Result<_, _>>().map(Threads)
    }

    /// With `jobs`, the first of them is the first worker of all.
    pub fn put_to_work(
        self,
        builders: Vec<AllocatorBuilder>,
        process: &Arc<Process>,
        mut jobs: Option<Receiver<Job>>,
    ) -> Vec<JoinHandle<()>> {
        let assign = |((sender, thread), builder): ((Sender<Work>, _), _)| {
            let (process, jobs) = (Arc::clone(process), jobs.take());
            let _ = sender.send(Box::new(move || match jobs {
                Some(jobs) => First::serve(Station::new(builder, process), &jobs),
                None => Station::new(builder, process).obey(),
            }));
            thread
        };
        self.0.into_iter().zip(builders).map(assign).collect()
    }
}
