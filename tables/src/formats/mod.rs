//! A reader for each format.

mod delimited;
mod fields;
mod jsonl;
#[cfg(feature = "formats")]
mod parquet;
#[cfg(feature = "formats")]
mod sqlite;
#[cfg(feature = "formats")]
mod xlsx;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use tertium_diagnostics::Diagnostic;
use tertium_plan::{TableFormat, TableOptions};

use crate::file::split_name;
use crate::input::Input;
use crate::job::{Job, Part};

const SQLITE_SIGNATURE: &[u8] = b"SQLite format 3\0";

pub fn of(path: &str, input: &Input, options: &TableOptions) -> TableFormat {
    let extension = split_name(path).1;
    // Text files are named `.db` too.
    let is_text = extension == "db" && options.table.is_none() && !input.starts_with(SQLITE_SIGNATURE);
    options.format.or(TableFormat::named(&extension).filter(|_| !is_text)).unwrap_or(TableFormat::Csv)
}

pub fn read(job: &Job) -> Result<Part, Diagnostic> {
    #[cfg(feature = "formats")]
    let unpacked = || job.input.clone().unpacked(&|| job.watcher.is_halted());
    match job.request.format() {
        TableFormat::Csv | TableFormat::Tsv | TableFormat::Facts => delimited::read(job),
        TableFormat::Jsonl => jsonl::read(job),
        #[cfg(not(feature = "formats"))]
        _ => Err(job.in_file(Diagnostic::new(
            tertium_diagnostics::Code::File,
            "this build cannot read Parquet, SQLite or xlsx",
            "turn on the feature `formats` of the crate `tertium`",
        ))),
        #[cfg(feature = "formats")]
        TableFormat::Parquet => parquet::read(&Job { input: &unpacked()?, ..*job }),
        #[cfg(feature = "formats")]
        TableFormat::Sqlite => sqlite::read(job),
        #[cfg(feature = "formats")]
        TableFormat::Xlsx => xlsx::read(&Job { input: &unpacked()?, ..*job }),
    }
}

/// Runs another crate's decoder, which may panic on damaged bytes. Gives nothing if it does, and prints nothing.
fn decoding<T>(decode: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                report(panic);
            }
        }));
    });
    let was_decoding = IS_DECODING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(was_decoding);
    outcome.ok()
}
