//! `tertium why`.

use std::io::Write;

use super::arguments::{Format, Why};
use super::watch::Watch;
use super::{Failure, Outcome, tell};
use crate::why::{self, Audience, print};
use crate::{Error, Message, Program};

pub fn why(arguments: &Why) -> Outcome {
    if arguments.format == Format::Csv {
        return Err(Failure::Usage("why takes --format text, json or dot"));
    }
    let mut builder = arguments.resources.apply(arguments.source.builder());
    builder.settings.keep_lines = true;
    let watch = Watch::start(&builder.monitor, arguments.resources.timeout, false);
    let mut program = builder.build()?;
    watch.tell(program.warnings());
    watch.tell(&program.read_tables()?);
    // The lines are stored by now, and no later run will need the rows.
    program.settings.keep_lines = false;
    let (text, warnings) = explained(&mut program, &arguments.goal, arguments.format)?;
    watch.tell(&warnings);
    watch.printing().write_all(text.as_bytes())?;
    // Freeing each row would only delay the exit.
    std::mem::forget(program);
    Ok(())
}

/// The explanation of one ground atom, ready to print. Warnings about the goal go to standard error.
///
/// The program keeps its stored rows. Table rows are cited by line if they were read with `keep_lines`.
/// After a halt, the caller must resume the monitor.
pub(crate) fn explain_goal(program: &mut Program, goal: &str, format: Format) -> Result<String, Error> {
    let kept = std::mem::replace(&mut program.settings.keep_lines, true);
    let outcome = program.read_tables().and_then(|_| explained(program, goal, format));
    program.settings.keep_lines = kept;
    let (text, warnings) = outcome?;
    tell(&warnings);
    Ok(text)
}

fn explained(program: &mut Program, goal: &str, format: Format) -> Result<(String, Vec<Message>), Error> {
    let audience = if format == Format::Json { Audience::Programs } else { Audience::People };
    let explanation = why::explain(program, goal, audience)?;
    let text = match format {
        Format::Json => print::json(&explanation),
        Format::Dot => print::dot(&explanation),
        Format::Text | Format::Csv => print::text(&explanation),
    };
    Ok((text, explanation.warnings))
}
