//! `tertium why`.

use std::io::Write;

use super::arguments::{Format, Why};
use super::outcome::{Failure, Outcome};
use super::start::start;
use super::store;
use crate::store::Access;

pub fn why(arguments: &Why) -> Outcome {
    if matches!(arguments.format, Format::Csv | Format::Parquet) {
        return Err(Failure::Usage("why takes --format text, json or dot"));
    }
    let (mut program, watch) = start(&arguments.source, &arguments.resources, false)?;
    watch.tell(program.warnings());
    store::open(&mut program, arguments.store.as_deref(), Access::Read)?;
    let explanation = program.why(&arguments.goal, arguments.format.notation())?;
    watch.tell(explanation.warnings());
    write!(watch.printing(), "{explanation}")?;
    // Freeing each row would only delay the exit.
    std::mem::forget(program);
    Ok(())
}
