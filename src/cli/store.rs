//! `--store` and `tertium store`.

use std::io::{BufWriter, Write};
use std::path::Path;

use super::outcome::Outcome;
use crate::Program;
use crate::store::{Access, stored_changes};

/// Returns the number of the last commit that was accepted.
pub fn open(program: &mut Program, path: Option<&Path>, access: Access) -> Outcome<u64> {
    let Some(path) = path else { return Ok(0) };
    // A limit on the size of files then fails the write, and does not end the process.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default())?;
    Ok(program.open_store(path, access)?)
}

pub fn print(path: &Path) -> Outcome {
    let (changes, mut out) = (stored_changes(path)?, BufWriter::new(std::io::stdout().lock()));
    changes.iter().try_for_each(|(is_added, text)| writeln!(out, "{}{text}", if *is_added { '+' } else { '-' }))?;
    if !changes.is_empty() {
        writeln!(out, "commit.")?;
    }
    Ok(out.flush()?)
}
