//! Chooses which parts are joined at once, and which of them leads. The join itself orders the others, row by row.

use std::collections::VecDeque;

use hashbrown::HashMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use tertium_plan::MOST_JOINED;

use super::body::{Body, Waiting};
use super::nodes::Planner;
use super::{Join, Lead, Node, NodeId, Operation};
use crate::program::*;

/// The ways through a join grow fast with its parts.
pub const MOST_PARTS: usize = 8;

/// What it costs to put a row in an index, where looking one up costs 1.
const INDEXING: f64 = 2.0;
/// The same for a [`LARGE`] index, where each row misses the cache.
const LARGE_INDEXING: f64 = 6.0;

/// Up to this many repeats of each row cost less than finding them.
const FEW_REPEATS: f64 = 1.5;

/// An index of more rows than this outgrows the cache.
const LARGE: f64 = 1e6;
/// No guess that a part drops more rows than this leaves is trusted.
const LEAST_MATCHED: f64 = 0.05;

/// Which part leads a join, by its position, and why.
type Leader = (usize, Lead);

impl Planner<'_> {
    /// The groups of parts that share variables, or that an order comparison ties together.
    pub fn components(&self, body: &Body, among: &[usize]) -> Vec<Vec<usize>> {
        let (mut sets, mut first) = (UnionFind::new(body.parts.len()), HashMap::new());
        for &position in among {
            for &var in &self[body.parts[position]].columns {
                sets.union(position, *first.entry(var).or_insert(position));
            }
        }
        for (left, _, right) in body.waiting.iter().filter_map(Waiting::as_test).filter(|test| test.1.is_ordering()) {
            first.get(&left).zip(first.get(&right)).into_iter().for_each(|(&left, &right)| _ = sets.union(left, right));
        }
        let by_root =
            among.iter().copied().sorted_by_key(|&position| sets.find(position)).chunk_by(|&it| sets.find(it));
        by_root.into_iter().map(|(_, group)| group.collect_vec()).sorted().collect()
    }

    /// Whether the parts that have these variables are all in one component.
    pub fn are_tied(&self, body: &Body, vars: &Bound) -> bool {
        let is_touched = |&at: &usize| vars.iter().any(|&var| self[body.parts[at]].has(var));
        let all = (0..body.parts.len()).collect_vec();
        self.components(body, &all).iter().filter(|component| component.iter().any(is_touched)).count() <= 1
    }

    /// Joins some parts that are tied together. Returns whether there are any.
    pub fn join_tied(&mut self, body: &mut Body) -> bool {
        let all = (0..body.parts.len()).collect_vec();
        let tied = || self.components(body, &all).into_iter().find(|component| component.len() > 1);
        let Some(component) = self.before_key(body).or_else(tied) else { return false };
        let lead = self.lead(body, &component);
        let (mut group, guards) = self.stage(body, &component, lead.0);
        // A part with no columns holds or fails for all rows, and should do so before they are joined.
        let closed = all.iter().copied().filter(|&at| self[body.parts[at]].columns.is_empty());
        group.extend(closed.take(MOST_PARTS.saturating_sub(group.len() + guards.len())));
        self.join_parts(body, &group, lead, guards);
        true
    }

    /// Pairs every row of one part with every row of another, where nothing else can be done.
    pub fn multiply(&mut self, body: &mut Body) -> bool {
        let touched = |one: &Waiting| {
            body.parts.iter().positions(|&part| one.free.iter().any(|&var| self[part].has(var))).collect_vec()
        };
        let smallest = |among: Vec<usize>| {
            let by_size = among.into_iter().sorted_by_key(|&at| self[body.parts[at]].estimate.rows as u64);
            Some(by_size.take(2).collect_vec()).filter(|pair| pair.len() == 2)
        };
        let size =
            |pair: &Vec<usize>| pair.iter().map(|&at| self[body.parts[at]].estimate.rows).product::<f64>() as u64;
        let compared = body.waiting.iter().map(touched).filter_map(smallest).min_by_key(size);
        let Some(pair) = compared.or_else(|| smallest((0..body.parts.len()).collect())) else { return false };
        self.join_parts(body, &pair, self.lead(body, &pair), Vec::new());
        true
    }

    /// The part whose rows should stream past the indexes of the others.
    pub fn lead(&self, body: &Body, group: &[usize]) -> Leader {
        let parts = group.iter().map(|&at| &self[body.parts[at]]).collect_vec();
        // Of several that change, one that meets fixed rows makes the smallest first stage.
        let meets_fixed = |at: &usize| parts.iter().any(|it| !it.changes && !it.vars().is_disjoint(&parts[*at].vars()));
        if let Some(changing) = parts.iter().positions(|part| part.changes).take(MOST_PARTS).find_or_first(meets_fixed)
        {
            return (group[changing], Lead::Recursive);
        }
        let by_size = (0..parts.len()).sorted_by(|&a, &b| parts[a].estimate.rows.total_cmp(&parts[b].estimate.rows));
        let costs = by_size.take(2 * MOST_PARTS).sorted().map(|lead| (lead, self.cost_from(lead, &parts)));
        let (best, (_, is_central)) = costs.min_by(|a, b| a.1.0.total_cmp(&b.1.0)).unwrap_or_default();
        let is_largest = parts.iter().all(|part| part.estimate.rows <= parts[best].estimate.rows);
        let reason = match (is_largest, is_central) {
            (true, true) => Lead::Largest,
            (false, true) => Lead::Central,
            (_, false) => Lead::Narrowest,
        };
        (group[best], reason)
    }

    /// What a join costs with this lead, and whether the lead has a key for every other part.
    ///
    /// A row with no match in one of those is dropped at once. A part that is further off can drop it only after
    /// it has been multiplied.
    fn cost_from(&self, lead: usize, parts: &[&Node]) -> (f64, bool) {
        let rows = parts[lead].estimate.rows;
        let relation =
            |part: &Node| if let Operation::Scan(atom) = &part.operation { Some(atom.relation) } else { None };
        let is_indexed_anyway =
            relation(parts[lead]).is_some_and(|own| parts.iter().filter(|it| relation(it) == Some(own)).count() > 1);
        let indexing = if rows > LARGE { LARGE_INDEXING } else { INDEXING };
        let mut cost = rows * (1.0 - if is_indexed_anyway { 0.0 } else { indexing });
        let (mut left, mut is_central) = ((0..parts.len()).filter(|&at| at != lead).collect_vec(), true);
        // The part that drops most of a large table's rows comes first, and the others never see those.
        let matched = parts.iter().map(|part| parts[lead].matched_in(part)).fold(1.0, f64::min).max(LEAST_MATCHED);
        let mut queue = VecDeque::from([(lead, if rows > LARGE { rows * matched } else { rows })]);
        // One join goes no further than this.
        for _ in 0..MOST_PARTS {
            let Some((from, reaching)) = queue.pop_front() else { break };
            let shares = |at: &mut usize| parts[*at].columns.iter().any(|&var| parts[from].has(var));
            for next in left.extract_if(.., shares) {
                let fan_out = parts[next].fan_out(|var| parts[from].has(var));
                let is_far = from != lead;
                // An average hides the few keys that have most of the rows.
                cost += if is_far { 4.0 * reaching } else { 0.0 };
                is_central &= !is_far;
                queue.push_back((next, reaching * fan_out));
            }
        }
        (cost, is_central)
    }

    /// The parts to join at once, from the lead outwards, and the sets that check for matches in those left out.
    ///
    /// It stops where a variable is no longer needed and repeats would multiply, but never within a cycle.
    fn stage(&mut self, body: &Body, component: &[usize], lead: usize) -> (Vec<usize>, Vec<NodeId>) {
        let (mut group, mut rest) = (vec![lead], component.iter().copied().filter(|&at| at != lead).collect_vec());
        let (mut bound, mut has_multiplied) = (self[body.parts[lead]].vars(), false);
        while !rest.is_empty() && group.len() < MOST_PARTS {
            let cost = |&at: &usize| {
                let part = &self[body.parts[at]];
                let is_tied = part.columns.iter().any(|var| bound.contains(var));
                let is_compared = || self.compared(body, &bound).any(|var| part.has(var));
                let rank = [part.vars().is_subset(&bound), is_tied, is_compared()].map(|holds| !holds);
                (rank, part.changes, part.fan_out(|var| bound.contains(&var)) as u64)
            };
            let next = rest.iter().position_min_by_key(&cost).unwrap_or_default();
            let multiplies = cost(&rest[next]).0[0];
            if multiplies && has_multiplied && self.is_worth_a_stage(body, &group, &rest, &bound) {
                let is_needed =
                    |&&at: &&usize| !self[body.parts[at]].changes && !self[body.parts[at]].vars().is_disjoint(&bound);
                let next = rest
                    .iter()
                    .filter(is_needed)
                    .take(MOST_PARTS - group.len())
                    .map(|&at| body.parts[at])
                    .collect_vec();
                return (group, next.into_iter().map(|part| self.set_of(part, |var| bound.contains(&var))).collect());
            }
            has_multiplied |= multiplies;
            bound.extend(&self[body.parts[rest[next]]].columns);
            group.push(rest.remove(next));
        }
        (group, Vec::new())
    }

    /// The variables that an order comparison ties to those that are bound.
    fn compared<'b>(&self, body: &'b Body, bound: &'b Bound) -> impl Iterator<Item = Var> + use<'b> {
        let tests = body.waiting.iter().filter_map(Waiting::as_test).filter(|test| test.1.is_ordering());
        tests
            .flat_map(|(left, _, right)| [(left, right), (right, left)])
            .filter(|it| bound.contains(&it.0))
            .map(|it| it.1)
    }

    fn is_worth_a_stage(&self, body: &Body, group: &[usize], rest: &[usize], bound: &Bound) -> bool {
        let part = |&at: &usize| &self[body.parts[at]];
        let later: Bound = rest.iter().flat_map(|at| &part(at).columns).copied().collect();
        let shared = &(&later | &self.compared(body, &(&later - bound)).collect()) & bound;
        let is_cut = group.iter().any(|at| part(at).has_all(&shared));
        let outside = (0..body.parts.len()).filter(|at| !group.contains(at)).flat_map(|at| &part(&at).columns);
        let negated = body.absent.iter().map(|&it| self[it].vars()).filter(|vars| !vars.is_subset(bound));
        let waiting = body.waiting.iter().filter(|one| one.as_test().is_none() || !one.free.is_subset(bound));
        let needed: Bound = outside
            .chain(&body.wanted)
            .chain(waiting.flat_map(|one| &one.free))
            .copied()
            .chain(negated.flatten())
            .collect();
        let multiplying =
            rest.iter().filter(|at| !part(at).has_at_most(FEW_REPEATS, |var| bound.contains(&var))).count();
        // In a loop, a stage is one more set to keep up. But without it, the changes to a far part would have to
        // find their way back through rows that the stage would have dropped.
        let is_extra = group.iter().any(|at| part(at).changes) && !rest.iter().any(|at| part(at).changes);
        is_cut && !bound.is_subset(&needed) && multiplying > usize::from(is_extra)
    }

    /// Replaces some parts with their join, which takes all the negated parts and the tests that it can.
    pub fn join_parts(&mut self, body: &mut Body, group: &[usize], (lead, reason): Leader, guards: Vec<NodeId>) {
        let first = &self[body.parts[lead]];
        let matched =
            |&at: &usize| if first.estimate.rows > LARGE { first.matched_in(&self[body.parts[at]]) } else { 1.0 };
        let others = group.iter().copied().filter(|&at| at != lead).sorted_by(|a, b| matched(a).total_cmp(&matched(b)));
        let in_order = [lead].into_iter().chain(others);
        let mut inputs = in_order.map(|at| body.parts[at]).chain(guards).collect_vec();
        let bound: Bound = inputs.iter().flat_map(|&input| &self[input].columns).copied().collect();
        // Repeats do no harm in one part that all the others only check.
        let whole = inputs.iter().position(|&input| self[input].columns.len() == bound.len());
        for (at, input) in inputs.iter_mut().enumerate() {
            if Some(at) != whole && !self[*input].has_at_most(FEW_REPEATS, |_| true) {
                *input = self.distinct(*input);
            }
        }
        let is_ready = |&mut rows: &mut NodeId| self[rows].vars().is_subset(&bound);
        let absent = body.absent.extract_if(.., is_ready).take(MOST_JOINED - inputs.len()).collect();
        let tests = body.waiting.extract_if(.., |one| one.as_test().is_some() && one.free.is_subset(&bound));
        // `A < B` on two copies of one column only tells a pair from its mirror image, and narrows no search.
        let source = |var| inputs.iter().find_map(|&input| self.source_of(input, var));
        let is_mirror = |&(left, _, right): &(Var, _, Var)| source(left).is_some() && source(left) == source(right);
        let tests = tests.filter_map(|one| one.as_test()).sorted_by_key(is_mirror).collect();
        body.parts[group[0]] = self.join(Join { inputs, absent, tests, lead: reason });
        group[1..].iter().sorted().rev().for_each(|&at| _ = body.parts.remove(at));
    }

    /// The column of a relation that a variable's values come from.
    fn source_of(&self, mut node: NodeId, var: Var) -> Option<(Relation, usize)> {
        loop {
            match &self[node].operation {
                Operation::Scan(atom) => {
                    return Some((atom.relation, atom.arguments.iter().position(|term| term.var() == Some(var))?));
                }
                other => node = other.inputs().into_iter().find(|&input| self[input].has(var))?,
            }
        }
    }
}
