//! `tertium compile`.

use std::io::{self, Write};
use std::path::Path;

use super::arguments::{Compile, Stage};
use super::explain;
use super::files::{Link, spare_inputs, write_whole};
use super::outcome::Outcome;
use super::start::start;
use crate::program::Purpose;

pub fn compile(arguments: &Compile) -> Outcome {
    let (mut program, watch) = start(&arguments.source, &arguments.resources, false)?;
    watch.tell(program.warnings());
    // Tables give the sizes that choose the join order, but a plan must not need them.
    if !arguments.source.facts.is_empty() {
        watch.tell(&program.aside(|program| program.read_tables())?);
    }
    match &arguments.output {
        None => {}
        Some(path) if path == Path::new("-") => io::stdout().write_all(program.plan()?.as_bytes())?,
        Some(path) => {
            spare_inputs(std::slice::from_ref(path), &program.input_files())?;
            let plan = program.plan()?;
            write_whole(path, Link::Followed, |out| out.write_all(plan.as_bytes()))?;
        }
    }
    let Some(stage) = arguments.explain else { return Ok(()) };
    explain::explain(
        &mut program,
        Purpose { live: stage != Stage::Analyze, ..Purpose::default() },
        stage,
        arguments.format,
        &watch,
    )
}
