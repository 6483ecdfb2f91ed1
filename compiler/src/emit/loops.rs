//! Recursive strata → loops.

use std::collections::BTreeSet;

use itertools::Itertools;
use tertium_plan::{Loop, NodeId, Operator, Stage};

use super::Emitter;
use super::bounded::is_bounded;
use crate::program::{Relation, View};

impl Emitter<'_> {
    pub(super) fn stratum(&mut self, stratum: &[Relation]) {
        if !self.algebra.datalog.is_recursive(stratum) {
            self.build(stratum[0], false);
            return;
        }
        // Each round of an alternating fixpoint starts from the sure rows of the round before.
        let (so_far, others): (Vec<_>, Vec<_>) = stratum.iter().partition(|relation| relation.view == View::SureSoFar);
        let (order, variables) =
            if so_far.is_empty() { self.break_cycles(stratum) } else { (Vec::new(), so_far.iter().copied().collect()) };
        let depth = self.open_stages.len();
        self.open_stages.push(Vec::new());
        let mut pairs = Vec::new();
        for &relation in &variables {
            self.building = Some(relation);
            let variable = self.push(Operator::Variable, self.algebra.column_names(relation), depth);
            self.relations.insert(relation, variable);
            pairs.push((variable, relation));
        }
        if so_far.is_empty() {
            order.into_iter().for_each(|relation| self.build(relation, variables.contains(&relation)));
        } else {
            self.algebra.datalog.strata(&others).iter().for_each(|inner| self.stratum(inner));
            so_far.into_iter().for_each(|relation| self.build_sure_so_far(relation));
        }
        let variables = pairs.into_iter().map(|(variable, relation)| (variable, self.relations[&relation])).collect();
        self.close(stratum, variables, depth);
    }

    /// The sure rows of a round are most often the output of a `distinct` already.
    fn build_sure_so_far(&mut self, relation: Relation) {
        let sure = self.relations.get(&Relation { view: View::Sure, ..relation });
        let is_distinct = sure.is_some_and(|&node| matches!(self.plan.nodes[node].operator, Operator::Distinct(_)));
        self.build(relation, !is_distinct);
    }

    /// An order in which to build the relations, and those that some relation reads before their turn.
    fn break_cycles(&self, stratum: &[Relation]) -> (Vec<Relation>, BTreeSet<Relation>) {
        let reads = |relation: Relation| {
            self.algebra.datalog.relations[&relation]
                .reads()
                .filter(|read| stratum.binary_search(read).is_ok())
                .collect_vec()
        };
        let first = stratum.iter().copied().find_or_first(|relation| relation.view == View::Open).unwrap_or(stratum[0]);
        let (mut order, mut variables) = (Vec::new(), BTreeSet::new());
        let (mut started, mut finished, mut path) =
            (BTreeSet::from([first]), BTreeSet::new(), vec![(first, reads(first))]);
        while let Some((relation, unvisited)) = path.last_mut() {
            match unvisited.pop() {
                Some(read) if started.insert(read) => path.push((read, reads(read))),
                Some(read) => variables.extend((!finished.contains(&read)).then_some(read)),
                None => {
                    finished.insert(*relation);
                    order.extend(path.pop().map(|step| step.0));
                }
            }
        }
        (order, variables)
    }

    fn close(&mut self, stratum: &[Relation], variables: Vec<(NodeId, NodeId)>, depth: usize) {
        let stages = self.open_stages.pop().unwrap_or_default();
        let mut results = Vec::new();
        for relation in stratum {
            let is_outside =
                |reader: &Option<Relation>| reader.is_none_or(|reader| stratum.binary_search(&reader).is_err());
            if self.readers[relation].iter().any(is_outside) {
                let inside = &self.plan.nodes[self.relations[relation]];
                self.building = Some(*relation);
                let result = self.push(Operator::Result(self.relations[relation]), inside.columns.clone(), depth - 1);
                self.relations.insert(*relation, result);
                results.push(result);
            }
        }
        let (mut only_adds, mut invents_values) = (true, false);
        for stage in &stages {
            let (takes_back, invents) = match stage {
                Stage::Node(node) => self.plan.nodes[*node].operator.effects(|read| self.depths[read] == depth),
                Stage::Loop(inner) => (true, inner.invents_values),
                Stage::Settle => (false, false),
            };
            (only_adds, invents_values) = (only_adds && !takes_back, invents_values || invents);
        }
        let is_bounded = invents_values && is_bounded(&self.algebra.datalog, stratum);
        let fixpoint = Loop { variables, stages, results, only_adds, invents_values, is_bounded };
        self.open_stages[depth - 1].push(Stage::Loop(fixpoint));
    }
}
