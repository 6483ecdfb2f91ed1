//! `tertium run` and `tertium worlds`.

use std::io::{BufWriter, Write};
use std::time::Instant;

use tertium_runtime::{Hosts, Workers};

use super::arguments::{Format, Run, Worlds};
use super::output::{self, Printer};
use super::updates::Updates;
use super::watch::Watch;
use super::{Failure, Outcome, explain, hosts, tell};
use crate::database::Disjunction;
use crate::program::Purpose;
use crate::{Database, ErrorKind};

pub fn run(arguments: &Run) -> Outcome {
    let started = Instant::now();
    let format = arguments.format.unwrap_or(if arguments.out.is_some() { Format::Csv } else { Format::Text });
    if format == Format::Dot && arguments.explain.is_none() {
        return Err(Failure::Usage("--format dot draws a plan; add --explain"));
    }
    if format == Format::Csv && arguments.disjunctions {
        return Err(Failure::Usage("CSV has no place for --disjunctions; use --format json or text"));
    }
    let builder = arguments.resources.apply(arguments.source.builder());
    let watch = Watch::start(&builder.monitor, arguments.resources.timeout, arguments.hosts.is_some());
    let mut program = builder.build()?;
    let purpose = Purpose {
        live: arguments.updates.is_some(),
        count: arguments.count,
        joint: arguments.disjunctions,
        analyze: false,
    };
    if let (Some(path), Some(process)) = (&arguments.hosts, arguments.process) {
        let (addresses, fingerprint) = (hosts::addresses(path, process)?, program.recipe.fingerprint());
        let hosts = Hosts { addresses, process, fingerprint, patience: arguments.patience };
        if process > 0 {
            watch.rest();
            return Ok(Workers::serve(program.settings.workers, &hosts, &program.monitor)
                .map_err(|halt| program.halted(&halt))?);
        }
        program.settings.hosts = Some(hosts);
    }
    watch.tell(program.warnings());
    if let Some(stage) = arguments.explain {
        watch.tell(&program.read_tables()?);
        return explain::explain(program, purpose, stage, format, &watch);
    }
    let updates = arguments.updates.as_deref().map(Updates::open).transpose()?;
    let mut database = Database::start(program, purpose)?;
    let disjunctions = disjunctions(&database)?;
    let micros = started.elapsed().as_micros();
    watch.tell(database.answers().warnings());
    let mut printer = Printer::new(format, database.answers(), purpose);
    match &arguments.out {
        Some(folder) => output::write_files(folder, &mut printer, database.answers(), &disjunctions)?,
        None => {
            let mut out = BufWriter::with_capacity(1 << 16, watch.printing());
            printer.answers(&mut out, database.answers(), &disjunctions)?;
            if purpose.live {
                printer.committed(&mut out, 0, micros)?;
            }
            out.flush()?;
        }
    }
    let outcome = updates.map_or(Ok(()), |updates| follow(&mut database, updates, printer, disjunctions, &watch));
    // Freeing each row would only delay the exit, but a cluster must hear that the run is over.
    if arguments.hosts.is_none() {
        std::mem::forget(database);
    }
    outcome
}

fn disjunctions(database: &Database) -> Outcome<Vec<Disjunction>> {
    Ok(if database.purpose.joint { database.disjunctions()? } else { Vec::new() })
}

/// Applies each commit of the stream, and prints what it changed.
fn follow(
    database: &mut Database,
    mut updates: Updates,
    mut printer: Printer,
    mut known: Vec<Disjunction>,
    watch: &Watch,
) -> Outcome {
    let mut worst = None;
    for number in 1.. {
        watch.rest();
        let Some(changes) = updates.next_commit()? else { break };
        watch.work();
        let started = Instant::now();
        let mut text = Vec::new();
        match database.commit(&changes) {
            Ok(changed) => {
                let before = std::mem::replace(&mut known, disjunctions(database)?);
                let micros = started.elapsed().as_micros();
                watch.tell(database.answers().warnings());
                printer.changes(&mut text, number, database.answers(), &changed)?;
                printer.changed_disjunctions(&mut text, &before, &known)?;
                printer.committed(&mut text, number, micros)?;
            }
            // The dataflow is gone for good: a process of the cluster has died, or they have all halted.
            Err(error) if database.program.monitor.is_halted() => return Err(error.into()),
            Err(error) => {
                watch.tell(error.messages());
                printer.rejected(&mut text, number, &error.summary())?;
                worst = [worst, Some(error.kind())].into_iter().flatten().max_by_key(|&kind| super::status(kind));
            }
        }
        let mut out = watch.printing();
        out.write_all(&text)?;
        out.flush()?;
    }
    worst.map_or(Ok(()), |kind: ErrorKind| Err(Failure::Reported(kind)))
}

pub fn worlds(arguments: &Worlds) -> Outcome {
    if !matches!(arguments.format, Format::Text | Format::Json) {
        return Err(Failure::Usage("worlds takes --format text or json"));
    }
    let builder = arguments.resources.apply(arguments.source.builder());
    let watch = Watch::start(&builder.monitor, arguments.resources.timeout, false);
    let program = builder.build()?;
    tell(program.warnings());
    let database = Database::start(program, Purpose { joint: true, ..Purpose::default() })?;
    watch.tell(database.answers().warnings());
    let mut listed = 0;
    database.worlds(|rows| {
        if listed < arguments.limit {
            listed += 1;
            watch.printing().write_all(output::world(arguments.format, listed, rows).as_bytes())?;
        }
        Outcome::Ok(listed < arguments.limit)
    })
}
