//! The store: the net effect of all accepted commits, in one file.
//!
//! A program's [`Journal`] knows what that effect is, and `file` keeps it.

#[cfg(feature = "store")]
mod file;
mod journal;

use tertium_catalog::lock;
use tertium_diagnostics::Diagnostic;

pub use journal::{Journal, Statement};

use crate::Program;
#[cfg(feature = "store")]
use crate::{Database, Error, database::Update};

/// Where a store's changes are kept.
trait Medium: Send {
    /// Returns once all of it is on disk, or with an error once none of it is.
    fn save(&mut self, revision: &Revision) -> Result<(), Diagnostic>;
}

/// What one commit makes of the store.
#[cfg_attr(not(feature = "store"), expect(dead_code, reason = "only the file reads it"))]
struct Revision<'a> {
    commit: u64,
    /// Each data clause that has changed, with whether it now counts as added, as removed, or as neither.
    clauses: Vec<(String, Option<bool>)>,
    /// All the changes to rules, if any of them is new.
    rules: Option<&'a [Statement]>,
}

pub struct Store {
    medium: Box<dyn Medium>,
    /// The number that the next commit gets if it is accepted. Rejected ones may take numbers too.
    pub next_commit: u64,
}

/// Whether a run will make commits, and so must have the store to itself.
#[cfg(feature = "store")]
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command reads without writing"))]
    Read,
    Write,
}

#[cfg(feature = "store")]
impl Program {
    /// As [`Program::live`], with the changes that a store holds on top of the program and its tables.
    /// The file is made if it is missing. Each commit that is accepted is on disk before it returns.
    pub fn live_with_store(mut self, path: impl AsRef<std::path::Path>) -> Result<Database, Error> {
        self.open_store(path.as_ref(), Access::Write)?;
        self.live()
    }

    /// Returns the number of the store's last commit. Its changes are applied when the tables are read.
    pub(crate) fn open_store(&mut self, path: &std::path::Path, access: Access) -> Result<u64, Error> {
        let (file, contents) = file::File::open(path, access, true)?;
        let name = path.to_string_lossy();
        let mut line = 1;
        // Clauses that are read together are read faster, and each is on the line that `tertium store` gives it.
        for same in contents.changes.chunk_by(|one, other| one.0 == other.0) {
            let text: String = same.iter().flat_map(|change| [change.1.as_str(), "\n"]).collect();
            let source = tertium_diagnostics::Source::new(&*name, text, line);
            line += source.text.matches('\n').count();
            self.unreplayed.push(Update { is_added: same[0].0, source, start: 0 });
        }
        self.files.push(name.into_owned());
        let store = Store { medium: Box::new(file), next_commit: contents.last_commit + 1 };
        self.settings.store = (access == Access::Write).then(|| std::sync::Arc::new(store.into()));
        Ok(contents.last_commit)
    }
}

/// Each clause that a store holds, in the order in which it is applied, with whether it is added.
#[cfg(feature = "cli")]
pub fn stored_changes(path: &std::path::Path) -> Result<Vec<(bool, String)>, Diagnostic> {
    file::File::open(path, Access::Read, false).map(|(_, contents)| contents.changes)
}

impl Program {
    /// Keeps what has changed since the last call, as one commit.
    pub(crate) fn save(&mut self) -> Result<(), Diagnostic> {
        let Some(mut store) = self.settings.store.as_deref().map(lock) else { return Ok(()) };
        let revision = self.journal.revision(store.next_commit);
        store.medium.save(&revision)?;
        store.next_commit += 1;
        self.journal.forget_touched();
        Ok(())
    }

    /// Says which number the next commit has in a stream, where rejected ones count too.
    #[cfg(feature = "cli")]
    pub(crate) fn number_commit(&self, number: u64) {
        self.settings.store.iter().for_each(|store| lock(store).next_commit = number);
    }
}
