//! Several processes, joined by timely's own networking.
//!
//! Beside timely's links, each process has a control link to process 0. It carries copies of the
//! dictionary, heartbeats, and the word that the run is over.

mod channel;
mod control;
mod door;
mod greeting;
mod joining;
mod link;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

pub use channel::Secret;
pub use control::{Leader, Sequel};

use crate::dataflow::Process;
use crate::monitor::{Halt, Monitor};
use channel::Channel;
use control::Follower;
use link::Link;

#[derive(Clone)]
pub struct Hosts {
    /// One `host:port` for each process.
    pub addresses: Vec<String>,
    pub process: usize,
    /// Equal only for processes that compiled the same program in the same way.
    pub fingerprint: u64,
    /// How long to wait for a process that has not come, or has gone silent.
    pub patience: Duration,
    pub secret: Option<Secret>,
}

impl Hosts {
    fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.addresses[process])
    }
}

/// What a failed read or write says about the process at the other end.
fn broken(peer: &str, error: &io::Error) -> Halt {
    let what = match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => "stopped answering",
        io::ErrorKind::InvalidData => "does not speak Tertium's protocol",
        io::ErrorKind::PermissionDenied => &error.to_string(),
        _ => "went away",
    };
    Halt::Cluster(format!("{peer} {what}"))
}

pub fn lead(hosts: &Hosts, process: &Arc<Process>) -> Result<(Vec<AllocatorBuilder>, Leader), Halt> {
    let links = joining::join(hosts, process.threads, &process.monitor)?;
    let leader = Leader::start(hosts, links.control, process)?;
    Ok((network(hosts, process.threads, links.data, &process.monitor)?, leader))
}

pub fn follow(
    hosts: &Hosts,
    threads: usize,
    monitor: &Arc<Monitor>,
) -> Result<(Vec<AllocatorBuilder>, Follower), Halt> {
    let mut links = joining::join(hosts, threads, monitor)?;
    let follower = Follower::start(hosts, links.control.remove(0).1, monitor)?;
    Ok((network(hosts, threads, links.data, monitor)?, follower))
}

fn network(
    hosts: &Hosts,
    threads: usize,
    sockets: Vec<Option<Channel>>,
    monitor: &Arc<Monitor>,
) -> Result<Vec<AllocatorBuilder>, Halt> {
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
    let links =
        sockets.into_iter().enumerate().map(|(peer, socket)| Some(Link::new(socket?, hosts.name(peer), monitor)));
    let (builders, guard) = initialize_networking_from_sockets(local, links.collect(), hosts.process, threads, hooks)
        .map_err(|error| Halt::Cluster(format!("cannot start the network: {error}")))?;
    // Dropping the guard would wait for every peer, dead ones included.
    std::mem::forget(guard);
    Ok(builders.into_iter().map(AllocatorBuilder::Tcp).collect())
}
