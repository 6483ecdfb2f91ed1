//! The worker threads, and the dataflows that run on them.
//!
//! The first worker is the caller's own thread, so a commit wakes no thread before it can start.
//! It feeds all input and gathers all reports. The others, in any process, only obey its commands.

mod dataflow;
mod report;

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::AtomicI64;
use std::sync::{Arc, Mutex, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tertium_plan::Plan;
use timely::Bincode;
use timely::communication::{Allocator, AllocatorBuilder, Config, Pull, Push};
use timely::worker::Worker;

pub use dataflow::Dataflow;
pub use report::{NodeProfile, Report};

use crate::cluster::{self, Hosts};
use crate::monitor::{Halt, Monitor, lock};
use crate::rows::Symbols;

/// How long a worker looks for more work before it sleeps. Waking a thread costs more than most commits' steps.
const SPIN: Duration = Duration::from_micros(200);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mode {
    /// Whether the rows will change after the first answers.
    pub live: bool,
    /// Whether to report only how many rows each output has.
    pub count: bool,
    pub analyze: bool,
    pub max_rows: u64,
}

#[derive(Clone, Serialize, Deserialize)]
enum Command {
    Build(Arc<Plan>, Mode),
    Drop(usize),
    Stop,
}

/// What the threads of one process share.
struct Shared {
    symbols: Arc<Symbols>,
    monitor: Arc<Monitor>,
    held_rows: Mutex<BTreeMap<usize, Weak<AtomicI64>>>,
}

impl Shared {
    fn held_rows(&self, dataflow: usize) -> Arc<AtomicI64> {
        let mut counters = lock(&self.held_rows);
        counters.retain(|_, counter| counter.strong_count() > 0);
        let counter = counters.get(&dataflow).and_then(Weak::upgrade).unwrap_or_default();
        counters.insert(dataflow, Arc::downgrade(&counter));
        counter
    }
}

type Sender<T> = Box<dyn Push<Bincode<T>>>;

fn send<T>(sender: &mut Sender<T>, message: T) {
    sender.send(message.into());
    sender.done();
}

/// One worker, with its ends of the two channels that run beside the dataflows.
struct Post {
    worker: Worker,
    shared: Arc<Shared>,
    to_others: Vec<Sender<Command>>,
    commands: Box<dyn Pull<Bincode<Command>>>,
    to_first: Rc<RefCell<Sender<Report>>>,
    reports: Box<dyn Pull<Bincode<Report>>>,
    /// Keeps open the dataflow that owns the two channels.
    _anchor: dataflow::Input,
}

impl Post {
    fn new(builder: AllocatorBuilder, shared: Arc<Shared>) -> Self {
        let allocator = match builder {
            AllocatorBuilder::Thread(_) => Allocator::Thread(Default::default()),
            AllocatorBuilder::Process(builder) => Allocator::Process(builder.build()),
            AllocatorBuilder::Tcp(builder) => Allocator::Tcp(builder.build()),
        };
        let config = timely::WorkerConfig::default().idle_spin(SPIN);
        let mut worker = Worker::new(config, allocator, Some(Instant::now()));
        // No dataflow has this address, so a message wakes the worker and schedules nothing.
        let nowhere: Rc<[usize]> = Rc::new([usize::MAX]);
        let (mut to_others, commands) = worker.allocate(worker.new_identifier(), nowhere.clone());
        let (mut to_each, reports) = worker.allocate(worker.new_identifier(), nowhere);
        let to_first = Rc::new(RefCell::new(to_each.swap_remove(0)));
        // Timely gives the channels to the next dataflow built. Once that is gone, their messages wake nobody.
        let mut anchor = dataflow::Input::new();
        worker.dataflow(|scope| drop(anchor.to_stream(scope)));
        Post { to_others: to_others.split_off(1), worker, shared, commands, to_first, reports, _anchor: anchor }
    }

    fn command(&mut self, command: &Command) {
        self.to_others.iter_mut().for_each(|other| send(other, command.clone()));
        // Messages to other processes leave only at the end of a step.
        self.worker.step();
    }

    fn obey(mut self) {
        loop {
            while let Some(command) = self.commands.recv() {
                match command.payload {
                    Command::Build(plan, mode) => drop(dataflow::build(&mut self, plan, mode)),
                    Command::Drop(index) => self.worker.drop_dataflow(index),
                    Command::Stop => return,
                }
            }
            if self.shared.monitor.is_halted() {
                self.worker.installed_dataflows().into_iter().for_each(|index| self.worker.drop_dataflow(index));
            }
            self.worker.step_or_park(None);
        }
    }
}

/// A set of workers. After a halt they are of no more use: drop them, resume the monitor, and start others.
pub struct Workers {
    first: Rc<RefCell<Post>>,
    threads: Vec<JoinHandle<()>>,
    /// Kept for its `Drop`, which tells the other processes that the run is over.
    _cluster: Option<Box<dyn Any>>,
}

fn spawn(builders: Vec<AllocatorBuilder>, shared: &Arc<Shared>) -> Result<Vec<JoinHandle<()>>, Halt> {
    let start = |builder| {
        let shared = Arc::clone(shared);
        let thread = std::thread::Builder::new().name("worker".to_owned()).spawn(move || {
            let monitor = Arc::clone(&shared.monitor);
            // The others would wait for this one for ever.
            if catch_unwind(AssertUnwindSafe(|| Post::new(builder, shared).obey())).is_err() {
                monitor.halt(Halt::Cluster("a worker thread failed".to_owned()));
            }
        });
        thread.map_err(|error| Halt::Cluster(format!("cannot start a worker thread: {error}")))
    };
    builders.into_iter().map(start).collect()
}

fn share(symbols: &Arc<Symbols>, monitor: &Arc<Monitor>) -> Arc<Shared> {
    Arc::new(Shared { symbols: Arc::clone(symbols), monitor: Arc::clone(monitor), held_rows: Mutex::default() })
}

impl Workers {
    /// Starts `threads` workers here, and with `hosts` waits for the other processes to join.
    pub fn start(
        threads: usize,
        hosts: Option<&Hosts>,
        symbols: &Arc<Symbols>,
        monitor: &Arc<Monitor>,
    ) -> Result<Self, Halt> {
        let (mut builders, cluster) = match hosts {
            Some(hosts) => {
                let (builders, leader) = cluster::lead(hosts, threads, symbols, monitor)?;
                (builders, Some(Box::new(leader) as Box<dyn Any>))
            }
            None if threads <= 1 => (Config::Thread.try_build().map_err(Halt::Cluster)?.0, None),
            None => (Config::Process(threads).try_build().map_err(Halt::Cluster)?.0, None),
        };
        let shared = share(symbols, monitor);
        let first = builders.remove(0);
        let threads = spawn(builders, &shared)?;
        Ok(Workers { first: Rc::new(RefCell::new(Post::new(first, shared))), threads, _cluster: cluster })
    }

    /// Works for process 0 of a cluster until it is done.
    pub fn serve(threads: usize, hosts: &Hosts, monitor: &Arc<Monitor>) -> Result<(), Halt> {
        let symbols = Arc::default();
        let (builders, follower) = cluster::follow(hosts, threads, &symbols, monitor)?;
        spawn(builders, &share(&symbols, monitor))?;
        follower.wait()
    }

    pub fn install(&self, plan: &Arc<Plan>, mode: Mode) -> Dataflow {
        self.first.borrow_mut().command(&Command::Build(Arc::clone(plan), mode));
        Dataflow::new(Rc::clone(&self.first), Arc::clone(plan), mode)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let mut first = self.first.borrow_mut();
        first.worker.installed_dataflows().into_iter().for_each(|index| first.worker.drop_dataflow(index));
        first.command(&Command::Stop);
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
