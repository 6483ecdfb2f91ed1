//! A connection between two processes. With a secret, both prove that they hold it, and all that follows is encrypted.
//!
//! That is the Noise protocol framework's pattern `NNpsk0`, as the crate `snow` has it.

use std::io::{self, Cursor, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use snow::params::HashChoice;
use snow::resolvers::{CryptoResolver, DefaultResolver};
use snow::{HandshakeState, StatelessTransportState};

const PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2s";
/// What each end says first, without a secret and with one.
const OPEN: [u8; 8] = *b"tertium1";
const SEALED: [u8; 8] = *b"tertiumS";
/// Noise's limit for a message, of which this much is its tag.
const FRAME_BYTES: usize = u16::MAX as usize;
const TAG_BYTES: usize = 16;

/// The hash of what the user gave.
#[derive(Clone)]
pub struct Secret([u8; 32]);

impl Secret {
    pub fn new(bytes: &[u8]) -> Self {
        let (mut hash, mut key) =
            (DefaultResolver.resolve_hash(&HashChoice::Blake2s).expect("its feature is on"), [0; 32]);
        hash.input(bytes);
        hash.result(&mut key);
        Secret(key)
    }
}

pub struct Channel {
    pub socket: TcpStream,
    keys: Option<Arc<Keys>>,
    /// What has been decrypted, and how much of it has been read.
    opened: Cursor<Vec<u8>>,
    frame: Vec<u8>,
}

/// Copies of a channel share these, so that no number is ever used twice.
struct Keys {
    state: StatelessTransportState,
    sent: AtomicU64,
    received: AtomicU64,
}

fn refused(cause: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, cause)
}

fn read_frame(mut socket: &TcpStream, frame: &mut Vec<u8>) -> io::Result<()> {
    let mut length = [0; 2];
    socket.read_exact(&mut length)?;
    frame.resize(u16::from_be_bytes(length).into(), 0);
    socket.read_exact(frame)
}

/// `seal` fills the frame, and says how far.
fn write_frame(
    mut socket: &TcpStream,
    frame: &mut Vec<u8>,
    room: usize,
    seal: impl FnOnce(&mut [u8]) -> Result<usize, snow::Error>,
) -> io::Result<()> {
    frame.resize(2 + room, 0);
    let length = seal(&mut frame[2..]).map_err(|error| io::Error::other(error.to_string()))?;
    frame[..2].copy_from_slice(&(length as u16).to_be_bytes());
    socket.write_all(&frame[..2 + length])
}

fn shake_hands(socket: &TcpStream, Secret(key): &Secret, is_caller: bool) -> io::Result<StatelessTransportState> {
    let start = || -> Result<HandshakeState, snow::Error> {
        let builder = snow::Builder::new(PATTERN.parse()?).prologue(&SEALED)?.psk(0, key)?;
        if is_caller { builder.build_initiator() } else { builder.build_responder() }
    };
    let (mut state, mut frame) = (start().map_err(|error| io::Error::other(error.to_string()))?, Vec::new());
    let other_secret = || refused("has another secret; give every process the same --secret-file");
    while !state.is_handshake_finished() {
        if state.is_my_turn() {
            write_frame(socket, &mut frame, 128, |room| state.write_message(&[], room))?;
        } else {
            read_frame(socket, &mut frame).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => other_secret(),
                _ => error,
            })?;
            state.read_message(&frame, &mut []).map_err(|_| other_secret())?;
        }
    }
    state.into_stateless_transport_mode().map_err(|_| other_secret())
}

impl Channel {
    /// A first message can be replayed, so the caller has proved nothing until something has been read from it.
    pub fn open(mut socket: TcpStream, secret: Option<&Secret>, is_caller: bool) -> io::Result<Self> {
        let mut theirs = [0; 8];
        socket.set_nodelay(true)?;
        socket.write_all(if secret.is_some() { &SEALED } else { &OPEN })?;
        socket.read_exact(&mut theirs)?;
        let state = match (secret, theirs) {
            (None, OPEN) => None,
            (Some(secret), SEALED) => Some(shake_hands(&socket, secret, is_caller)?),
            (None, SEALED) => return Err(refused("asks for a secret; give every process the same --secret-file")),
            (Some(_), OPEN) => return Err(refused("has no secret; give every process the same --secret-file")),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        };
        let keys = state.map(|state| Arc::new(Keys { state, sent: 0.into(), received: 0.into() }));
        Ok(Channel { socket, keys, opened: Cursor::default(), frame: Vec::new() })
    }

    /// Only one of the copies may read, and one write. All that has come must have been read.
    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(Channel {
            socket: self.socket.try_clone()?,
            keys: self.keys.clone(),
            opened: Cursor::default(),
            frame: Vec::new(),
        })
    }
}

impl Read for Channel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(keys) = &self.keys else { return self.socket.read(buffer) };
        while self.opened.position() == self.opened.get_ref().len() as u64 {
            read_frame(&self.socket, &mut self.frame)?;
            let mut plain = std::mem::take(&mut self.opened).into_inner();
            plain.resize(self.frame.len(), 0);
            let length = keys.state.read_message(keys.received.fetch_add(1, Relaxed), &self.frame, &mut plain);
            plain.truncate(length.map_err(|_| refused("sent something that was changed on its way"))?);
            self.opened = Cursor::new(plain);
        }
        self.opened.read(buffer)
    }
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(keys) = &self.keys else { return self.socket.write(bytes) };
        let part = &bytes[..bytes.len().min(FRAME_BYTES - TAG_BYTES)];
        let seal = |room: &mut [u8]| keys.state.write_message(keys.sent.fetch_add(1, Relaxed), part, room);
        write_frame(&self.socket, &mut self.frame, part.len() + TAG_BYTES, seal).map(|()| part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
