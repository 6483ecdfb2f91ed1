//! Connects every pair of processes, in bounded time, and checks that they run the same plan.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::channel::Channel;
use super::door::Door;
use super::greeting::Greeting;
use super::{Hosts, broken};
use crate::monitor::{Halt, Monitor};

const RETRY: Duration = Duration::from_millis(5);

/// How long one attempt to connect may take.
const ATTEMPT: Duration = Duration::from_secs(2);

pub struct Links {
    /// To each other process.
    pub data: Vec<Option<Channel>>,
    /// From process 0 to each other process, or from another to process 0.
    pub control: Vec<(usize, Channel)>,
}

/// Each process calls those before it in the list, and is called by those after it.
pub fn join(hosts: &Hosts, threads: usize, monitor: &Monitor) -> Result<Links, Halt> {
    let (me, processes) = (hosts.process, hosts.addresses.len());
    let mine = Greeting { process: me, is_control: false, processes, threads, fingerprint: hosts.fingerprint };
    let mut door = Door::open(hosts, mine).map_err(|error| {
        Halt::Cluster(format!("cannot listen as {}: {error}; check that line of the hosts file", hosts.name(me)))
    })?;
    let started = Instant::now();
    let wait_for = |absent: String| {
        monitor.work_on(format!("joining {absent}").into());
        monitor.check()?;
        std::thread::sleep(RETRY);
        let seconds = hosts.patience.as_secs_f64();
        let late = || Halt::Cluster(format!("{absent} did not join within {seconds} s"));
        (started.elapsed() < hosts.patience).then_some(()).ok_or_else(late)
    };
    let mut links = Links { data: (0..processes).map(|_| None).collect(), control: Vec::new() };
    for (peer, is_control) in (me > 0).then_some((0, true)).into_iter().chain((0..me).map(|peer| (peer, false))) {
        let socket = loop {
            match call(&hosts.addresses[peer]) {
                Ok(socket) => break socket,
                Err(_) => wait_for(hosts.name(peer))?,
            }
        };
        let greet = || {
            socket.set_read_timeout(Some(hosts.patience))?;
            let mut channel = Channel::open(socket, hosts.secret.as_ref(), true)?;
            Greeting { is_control, ..mine }.write(&mut channel)?;
            let theirs = Greeting::read(&mut channel)?;
            channel.socket.set_read_timeout(None).map(|()| (theirs, channel))
        };
        let (theirs, socket) = greet().map_err(|error| broken(&hosts.name(peer), &error))?;
        mine.accept(theirs)?;
        if theirs.process != peer {
            return Err(Halt::Cluster(format!(
                "process {} answered in place of {}; give every process the same hosts file",
                theirs.process,
                hosts.name(peer)
            )));
        }
        links.keep(peer, is_control, socket);
    }
    loop {
        let absent = (me + 1..processes)
            .filter(|&peer| links.data[peer].is_none() || me == 0 && links.control.iter().all(|it| it.0 != peer))
            .map(|peer| hosts.name(peer))
            .join(" and ");
        if absent.is_empty() {
            return Ok(links);
        }
        let Some((theirs, socket)) = door.next() else {
            wait_for(absent)?;
            continue;
        };

        mine.accept(theirs)?;
        if !(me + 1..processes).contains(&theirs.process) || !theirs.is_control && links.data[theirs.process].is_some()
        {
            return Err(Halt::Cluster(format!(
                "two processes claim to be process {}; give each its own --process",
                theirs.process
            )));
        }
        links.keep(theirs.process, theirs.is_control, socket);
    }
}

impl Links {
    fn keep(&mut self, peer: usize, is_control: bool, socket: Channel) {
        if is_control { self.control.push((peer, socket)) } else { self.data[peer] = Some(socket) }
    }
}

fn call(address: &str) -> io::Result<TcpStream> {
    let mut attempts = address.to_socket_addrs()?.map(|address| TcpStream::connect_timeout(&address, ATTEMPT));
    attempts.find(Result::is_ok).unwrap_or_else(|| Err(io::ErrorKind::NotConnected.into()))
}
