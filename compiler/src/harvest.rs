//! Makes outputs of all the rows that a plan computes for the program's own predicates, so that one run can answer
//! many later questions.

use itertools::Itertools;

use crate::Options;
use crate::analyse::{Analysis, Method};
use crate::lower::{Datalog, Excerpt, Extent};
use crate::program::*;

/// Adds to the outputs the indefinite predicates that they need, of the first `written`. It must come before lowering.
pub fn add_doubtful(analysis: &Analysis, written: usize, options: &mut Options) -> Vec<Excerpt<usize>> {
    // Any other may have been computed from only part of what it reads.
    let mut is_sound =
        (0..analysis.needed.len()).map(|id| analysis.needed[id] && analysis.demand.is_empty()).collect_vec();
    options.outputs.iter().for_each(|&id| is_sound[id] = true);
    analysis.dependencies.spread_down(&mut is_sound);
    let mut output = |id: PredicateId| {
        options.outputs.push(id);
        options.outputs.len() - 1
    };
    let excerpt = |id: PredicateId| {
        let asked = analysis.demand.get(&id).map(|(columns, asked)| Extent::Asked(columns.clone(), output(*asked)));
        let (of, constants) = (Relation { predicate: id, view: View::World }, vec![None; analysis.program[id].arity()]);
        Excerpt { of, rows: output(id), constants, extent: asked.unwrap_or(Extent::All) }
    };
    (0..written).filter(|&id| is_sound[id] && analysis.methods[id] != Method::Exact).map(excerpt).collect()
}

/// The same for the definite predicates that are derived, and for the parts of them that the rewrites have kept.
pub fn add_exact(datalog: &mut Datalog, written: usize) -> Vec<Excerpt<usize>> {
    let Datalog { program, relations, excerpts, outputs, .. } = datalog;
    let derived = program.derived();
    let whole = relations.keys().map(|&of| Excerpt {
        of,
        rows: of,
        constants: vec![None; program.width(of)],
        extent: Extent::All,
    });
    let is_wanted = |Excerpt { of, rows, .. }: &Excerpt<Relation>| {
        of.view == View::Exact && of.predicate < written && derived[of.predicate] && relations.contains_key(rows)
    };
    let mut output = |relation: Relation| {
        outputs.push((relation, None));
        outputs.len() - 1
    };
    let harvested = |Excerpt { of, rows, constants, extent }| {
        let extent = match extent {
            Extent::All => Extent::All,
            Extent::Asked(columns, asked) if relations.contains_key(&asked) => Extent::Asked(columns, output(asked)),
            _ => Extent::Some,
        };
        Excerpt { of, rows: output(rows), constants, extent }
    };
    whole.chain(excerpts.iter().cloned()).filter(is_wanted).map(harvested).collect()
}
