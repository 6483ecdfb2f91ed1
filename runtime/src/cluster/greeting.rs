//! What each end of a new link says of itself.

use std::io::{self, Read, Write};

use crate::monitor::Halt;

#[derive(Clone, Copy)]
pub struct Greeting {
    pub process: usize,
    pub is_control: bool,
    pub processes: usize,
    pub threads: usize,
    pub fingerprint: u64,
}

impl Greeting {
    pub fn write(self, channel: &mut impl Write) -> io::Result<()> {
        let fields =
            [self.process as u64, self.is_control.into(), self.processes as u64, self.threads as u64, self.fingerprint];
        channel.write_all(&fields.map(u64::to_be_bytes).concat())
    }

    pub fn read(channel: &mut impl Read) -> io::Result<Greeting> {
        let mut fields = [[0; 8]; 5];
        channel.read_exact(fields.as_flattened_mut())?;
        let [process, is_control, processes, threads, fingerprint] = fields.map(u64::from_be_bytes);
        let [process, processes, threads] = [process, processes, threads].map(|field| field as usize);
        Ok(Greeting { process, is_control: is_control == 1, processes, threads, fingerprint })
    }

    pub fn accept(self, other: Greeting) -> Result<(), Halt> {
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
