//! `tertium compile`.

use std::io::{self, Write};
use std::path::Path;

use super::arguments::{Compile, Stage};
use super::output::write_whole;
use super::watch::Watch;
use super::{Failure, Outcome, explain, tell};
use crate::program::Purpose;

pub fn compile(arguments: &Compile) -> Outcome {
    let builder = arguments.resources.apply(arguments.source.builder());
    let watch = Watch::start(&builder.monitor, arguments.resources.timeout, false);
    let mut program = builder.build()?;
    tell(program.warnings());
    // Tables give the sizes that choose the join order, but a plan must not need them.
    if !arguments.source.facts.is_empty() {
        tell(&program.read_tables()?);
    }
    match arguments.output.as_deref() {
        None => {}
        Some(path) if path == Path::new("-") => io::stdout().write_all(program.plan()?.as_bytes())?,
        Some(path) => {
            let is_source = |(name, _): &(String, String)| matches!((Path::new(name).canonicalize(), path.canonicalize()), (Ok(a), Ok(b)) if a == b);
            if program.recipe.sources.iter().any(is_source) {
                return Err(Failure::Usage("--output names one of the program's own files; choose another name"));
            }
            let plan = program.plan()?;
            write_whole(path, |out| out.write_all(plan.as_bytes()))?;
        }
    }
    let Some(stage) = arguments.explain else { return Ok(()) };
    explain::explain(
        program,
        Purpose { live: stage != Stage::Analyze, ..Purpose::default() },
        stage,
        arguments.format,
        &watch,
    )
}
