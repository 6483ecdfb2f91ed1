//! The control link: one line of JSON from a follower, then one in answer from process 0.

use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tertium_catalog::{Authority, Dictionary, Entries, lock};
use tertium_plan::Value;

use super::channel::Channel;
use super::{Hosts, broken};
use crate::dataflow::Process;
use crate::monitor::{Halt, Monitor};

const HEARTBEAT: Duration = Duration::from_millis(50);

#[derive(Serialize, Deserialize)]
enum Request {
    Beat,
    Entries { range: Range<usize>, wanted: Option<Value> },
    Halted(Halt),
}

#[derive(Serialize, Deserialize)]
enum Answer {
    GoOn,
    Entries(Entries),
    Ended(Result<Sequel, Halt>),
}

/// What a process is to do once its workers are done.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Sequel {
    Exit,
    /// A commit has passed a limit, and new workers will take the next.
    JoinAgain,
}

struct Line {
    reader: BufReader<Channel>,
    peer: String,
}

impl Line {
    fn new(channel: Channel, hosts: &Hosts, peer: usize) -> Self {
        let _ = channel.socket.set_read_timeout(Some(hosts.patience));
        let _ = channel.socket.set_write_timeout(Some(hosts.patience));
        Line { reader: BufReader::new(channel), peer: hosts.name(peer) }
    }

    fn send(&mut self, message: &impl Serialize) -> Result<(), Halt> {
        let line = serde_json::to_string(message).unwrap_or_default() + "\n";
        self.reader.get_mut().write_all(line.as_bytes()).map_err(|error| broken(&self.peer, &error))
    }

    fn receive<T: DeserializeOwned>(&mut self) -> Result<T, Halt> {
        let mut line = String::new();
        let read = self.reader.read_line(&mut line).and_then(|_| Ok(serde_json::from_str(&line)?));
        read.map_err(|error| broken(&self.peer, &error))
    }
}

/// Answers the followers until it is dropped, and then tells them how the run ended.
pub struct Leader {
    /// Absent while the run goes on.
    end: Arc<OnceLock<Sequel>>,
    threads: Vec<JoinHandle<()>>,
}

impl Leader {
    pub fn start(hosts: &Hosts, sockets: Vec<(usize, Channel)>, process: &Arc<Process>) -> Result<Self, Halt> {
        let mut leader = Leader { end: Arc::default(), threads: Vec::new() };
        for (peer, socket) in sockets {
            let (line, process, end) = (Line::new(socket, hosts, peer), process.clone(), leader.end.clone());
            let work = move || answer(line, &process, &end).unwrap_or_else(|fault| process.monitor.halt(fault));
            leader
                .threads
                .push(std::thread::Builder::new().spawn(work).map_err(|error| Halt::NoThread(error.to_string()))?);
        }
        Ok(leader)
    }

    pub fn call_again(self) {
        self.end.get_or_init(|| Sequel::JoinAgain);
    }
}

fn answer(mut line: Line, process: &Process, end: &OnceLock<Sequel>) -> Result<(), Halt> {
    let monitor = &process.monitor;
    loop {
        let answer = match line.receive()? {
            Request::Entries { range, wanted } => Answer::Entries(process.dictionary().entries(range, wanted.as_ref())),
            Request::Halted(reason) => {
                monitor.halt(reason);
                Answer::GoOn
            }
            Request::Beat if end.get() == Some(&Sequel::JoinAgain) => {
                return line.send(&Answer::Ended(Ok(Sequel::JoinAgain)));
            }
            Request::Beat if end.get().is_some() || monitor.check().is_err_and(|halt| !halt.is_limit()) => {
                return line.send(&Answer::Ended(monitor.check().map(|()| Sequel::Exit)));
            }
            Request::Beat => Answer::GoOn,
        };
        line.send(&answer)?;
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        self.end.get_or_init(|| Sequel::Exit);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

#[derive(Clone)]
pub struct Follower {
    line: Arc<Mutex<Line>>,
    monitor: Arc<Monitor>,
}

impl Follower {
    pub fn start(hosts: &Hosts, socket: Channel, monitor: &Arc<Monitor>) -> Result<Self, Halt> {
        let follower =
            Follower { line: Arc::new(Mutex::new(Line::new(socket, hosts, 0))), monitor: Arc::clone(monitor) };
        // Process 0 answers once everyone has joined it.
        follower.ask(&Request::Entries { range: 0..0, wanted: None })?;
        Ok(follower)
    }

    /// A copy of process 0's, which grows on demand.
    pub fn dictionary(&self) -> Dictionary {
        Dictionary::following(Arc::new(Mutex::new(self.clone())))
    }

    fn ask(&self, request: &Request) -> Result<Answer, Halt> {
        let mut line = lock(&self.line);
        line.send(request)?;
        line.receive()
    }

    /// Blocks until process 0 says that the run is over, or is lost.
    pub fn wait(self) -> Result<Sequel, Halt> {
        let outcome = self.beat();
        // The workers here have nobody left to work for.
        self.monitor.halt(Halt::Cancelled);
        outcome
    }

    fn beat(&self) -> Result<Sequel, Halt> {
        loop {
            if let Err(reason) = self.monitor.check() {
                self.ask(&Request::Halted(reason))?;
            }
            if let Answer::Ended(outcome) = self.ask(&Request::Beat)? {
                return outcome;
            }
            std::thread::sleep(HEARTBEAT);
        }
    }
}

impl Authority for Follower {
    fn fetch(&mut self, range: Range<usize>, wanted: Option<Value>) -> Option<Entries> {
        match self.ask(&Request::Entries { range, wanted }) {
            Ok(Answer::Entries(entries)) => return Some(entries),
            Ok(_) => self.monitor.halt(Halt::Cancelled),
            Err(fault) => self.monitor.halt(fault),
        }
        None
    }
}
