//! Takes calls. Each caller is heard on a thread of its own, so that no stranger can keep another waiting.

use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use tertium_catalog::lock;

use super::Hosts;
use super::channel::Channel;
use super::greeting::Greeting;

/// Past this many callers who have not finished their greeting, the one who came first is turned away.
const MOST_HEARD: usize = 200;

pub struct Door {
    listener: TcpListener,
    hosts: Arc<Hosts>,
    mine: Greeting,
    heard: VecDeque<Heard>,
    admitted: (Sender<Admitted>, Receiver<Admitted>),
}

type Admitted = (Greeting, Channel);

struct Heard {
    /// A copy of the socket, which the thread takes away once it knows who calls.
    socket: Arc<Mutex<Option<TcpStream>>>,
}

impl Drop for Heard {
    fn drop(&mut self) {
        lock(&self.socket).take().into_iter().for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
    }
}

impl Door {
    pub fn open(hosts: &Hosts, mine: Greeting) -> io::Result<Self> {
        let listener = TcpListener::bind(&hosts.addresses[hosts.process])?;
        listener.set_nonblocking(true)?;
        Ok(Door { listener, hosts: Arc::new(hosts.clone()), mine, heard: VecDeque::new(), admitted: channel() })
    }

    /// A caller who has greeted as a process does, if there is one.
    pub fn next(&mut self) -> Option<Admitted> {
        for _ in 0..MOST_HEARD / 4 {
            let Ok((socket, _)) = self.listener.accept() else { break };
            // A caller for whom there is no thread is turned away.
            drop(self.hear(socket));
        }
        self.admitted.1.try_recv().ok()
    }

    fn hear(&mut self, socket: TcpStream) -> io::Result<()> {
        let copy = Arc::new(Mutex::new(Some(socket.try_clone()?)));
        self.heard.retain(|heard| lock(&heard.socket).is_some());

        if self.heard.len() == MOST_HEARD {
            self.heard.pop_front();
        }
        self.heard.push_back(Heard { socket: Arc::clone(&copy) });
        let (hosts, mine, admit) = (Arc::clone(&self.hosts), self.mine, self.admitted.0.clone());
        let greet = move || {
            socket.set_nonblocking(false)?;
            let mut channel = Channel::open(socket, hosts.secret.as_ref(), false)?;
            let theirs = Greeting::read(&mut channel)?;
            mine.write(&mut channel).map(|()| (theirs, channel))
        };
        let hear = move || {
            let greeted: io::Result<Admitted> = greet();
            let is_still_wanted = lock(&copy).take().is_some();
            greeted.into_iter().filter(|_| is_still_wanted).for_each(|admitted| drop(admit.send(admitted)));
        };
        std::thread::Builder::new().spawn(hear).map(drop)
    }
}
