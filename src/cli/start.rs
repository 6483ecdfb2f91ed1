//! What each command that runs a program does first.

use super::arguments::{Resources, Source};
use super::outcome::Outcome;
use super::watch::Watch;
use crate::{Control, Program};

/// Starts the clock, and reads and checks the program.
pub fn start(source: &Source, resources: &Resources, is_cluster: bool) -> Outcome<(Program, Watch)> {
    let control = Control::default();
    let watch = Watch::over_process(&control, resources.timeout, is_cluster)?;
    let program = resources.apply(source.builder()).build_under(control)?;
    Ok((program, watch))
}
