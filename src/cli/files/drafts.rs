//! Files that are being written. None is left behind by a failure, or by a signal that can be caught.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use tempfile::NamedTempFile;
use tertium_catalog::lock;

/// Held while a draft is made or renamed, so that whoever ends the process sees each draft or none.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Dropping it removes the file.
pub struct Draft(NamedTempFile);

impl Draft {
    /// It gets the permissions and the owner of the file that it will replace, or else the usual ones.
    pub fn new(folder: &Path, old: Option<&Metadata>) -> io::Result<Self> {
        #[cfg(unix)]
        signals::catch()?;
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if old.is_some() {
            // Nobody may open it before it has the old file's permissions.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let mut drafts = lock(&DRAFTS);
        let file = tempfile::Builder::new().prefix(".tertium").make_in(folder, |name| options.open(name))?;
        drafts.push(file.path().to_owned());
        if let Some(old) = old {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                // Only a privileged user can give a file away, but any member can give it to a group.
                let _ = fchown(file.as_file(), Some(old.uid()), Some(old.gid()))
                    .or_else(|_| fchown(file.as_file(), None, Some(old.gid())));
            }
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Draft(file))
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn replace(self, target: &Path) -> io::Result<()> {
        self.file().sync_all()?;
        let mut drafts = lock(&DRAFTS);
        drafts.retain(|draft| draft != self.0.path());
        self.0.persist(target).map(drop).map_err(|failure| failure.error)
    }
}

/// For a process that is about to end. No other draft can be made while the guard lives.
pub fn discard_drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    let drafts = lock(&DRAFTS);
    drafts.iter().for_each(|draft| drop(fs::remove_file(draft)));
    drafts
}

#[cfg(unix)]
mod signals {
    use std::io;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use signal_hook::consts::*;

    const FATAL: [i32; 9] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM];

    /// From the first call on, a signal that would end the process has the drafts removed first.
    pub fn catch() -> io::Result<()> {
        static IS_CAUGHT: AtomicBool = AtomicBool::new(false);
        if IS_CAUGHT.swap(true, Relaxed) {
            return Ok(());
        }
        // With this one caught, a write past the limit on file size fails like any other.
        signal_hook::flag::register(SIGXFSZ, Default::default())?;
        let ignored = ignored();
        let mut signals =
            signal_hook::iterator::Signals::new(FATAL.iter().filter(|&signal| ignored >> (signal - 1) & 1 == 0))?;
        let wait = move || {
            for signal in signals.forever() {
                let _no_more_drafts = super::discard_drafts();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        };
        std::thread::Builder::new().spawn(wait).map(drop)
    }

    /// The signals that must stay ignored, as under `nohup`, as bits. Only Linux tells.
    fn ignored() -> u64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
    }
}
