//! The worker threads, and the dataflows that run on them.
//!
//! The first worker does as its caller asks: it feeds all input and gathers all reports. The others, in any process,
//! only obey its commands.

mod dataflow;
mod first;
mod station;
mod threads;

use std::sync::Arc;
use std::thread::JoinHandle;

use tertium_catalog::{Dictionary, Held};
use tertium_plan::Plan;
use timely::communication::Config;

pub use dataflow::Dataflow;

use crate::cluster::Sequel;
use crate::cluster::{self, Hosts, Leader};
use crate::dataflow::{Mode, Process};
use crate::monitor::{Halt, Monitor};
use first::Caller;
use threads::Threads;

/// A set of workers. After a halt they are of no more use: drop them, and start others under a new monitor.
pub struct Workers {
    caller: Caller,
    threads: Vec<JoinHandle<()>>,
    /// Its `Drop` tells the other processes that the run is over.
    leader: Option<Leader>,
}

impl Workers {
    /// Starts `threads` workers here, and with `hosts` waits for the other processes to join.
    pub fn start(
        threads: usize,
        hosts: Option<&Hosts>,
        dictionary: &Arc<Dictionary>,
        monitor: &Arc<Monitor>,
    ) -> Result<Self, Halt> {
        let (waiting, process) =
            (Threads::start(threads, monitor)?, Process::new(dictionary.clone(), monitor, threads));
        let (builders, leader) = match hosts {
            Some(hosts) => cluster::lead(hosts, &process).map(|(builders, leader)| (builders, Some(leader)))?,
            None if threads <= 1 => (Config::Thread.try_build().map_err(Halt::Cluster)?.0, None),
            None => (Config::Process(threads).try_build().map_err(Halt::Cluster)?.0, None),
        };
        let (caller, jobs) = Caller::new(&process);
        Ok(Workers { caller, threads: waiting.put_to_work(builders, &process, Some(jobs)), leader })
    }

    /// Works for process 0 of a cluster until it is done.
    pub fn serve(threads: usize, hosts: &Hosts, monitor: &Arc<Monitor>) -> Result<Sequel, Halt> {
        let waiting = Threads::start(threads, monitor)?;
        let (builders, follower) = cluster::follow(hosts, threads, monitor)?;
        waiting.put_to_work(builders, &Process::new(Arc::new(follower.dictionary()), monitor, threads), None);
        follower.wait()
    }

    /// Stops these workers, and has the other processes of a cluster wait for new ones.
    pub fn make_way(mut self) {
        let leader = self.leader.take();
        drop(self);
        leader.into_iter().for_each(Leader::call_again);
    }

    pub fn install(&self, plan: &Arc<Plan>, mode: Mode) -> Result<Dataflow, Halt> {
        Dataflow::new(self.caller.clone(), plan, mode)
    }

    /// Gives `free` the words that the dataflows hold, and goes on with the dictionary that it returns.
    pub fn free_values(&self, free: impl FnOnce(Held) -> Arc<Dictionary>) -> Result<(), Halt> {
        let held = self.caller.call(first::First::held)??;
        self.caller.process.replace_dictionary(free(held));
        Ok(())
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.caller.send(first::First::stop);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
