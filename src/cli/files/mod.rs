//! Writes files: each whole or not at all, and never over one that was read.

mod drafts;

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tertium_diagnostics::{Code, Diagnostic};

pub use drafts::discard_drafts;

use drafts::Draft;

/// As many as the system follows.
const MOST_LINKS: usize = 40;

pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    let help = "check that the folder exists, has space, and may be written to";
    Diagnostic::new(Code::File, format!("cannot write this: {}", error.kind()), help)
        .in_file(path.to_string_lossy(), None)
}

/// The same for every path and link to one plain file. Nothing for a device or a pipe, which writing does not replace.
fn identity(path: &Path) -> Option<impl PartialEq + use<>> {
    let found = fs::metadata(path).ok().filter(Metadata::is_file)?;
    #[cfg(unix)]
    return Some((std::os::unix::fs::MetadataExt::dev(&found), std::os::unix::fs::MetadataExt::ino(&found)));
    #[cfg(not(unix))]
    return fs::canonicalize(path).ok().zip(Some(found.len()));
}

/// Refuses outputs of which one is an input, or two are one file.
pub fn spare_inputs(outputs: &[PathBuf], inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let mut taken: Vec<_> = inputs.iter().filter_map(|input| Some((identity(input)?, input, "reads"))).collect();
    for (file, output) in outputs.iter().filter_map(|output| Some((identity(output)?, output))) {
        if let Some((_, other, verb)) = taken.iter().find(|other| other.0 == file) {
            let message = format!("this output would replace `{}`, which the command {verb}", other.display());
            let fault = Diagnostic::new(Code::File, message, "write to another place; nothing has been written");
            return Err(fault.in_file(output.to_string_lossy(), None));
        }
        taken.push((file, output, "also writes"));
    }
    Ok(())
}

/// The file that a path leads to, which need not exist. Nothing, if it is one that is open already, like `/dev/stdout`.
fn behind_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = folder_of(&path);
        if fs::canonicalize(folder).is_ok_and(|folder| folder.starts_with("/proc") || folder == Path::new("/dev/fd")) {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(Some(path)),
        }
    }
    Err(io::Error::new(io::ErrorKind::InvalidInput, "too many links"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What becomes of a link at the path that is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    /// For a path that the user gave.
    Followed,
    /// For a name that the command chose, where a link could lead it to a file that the user never meant.
    Replaced,
}

/// A plain file is written beside its place, synced, and then renamed.
pub fn write_whole(
    path: &Path,
    link: Link,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out).and_then(|()| out.flush())
    };
    let attempt = || {
        let is_replaced = link == Link::Replaced && path.is_symlink();
        let old = fs::metadata(path).ok().filter(|_| !is_replaced);
        let target = if is_replaced { Some(path.to_owned()) } else { behind_links(path)? };
        // A device or a pipe must be written to, never replaced.
        let Some(target) = target.filter(|_| old.as_ref().is_none_or(Metadata::is_file)) else {
            return fill(&File::options().append(true).open(path)?);
        };
        let draft = Draft::new(folder_of(&target), old.as_ref())?;
        fill(draft.file())?;
        draft.replace(&target)?;
        // Not every system can sync a folder, and the file is in place by now.
        let _ = File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
        Ok(())
    };
    attempt().map_err(|error| unwritable(path, &error))
}
