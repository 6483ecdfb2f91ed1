//! One dataflow, tied to the program's predicates.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use tertium_compiler::program::PredicateId;
use tertium_diagnostics::{Code, Diagnostic};
use tertium_plan::{NodeId, OriginId, Plan, Stored};
use tertium_runtime::{Batch, Dataflow, Mode, NodeProfile, Report, Workers};

use crate::program::{Edit, Purpose};
use crate::{Answers, Change, Error, Program, Relation};

pub struct Run {
    pub dataflow: Dataflow,
    pub profile: BTreeMap<NodeId, NodeProfile>,
    inputs: BTreeMap<(PredicateId, Stored), usize>,
    /// How many predicates the program had when this was built.
    pub(super) predicates: usize,
    /// The rules whose undefined arithmetic has been warned of.
    pub(super) warned: BTreeSet<OriginId>,
}

impl Run {
    pub(crate) fn start(
        workers: &Workers,
        program: &mut Program,
        plan: &Arc<Plan>,
        purpose: Purpose,
    ) -> Result<(Run, Answers), Error> {
        let mut inputs = BTreeMap::new();
        for (index, input) in plan.inputs.iter().enumerate() {
            let damaged = || {
                Diagnostic::new(
                    Code::Plan,
                    "this plan is damaged: it reads a predicate that its program lacks",
                    "make it again with `tertium compile`",
                )
            };
            inputs.insert(
                (program.core.find(&input.predicate.name, input.predicate.arity).ok_or_else(damaged)?, input.stored),
                index,
            );
        }
        let Purpose { live, count, analyze, .. } = purpose;
        let mut dataflow = workers.install(plan, Mode { live, count, analyze, max_rows: program.settings.max_rows });
        for (&kind, &index) in &inputs {
            let (pile, feed) =
                (program.store.pile(kind, plan.inputs[index].arity()), &mut |rows| dataflow.feed(index, rows));
            if live || program.settings.keep_lines { pile.give_set(feed) } else { pile.give_away(feed) }
        }
        let mut run = Run {
            dataflow,
            profile: BTreeMap::new(),
            inputs,
            predicates: program.core.predicates.len(),
            warned: BTreeSet::new(),
        };
        let mut report = run.dataflow.commit().map_err(|halt| program.halted(&halt))?;
        let warnings = run.judge(program, &report)?;
        let relation = |output: &tertium_plan::Output| {
            Relation::new(output.predicate.clone(), output.columns.clone(), &program.store.symbols)
        };
        let mut answers = Answers { all: plan.outputs.iter().map(relation).collect(), warnings };
        answers.choose_shown(program);
        run.profile = std::mem::take(&mut report.profile);
        answers.fill(report);
        Ok((run, answers))
    }

    /// Whether the dataflow takes this row as data, or can do without it.
    pub(super) fn takes(&self, program: &Program, &Edit { kind: kind @ (predicate, stored), .. }: &Edit) -> bool {
        let core = &program.core;
        match stored {
            Stored::Facts => true,
            Stored::Denials => self.inputs.contains_key(&kind),
            Stored::Disjuncts => self.dataflow.plan().takes_disjunctions.contains(&core[predicate].signature),
        }
    }

    /// Whether the plan has every output that the program now has.
    pub(super) fn has_all_outputs(&self, program: &Program) -> bool {
        let planned: BTreeSet<_> = self.dataflow.plan().outputs.iter().map(|output| &output.predicate).collect();
        program.core.outputs(false).into_iter().all(|id| planned.contains(&program.core[id].signature))
    }

    /// Feeds the edits, or with a `sign` of -1 their opposites, and waits for the outcome.
    pub(super) fn step(&mut self, program: &Program, edits: &[Edit], sign: isize) -> Result<Report, Error> {
        let mut batches = BTreeMap::new();
        for Edit { kind, row, change } in edits {
            if let Some(&input) = self.inputs.get(kind) {
                batches
                    .entry(input)
                    .or_insert_with(|| Batch::new(row.len()))
                    .change(row.iter().copied(), sign * change);
            }
        }
        batches.into_iter().for_each(|(input, batch)| self.dataflow.feed(input, batch.consolidated()));
        self.dataflow.commit().map_err(|halt| program.halted(&halt).into())
    }
}

/// The changes under some tags, with those that cancel out gone.
pub(super) fn net<'a>(batches: impl IntoIterator<Item = &'a Batch>, width: usize) -> Batch {
    let mut all = Batch::new(width);
    batches.into_iter().for_each(|batch| all.append(batch));
    all.consolidated()
}

impl Answers {
    pub(super) fn choose_shown(&mut self, program: &Program) {
        let shown: BTreeSet<_> =
            program.core.outputs(false).into_iter().map(|id| &program.core[id].signature).collect();
        self.all.iter_mut().for_each(|relation| relation.is_shown = shown.contains(&relation.signature));
    }

    fn count(&mut self, report: &Report) {
        for (tag, &growth) in report.growth.range(..2 * self.all.len()) {
            let count = &mut self.all[tag / 2].counts[tag % 2];
            *count = count.saturating_add_signed(growth);
        }
    }

    /// Takes the first answers, hashing none of their rows.
    fn fill(&mut self, report: Report) {
        self.count(&report);
        for (tag, mut batches) in report.rows.into_iter().into_group_map_by(|batch| batch.tag) {
            let Some(relation) = self.all.get(tag / 2) else { continue };
            if !batches.iter().all(Batch::only_adds) {
                batches = vec![net(&batches, relation.signature.arity)];
            }
            batches.into_iter().for_each(|batch| relation.piles()[tag % 2].append(batch));
        }
    }

    pub(super) fn apply(&mut self, report: &Report) -> Vec<Change> {
        self.count(report);
        let mut changes = Vec::new();
        for (index, batches) in
            report.rows.iter().into_group_map_by(|batch| batch.tag / 2).into_iter().sorted_by_key(|group| group.0)
        {
            let Some(relation) = self.all.get(index) else { continue };
            let nets = [0, 1].map(|side| {
                net(batches.iter().copied().filter(|batch| batch.tag % 2 == side), relation.signature.arity)
            });
            relation.piles().iter_mut().zip(&nets).for_each(|(pile, net)| pile.change(net));
            changes.extend(relation.describe(&nets).into_iter().filter(|_| relation.is_shown));
        }
        changes
    }
}
