//! Single worlds that an explanation asks to see: one at an end of a range, or the cheapest in which a row is otherwise.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_catalog::Word;
use tertium_plan::{Function, Number, Sum, Value};
use tertium_solver::{Fold, Stopped, Weight, attaining, cheapest_with};

use super::cluster::{Cluster, Unit};
use super::graph::Graph;
use super::names::{AtomId, GroundAtom};

/// A mean is aimed at with this many more places than its weights have, which tells any two of its values apart.
const FINER_PLACES: u32 = 12;

/// An end of a range.
#[derive(Clone)]
pub struct End {
    pub value: Value,
    pub is_low: bool,
}

/// A world, as far as some clusters go.
#[derive(Clone, Debug, Default)]
pub struct Sighting {
    /// The open atoms that hold in it and that users know, in order.
    pub holding: Vec<GroundAtom>,
    /// Whether more clusters bear on it than were looked at.
    pub has_more: bool,
    /// What those that were cost at each level.
    pub costs: BTreeMap<Value, Sum>,
}

impl Graph {
    fn cluster_around(&mut self, atom: AtomId) -> Result<Cluster, Stopped> {
        let mut cluster = self.empty_cluster();
        self.gather(self.atoms.items[atom].occurrences.first().ok_or(Stopped)?.0 as usize, &[], &mut cluster);
        self.describe_in_order(&mut cluster);
        self.find_parts(&mut cluster).map(|()| cluster)
    }

    fn see(&self, cluster: &Cluster, world: &[bool], sighting: &mut Sighting) {
        let holding = cluster
            .atoms
            .iter()
            .zip(world)
            .filter_map(|(id, &holds)| id.filter(|_| holds))
            .map(|id| self.ground_atom(id));
        sighting.holding.extend(holding.filter(|atom| !self.plan.settle.predicates[atom.predicate].internal));
        for (terms, part) in cluster.scales.costs.iter().zip(&cluster.parts) {
            let (level, Unit::Places(scale)) =
                (self.dictionary.value(self.group_of(part.total, part.leader)[0]), &part.unit)
            else {
                continue;
            };
            let coefficient = terms.iter().filter(|term| world[term.0]).map(|term| term.1).sum();
            sighting.costs.entry(level).or_default().add(Number { coefficient, scale: *scale }, 1);
        }
    }

    /// A best world in which one group of a total is at one of its ends, in up to `most` clusters.
    pub fn attaining(&mut self, total: usize, group: &[Word], end: End, most: usize) -> Result<Sighting, Stopped> {
        let (predicate, function) = (self.plan.settle.totals[total].predicate, self.plan.settle.totals[total].function);
        let is_tuple = |&id: &AtomId| {
            self.atoms.items[id].is_open
                && self.atoms.names[id].0 as usize == predicate
                && self.group_of(total, id) == group
        };
        let in_order = |&a: &AtomId, &b: &AtomId| {
            self.dictionary
                .compare_rows(&self.atoms.names[a].1[group.len() + 1..], &self.atoms.names[b].1[group.len() + 1..])
        };
        let (tuples, earlier, mut sighting) =
            ((0..self.atoms.items.len()).filter(is_tuple).sorted_by(in_order), self.gathered, Sighting::default());
        for tuple in tuples {
            if self.atoms.items[tuple].seen.0 > earlier {
                continue;
            }
            if self.gathered - earlier == most as u64 {
                sighting.has_more = true;
                break;
            }
            let cluster = self.cluster_around(tuple)?;
            let mut asked = cluster.parts[cluster.scales.costs.len()..].iter().zip(&cluster.scales.questions);
            let (part, question) = asked
                .find(|(part, _)| part.total == total && self.group_of(total, part.leader) == group)
                .ok_or(Stopped)?;
            let mut question = question.clone();
            if let (Fold::Mean, &Unit::Places(scale)) = (question.fold, &part.unit) {
                // Each part makes its terms' excess over the mean least. A mean just beyond the end breaks the ties.
                let mean =
                    end.value.view().number().and_then(|mean| truncated(mean, scale + FINER_PLACES)).unwrap_or(0);
                let mean = mean + if end.is_low { 2 } else { -2 };
                question.terms.iter_mut().for_each(|term| {
                    term.1 = term.1.saturating_mul(10_i128.pow(FINER_PLACES)).clamp(-1 << 100, 1 << 100) - mean
                });
                question.fold = Fold::Sum;
            }
            let is_least = end.is_low != (function == Function::Max);
            let world =
                attaining(&cluster.ground, &cluster.scales.costs, &question, is_least, &self.monitor.supervisor())?;
            self.see(&cluster, &world, &mut sighting);
        }
        sighting.holding.sort();
        sighting.holding.dedup();
        Ok(sighting)
    }

    /// The cheapest world of its cluster in which an open atom holds, or fails. Nothing, if there is none.
    pub fn cheapest_with(&mut self, atom: &GroundAtom, holds: bool) -> Result<Option<Sighting>, Stopped> {
        let is_it = |&id: &AtomId| {
            self.atoms.items[id].is_open
                && self.atoms.names[id].0 as usize == atom.predicate
                && self.ground_atom(id) == *atom
        };
        let Some(id) = (0..self.atoms.items.len()).find(is_it) else { return Ok(None) };
        let (cluster, mut sighting) = (self.cluster_around(id)?, Sighting::default());
        let value = (self.atoms.items[id].seen.1 as usize, holds);
        let world = cheapest_with(&cluster.ground, &cluster.scales.costs, value, &self.monitor.supervisor())?;
        Ok(world.map(|world| {
            self.see(&cluster, &world, &mut sighting);
            sighting
        }))
    }
}

fn truncated(number: Number, places: u32) -> Option<Weight> {
    match number.scale.checked_sub(places) {
        Some(more) => Some(number.coefficient / 10_i128.checked_pow(more)?),
        None => number.at(places),
    }
}
