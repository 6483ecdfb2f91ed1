//! `--explain`.

use std::io::Write;

use itertools::Itertools;
use tertium_compiler::explain::{self, Outline};
use tertium_diagnostics::counted;
use tertium_runtime::ClusterStatistics;

use super::arguments::{Format, Stage};
use super::watch::Watch;
use super::{Failure, Outcome, tell};
use crate::program::Purpose;
use crate::{Database, Program};

pub fn explain(mut program: Program, purpose: Purpose, stage: Stage, format: Format, watch: &Watch) -> Outcome {
    if format == Format::Csv {
        return Err(Failure::Usage("--explain takes --format text, json or dot"));
    }
    let sections = match stage {
        Stage::Algebra => program.compile(purpose)?.algebra(),
        Stage::Dataflow => explain::dataflow(&*program.dataflow(purpose)?, &|_| None),
        Stage::Analyze => analyze(&Database::start(program, Purpose { analyze: true, count: true, ..purpose })?),
    };
    let text = match format {
        Format::Json => format!("{}\n", serde_json::json!({ "plan": sections })),
        Format::Dot => explain::dot(&sections),
        _ => explain::text(&sections),
    };
    Ok(watch.printing().write_all(text.as_bytes())?)
}

pub fn analyze(database: &Database) -> Vec<Outline> {
    tell(database.answers().warnings());
    let Some(run) = &database.run else { return Vec::new() };
    let measured = |node| {
        run.profile.get(&node).map(|one| format!("{:>9} rows {:>8.2} ms", one.rows, one.time.as_secs_f64() * 1000.0))
    };
    let mut sections = explain::dataflow(run.dataflow.plan(), &measured);
    if !run.dataflow.plan().settle.predicates.is_empty() {
        sections.push(Outline::new("clusters", "", clusters(&run.dataflow.cluster_statistics())));
    }
    sections
}

fn clusters(ClusterStatistics { sizes, solved, solver_calls, time }: &ClusterStatistics) -> Vec<Outline> {
    let count = |number: u64, noun| counted(number as usize, noun);
    let summary = [
        count(sizes.values().sum(), "cluster"),
        count(*solved, "different shape"),
        count(*solver_calls, "solver call"),
    ];
    let bands = sizes.iter().chunk_by(|(size, _)| size.next_power_of_two());
    let bands = bands.into_iter().map(|(_, band)| {
        let band = band.collect_vec();
        let range = [band[0].0, band[band.len() - 1].0].into_iter().dedup().join(" to ");
        Outline::new(
            format!("{} of {range} atoms", count(band.iter().map(|pair| pair.1).sum(), "cluster")),
            "",
            Vec::new(),
        )
    });
    vec![Outline::new(summary.join(", "), format!("{:.2} ms", time.as_secs_f64() * 1000.0), bands.collect())]
}
