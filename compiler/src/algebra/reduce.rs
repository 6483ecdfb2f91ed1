//! Gets rid of the variables that only have to exist, at a cost that is linear in each part (Yannakakis).

use itertools::Itertools;
use tertium_plan::{Comparison, Function};

use super::body::Body;
use super::joins::MOST_PARTS;
use super::nodes::Planner;
use super::{NodeId, Operation};
use crate::program::*;

/// Groups of a table that are no larger than this are not worth cutting down to their extremes.
const SMALL_GROUP: f64 = 4.0;

impl Planner<'_> {
    pub fn reduce(&mut self, body: &mut Body) -> bool {
        if body.parts.len() < 2 {
            return false;
        }
        if let Some(ear) = self.ear(body) {
            return self.check(body, ear);
        }
        (0..body.waiting.len()).any(|at| self.keep_extremes(body, at))
    }

    /// A part with a variable that nothing needs once the part has been checked against those within it.
    fn ear(&self, body: &Body) -> Option<usize> {
        let uses = self.uses(body);
        let holders = body
            .parts
            .iter()
            .chain(&body.absent)
            .flat_map(|&part| self[part].columns.iter().map(move |&var| (var, part)));
        let holders = holders.into_group_map();
        let is_ear = |&part: &NodeId| {
            let is_within = |&other: &NodeId| self[part].has_all(&self[other].columns);
            let is_private = |var: &Var| holders[var].len() == uses[var] && holders[var].iter().all(is_within);
            self[part].columns.iter().any(is_private) && !body.parts.iter().all(is_within)
        };
        body.parts.iter().position(is_ear)
    }

    /// Joins a part with the parts and the negated parts that add no variable to it. Returns whether there are any.
    pub fn check(&mut self, body: &mut Body, position: usize) -> bool {
        let part = &self[body.parts[position]];
        let is_within = |&other: &NodeId| part.has_all(&self[other].columns);
        let others = body.parts.iter().positions(is_within).filter(|&other| other != position);
        let group = [position].into_iter().chain(others).take(MOST_PARTS).collect_vec();
        let has_work = group.len() > 1 || body.absent.iter().any(is_within);
        if has_work {
            let lead = self.lead(body, &group);
            self.join_parts(body, &group, lead, Vec::new());
        }
        has_work
    }

    /// Some `Y` is below `X` if the least is, and some differs from `X` if the least or the greatest does.
    fn keep_extremes(&mut self, body: &mut Body, at: usize) -> bool {
        let Some((left, comparison, right)) = body.waiting[at].as_test() else { return false };
        let uses = self.uses(body);
        for (var, comparison) in [(left, comparison), (right, comparison.mirrored())] {
            let Some(position) = self.part_with(body, &[var]) else { continue };
            let (input, part) = (body.parts[position], &self[body.parts[position]]);
            let is_key = |other: Var| body.parts.iter().any(|&it| it != input && self[it].has(other));
            let is_single = matches!(part.operation, Operation::Aggregate(..) | Operation::Window(_));
            let is_worth_it = !is_single
                && part.columns.iter().all(|&other| other == var || is_key(other))
                && !part.has_at_most(SMALL_GROUP, |other| other != var);
            // A loop would have to take an extreme back whenever it found a better one.
            if uses[&var] != 2
                || part.changes
                || !is_worth_it
                // A gap is no extreme, and yet differs from every value.
                || !(comparison.is_ordering() || comparison == Comparison::NotEqual && !self.sizes.program.has_gaps)
                || !body.reduced.insert(var)
            {
                continue;
            }
            body.parts[position] = match comparison {
                _ if comparison.is_upper_bound() => self.extreme(input, Function::Min, var),
                _ if comparison.is_ordering() => self.extreme(input, Function::Max, var),
                _ => {
                    let set = self.distinct(input);
                    let both = [Function::Min, Function::Max].map(|function| self.extreme(set, function, var));
                    self.union(both.into(), self[both[0]].columns.clone())
                }
            };
            return true;
        }
        false
    }
}
