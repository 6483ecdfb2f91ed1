//! A reader for each format.

mod delimited;
mod fields;
mod jsonl;
mod parquet;
mod sqlite;
mod xlsx;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use tertium_diagnostics::Diagnostic;
use tertium_plan::{TableFormat, TableOptions};

use crate::file::split_name;
use crate::input::Input;
use crate::job::{Job, Part};

pub fn of(path: &str, input: &Input, options: &TableOptions) -> TableFormat {
    let extension = split_name(path).1;
    // Text files are named `.db` too.
    let is_text = extension == "db" && options.table.is_none() && !input.starts_with(sqlite::SIGNATURE);
    options.format.or(TableFormat::named(&extension).filter(|_| !is_text)).unwrap_or(TableFormat::Csv)
}

pub fn read(job: &Job) -> Result<Part, Diagnostic> {
    let unpacked = || job.input.clone().unpacked(&|| job.watcher.is_halted());
    match job.request.format() {
        TableFormat::Csv | TableFormat::Tsv | TableFormat::Facts => delimited::read(job),
        TableFormat::Jsonl => jsonl::read(job),
        TableFormat::Parquet => parquet::read(&Job { input: &unpacked()?, ..*job }),
        TableFormat::Sqlite => sqlite::read(job),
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
