//! The control link: one line of JSON from a follower, then one in answer from process 0.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tertium_plan::Value;

use super::{Hosts, broken};
use crate::monitor::{Halt, Monitor, lock};
use crate::rows::{Authority, Symbols};

const HEARTBEAT: Duration = Duration::from_millis(50);
const ENTRIES_PER_ANSWER: usize = 100_000;

#[derive(Serialize, Deserialize)]
enum Request {
    Beat,
    Symbols { known: usize, wanted: Option<Value> },
    Halted(Halt),
}

#[derive(Serialize, Deserialize)]
enum Answer {
    GoOn,
    Symbols(Vec<Value>),
    Ended(Result<(), Halt>),
}

struct Line {
    reader: BufReader<TcpStream>,
    peer: String,
}

impl Line {
    fn new(socket: TcpStream, hosts: &Hosts, peer: usize) -> Self {
        let _ = socket.set_read_timeout(Some(hosts.patience));
        let _ = socket.set_write_timeout(Some(hosts.patience));
        Line { reader: BufReader::new(socket), peer: hosts.name(peer) }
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
    is_over: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Leader {
    pub fn start(
        hosts: &Hosts,
        sockets: Vec<(usize, TcpStream)>,
        symbols: &Arc<Symbols>,
        monitor: &Arc<Monitor>,
    ) -> Self {
        let is_over = Arc::new(AtomicBool::new(false));
        let threads = sockets.into_iter().map(|(peer, socket)| {
            let (line, symbols, monitor, is_over) =
                (Line::new(socket, hosts, peer), symbols.clone(), monitor.clone(), is_over.clone());
            std::thread::spawn(move || {
                answer(line, &symbols, &monitor, &is_over).unwrap_or_else(|fault| monitor.halt(fault))
            })
        });
        Leader { threads: threads.collect(), is_over }
    }
}

fn answer(mut line: Line, symbols: &Symbols, monitor: &Monitor, is_over: &AtomicBool) -> Result<(), Halt> {
    loop {
        let answer = match line.receive()? {
            Request::Symbols { known, wanted } => {
                wanted.map(|value| symbols.word(&value));
                Answer::Symbols(symbols.entries_from(known, ENTRIES_PER_ANSWER))
            }
            Request::Halted(reason) => {
                monitor.halt(reason);
                Answer::GoOn
            }
            Request::Beat if is_over.load(Relaxed) || monitor.is_halted() => {
                return line.send(&Answer::Ended(monitor.check()));
            }
            Request::Beat => Answer::GoOn,
        };
        line.send(&answer)?;
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        self.is_over.store(true, Relaxed);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

#[derive(Clone)]
pub struct Follower {
    line: Arc<Mutex<Line>>,
    monitor: Arc<Monitor>,
}

impl Follower {
    pub fn start(hosts: &Hosts, socket: TcpStream, symbols: &Symbols, monitor: &Arc<Monitor>) -> Result<Self, Halt> {
        let follower =
            Follower { line: Arc::new(Mutex::new(Line::new(socket, hosts, 0))), monitor: Arc::clone(monitor) };
        // Process 0 answers once everyone has joined it.
        follower.ask(&Request::Symbols { known: usize::MAX / 2, wanted: None })?;
        symbols.follow(Box::new(follower.clone()));
        Ok(follower)
    }

    fn ask(&self, request: &Request) -> Result<Answer, Halt> {
        let mut line = lock(&self.line);
        line.send(request)?;
        line.receive()
    }

    /// Blocks until process 0 says that the run is over, or is lost.
    pub fn wait(self) -> Result<(), Halt> {
        let outcome = self.beat();
        // The workers here have nobody left to work for.
        self.monitor.halt(Halt::Cancelled);
        outcome
    }

    fn beat(&self) -> Result<(), Halt> {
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
    fn fetch(&mut self, known: usize, wanted: Option<Value>) -> Option<Vec<Value>> {
        match self.ask(&Request::Symbols { known, wanted }) {
            Ok(Answer::Symbols(entries)) => return Some(entries),
            Ok(_) => self.monitor.halt(Halt::Cancelled),
            Err(fault) => self.monitor.halt(fault),
        }
        None
    }
}
