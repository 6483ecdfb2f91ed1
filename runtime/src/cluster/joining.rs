//! Connects every pair of processes, in bounded time, and checks that they run the same plan.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::{Hosts, broken};
use crate::monitor::{Halt, Monitor};

const MAGIC: u64 = u64::from_be_bytes(*b"tertium1");
const RETRY: Duration = Duration::from_millis(20);

/// How long one attempt may take. It bounds the delay that a stray connection can cause.
const ATTEMPT: Duration = Duration::from_secs(2);

pub struct Links {
    /// To each other process.
    pub data: Vec<Option<TcpStream>>,
    /// From process 0 to each other process, or from another to process 0.
    pub control: Vec<(usize, TcpStream)>,
}

/// What each end of a new link says first.
#[derive(Clone, Copy)]
struct Greeting {
    process: usize,
    is_control: bool,
    processes: usize,
    threads: usize,
    fingerprint: u64,
}

impl Greeting {
    fn write(self, mut socket: &TcpStream) -> io::Result<()> {
        let fields = [
            MAGIC,
            self.process as u64,
            self.is_control.into(),
            self.processes as u64,
            self.threads as u64,
            self.fingerprint,
        ];
        socket.set_nodelay(true)?;
        socket.write_all(&fields.map(u64::to_be_bytes).concat())
    }

    fn read(mut socket: &TcpStream, patience: Duration) -> io::Result<Greeting> {
        let mut fields = [[0; 8]; 6];
        socket.set_nonblocking(false)?;
        socket.set_read_timeout(Some(patience))?;
        socket.read_exact(fields.as_flattened_mut())?;
        socket.set_read_timeout(None)?;
        let [MAGIC, process, is_control, processes, threads, fingerprint] = fields.map(u64::from_be_bytes) else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let [process, processes, threads] = [process, processes, threads].map(|field| field as usize);
        Ok(Greeting { process, is_control: is_control == 1, processes, threads, fingerprint })
    }

    fn accept(self, other: Greeting) -> Result<(), Halt> {
        let cause = if other.processes != self.processes {
            format!(
                "it counts {} processes, not {}; give every process the same hosts file",
                other.processes, self.processes
            )
        } else if other.fingerprint != self.fingerprint {
            "it has a different program, options or release".to_owned()
        } else if other.threads != self.threads {
            format!("it has {} workers, not {}; give every process the same --workers", other.threads, self.threads)
        } else {
            return Ok(());
        };
        Err(Halt::Cluster(format!("refused to join process {}: {cause}", other.process)))
    }
}

/// Each process calls those before it in the list, and is called by those after it.
pub fn join(hosts: &Hosts, threads: usize, monitor: &Monitor) -> Result<Links, Halt> {
    let (me, processes) = (hosts.process, hosts.addresses.len());
    let mine = Greeting { process: me, is_control: false, processes, threads, fingerprint: hosts.fingerprint };
    let listener =
        TcpListener::bind(&hosts.addresses[me]).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener = listener.map_err(|error| {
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
        let answer =
            Greeting { is_control, ..mine }.write(&socket).and_then(|()| Greeting::read(&socket, hosts.patience));
        let theirs = answer.map_err(|error| broken(&hosts.name(peer), &error))?;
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
        let absent =
            (me + 1..processes).filter(|&peer| links.data[peer].is_none()).map(|peer| hosts.name(peer)).join(" and ");
        if absent.is_empty() {
            return Ok(links);
        }
        let caller = listener.accept().and_then(|(socket, _)| Ok((Greeting::read(&socket, ATTEMPT)?, socket)));
        let Ok((theirs, socket)) = caller else {
            wait_for(absent)?;
            continue;
        };
        let _ = mine.write(&socket);
        mine.accept(theirs)?;
        if !(me + 1..processes).contains(&theirs.process) || links.data[theirs.process].is_some() {
            return Err(Halt::Cluster(format!(
                "two processes claim to be process {}; give each its own --process",
                theirs.process
            )));
        }
        links.keep(theirs.process, theirs.is_control, socket);
    }
}

impl Links {
    fn keep(&mut self, peer: usize, is_control: bool, socket: TcpStream) {
        if is_control { self.control.push((peer, socket)) } else { self.data[peer] = Some(socket) }
    }
}

fn call(address: &str) -> io::Result<TcpStream> {
    let mut attempts = address.to_socket_addrs()?.map(|address| TcpStream::connect_timeout(&address, ATTEMPT));
    attempts.find(Result::is_ok).unwrap_or_else(|| Err(io::ErrorKind::NotConnected.into()))
}
