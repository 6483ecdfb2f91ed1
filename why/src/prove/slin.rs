//! SLIN resolution with tabling: from the goal down, through only the instances that it needs.
//!
//! A subgoal is resolved against its rules once, and its table entry then waits for the subgoals of those.
//! It is *proved* when it has a refutation, and *unsupported* when its positive tree succeeds, where a subgoal that
//! only leads back to itself is a dead leaf. Each entry has a rank, and rests on lower ranks only, loops aside.
//! Under `dcwa` that decides every goal. The other semantics decide more, and the engine is asked about the rest.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_plan::{Semantics, Truth, subsumes};
use tertium_solver::Rule;

use super::Classical;
use crate::ground::{Among, AtomId, Graph, Instance, InstanceId, Work};
use crate::rows::Reading;

/// How many subgoals to open before the first look for loops and case splits. Each later look waits longer.
const FIRST_LOOK: usize = 256;

/// How many subgoals to take the engine's word for, before taking it for the goal itself.
const MOST_SEARCHED: usize = 16;

pub type Rank = usize;

#[derive(Clone, Copy)]
pub enum Reason {
    Rule(InstanceId),
    Unsupported,
    /// Each way to meet the disjunctions and constraints gives it this truth.
    Cases,
    /// The engine found it so.
    Search,
}

#[derive(Clone, Copy)]
pub struct Verdict {
    pub holds: bool,
    pub rank: Rank,
    pub reason: Reason,
}

#[derive(Default)]
struct Entry {
    verdict: Option<Verdict>,
    /// When its positive tree succeeded, which may be after a constraint made it false.
    unsupported: Option<Rank>,
    /// Absent until the subgoal is opened.
    derivers: Option<Vec<InstanceId>>,
    /// How many of the derivers may still support it.
    live: usize,
    occurs_in: Vec<InstanceId>,
}

/// Why an instance gives no support.
pub enum Obstacle {
    /// A positive atom is false.
    Dead(AtomId),
    /// A negated atom is true.
    Negated(AtomId),
    /// Another atom of the head is true.
    Satisfied(AtomId),
}

#[derive(Default)]
pub struct Slin {
    entries: Vec<Entry>,
    /// Each instance met, and whether it has been found to give no support.
    is_blocked: HashMap<InstanceId, bool>,
    changed: VecDeque<AtomId>,
    rank: Rank,
}

impl Slin {
    /// What was known of the atom below a rank. Definite atoms have proofs of their own, and so are always known.
    pub fn known(&self, graph: &Graph, atom: AtomId, below: Rank) -> Option<bool> {
        if is_given(graph, atom) {
            return Some(graph.truth(atom) == Truth::True);
        }
        self.verdict(atom).filter(|verdict| verdict.rank < below).map(|verdict| verdict.holds)
    }

    pub fn verdict(&self, atom: AtomId) -> Option<Verdict> {
        self.entries.get(atom)?.verdict
    }

    pub fn unsupported(&self, graph: &Graph, atom: AtomId) -> Option<Rank> {
        if is_given(graph, atom) {
            return (graph.truth(atom) == Truth::False).then_some(0);
        }
        self.entries.get(atom)?.unsupported
    }

    /// An atom that the tables and the engine disagree on. There is none, unless one of the two is at fault.
    pub fn disputed(&self, graph: &Graph) -> Option<AtomId> {
        let differs = |atom, holds| graph.truth(atom) != if holds { Truth::True } else { Truth::False };
        let is_disputed = |atom| self.verdict(atom).is_some_and(|verdict| differs(atom, verdict.holds));
        (0..self.entries.len()).find(|&atom| graph.row(atom).is_some() && is_disputed(atom))
    }

    /// What stands in the way of an instance at a rank: of several things, the one that was known first.
    pub fn obstacle(&self, graph: &Graph, instance: &Instance, rank: Rank) -> Option<Obstacle> {
        let rank_of = |atom, holds| {
            let since = if is_given(graph, atom) { 0 } else { self.verdict(atom)?.rank };
            (self.known(graph, atom, rank) == Some(holds)).then_some(since)
        };
        // Under these two, an atom that a constraint makes false still passes on its support.
        let passes_on = matches!(graph.semantics(), Semantics::Ddr | Semantics::Dcwa)
            && instance.head.iter().all(|&head| !graph.is_defined(head));
        let dead = instance.positive.iter().filter_map(|&atom| {
            let unsupported = self.unsupported(graph, atom).filter(|&since| since <= rank);
            Some((unsupported.or(rank_of(atom, false).filter(|_| !passes_on))?, Obstacle::Dead(atom)))
        });
        let negated =
            instance.negative.iter().filter_map(|&atom| Some((rank_of(atom, true)?, Obstacle::Negated(atom))));
        let others = instance.head.iter().filter(|_| subsumes(graph.semantics()) && !instance.is_choice());
        let satisfied = others.filter_map(|&atom| Some((rank_of(atom, true)?, Obstacle::Satisfied(atom))));
        dead.chain(negated).chain(satisfied).min_by_key(|pair| pair.0).map(|pair| pair.1)
    }

    /// Whether the goal is true, false or neither.
    pub fn decide(&mut self, graph: &mut Graph, goal: AtomId) -> Work<Option<bool>> {
        let (mut queue, mut seen) = (VecDeque::from([goal]), HashSet::<_>::from([goal]));
        let (mut opened, mut next_look, mut searched) = (Vec::new(), FIRST_LOOK, 0);
        loop {
            graph.check()?;
            if let Some(holds) = self.known(graph, goal, Rank::MAX) {
                return Ok(Some(holds));
            }
            if opened.len() < next_look
                && let Some(atom) = queue.pop_front()
            {
                self.open(graph, atom);
                opened.push(atom);
                queue.extend(self.subgoals(graph, atom).into_iter().filter(|&subgoal| seen.insert(subgoal)));
            } else if self.fail_loops(graph, &opened) || self.split_cases(graph, &opened)? {
                continue;
            } else if !queue.is_empty() {
                next_look *= 4;
            } else if graph.semantics() == Semantics::Dcwa && !graph.is_defined(goal) {
                return Ok(None);
            } else {
                let is_left = |&atom: &AtomId| self.verdict(atom).is_none() && graph.truth(atom) != Truth::Indefinite;
                let deepest = opened.iter().copied().rfind(is_left).filter(|_| searched < MOST_SEARCHED);
                let Some(atom) = deepest.or(Some(goal).filter(is_left)) else { return Ok(None) };
                searched += 1;
                self.conclude(atom, graph.truth(atom) == Truth::True, Reason::Search);
                self.propagate(graph);
            }
        }
    }

    /// Resolves a subgoal against its rules, and against the constraints that may bear on it.
    fn open(&mut self, graph: &mut Graph, atom: AtomId) {
        if self.entries.get(atom).is_some_and(|entry| entry.derivers.is_some()) {
            return;
        }
        let (derivers, readers) = (graph.derivers(atom), graph.readers(atom, Among::Constraining, Reading::Possible));
        self.entries.resize_with(graph.atoms.len(), Entry::default);
        let live = derivers.iter().filter(|id| self.is_blocked.get(*id) != Some(&true)).count();
        (self.entries[atom].derivers, self.entries[atom].live) = (Some(derivers.clone()), live);
        if live == 0 {
            self.lose_support(graph, &[atom]);
        }
        for id in derivers.into_iter().chain(readers) {
            if self.is_blocked.try_insert(id, false).is_ok() {
                let waited_for = graph.instances[id].atoms().filter(|&atom| !graph.atoms[atom].is_definite);
                waited_for.for_each(|atom| self.entries[atom].occurs_in.push(id));
                self.review(graph, id);
            }
        }
        self.propagate(graph);
    }

    /// The open atoms of the instances that can still tell something about an atom.
    fn subgoals(&self, graph: &Graph, atom: AtomId) -> Vec<AtomId> {
        let entry = &self.entries[atom];
        let is_constrained = graph.predicate(atom).is_some_and(|id| graph.rows.rules.constrained[id]);
        let instances = if is_constrained { &entry.occurs_in } else { entry.derivers.as_deref().unwrap_or_default() };
        let instances = instances.iter().filter(|id| !self.is_blocked[*id] && !self.is_finished(graph, atom));
        instances.flat_map(|&id| graph.instances[id].atoms()).filter(|&atom| !self.is_finished(graph, atom)).collect()
    }

    fn is_finished(&self, graph: &Graph, atom: AtomId) -> bool {
        self.known(graph, atom, Rank::MAX) == Some(true) || self.unsupported(graph, atom).is_some()
    }

    fn conclude(&mut self, atom: AtomId, holds: bool, reason: Reason) {
        if self.entries[atom].verdict.is_none() {
            self.rank += 1;
            self.entries[atom].verdict = Some(Verdict { holds, rank: self.rank, reason });
            self.changed.push_back(atom);
        }
    }

    /// The atoms share a rank, since each may be a dead leaf in the tree of another.
    fn lose_support(&mut self, graph: &Graph, atoms: &[AtomId]) {
        self.rank += 1;
        for &atom in atoms {
            if !self.is_finished(graph, atom) && !is_self_supporting(graph, atom) {
                let entry = &mut self.entries[atom];
                entry.unsupported = Some(self.rank);
                entry.verdict.get_or_insert(Verdict { holds: false, rank: self.rank, reason: Reason::Unsupported });
                self.changed.push_back(atom);
            }
        }
    }

    fn propagate(&mut self, graph: &Graph) {
        while let Some(atom) = self.changed.pop_front() {
            for position in 0..self.entries[atom].occurs_in.len() {
                self.review(graph, self.entries[atom].occurs_in[position]);
            }
        }
    }

    /// Draws what follows from one instance.
    fn review(&mut self, graph: &Graph, id: InstanceId) {
        let instance = &graph.instances[id];
        if self.is_blocked[&id] {
            return;
        }
        if self.obstacle(graph, instance, Rank::MAX).is_some() {
            self.is_blocked.insert(id, true);
            for &head in &instance.head {
                let entry = &mut self.entries[head];
                entry.live = entry.live.saturating_sub(1);
                if entry.live == 0 && entry.derivers.is_some() {
                    self.lose_support(graph, &[head]);
                }
            }
            return;
        }
        let is = |atom: &AtomId, holds| self.known(graph, *atom, Rank::MAX) == Some(holds);
        if instance.needs_a_head()
            && instance.positive.iter().all(|atom| is(atom, true))
            && instance.negative.iter().all(|atom| is(atom, false))
            && let Some(&head) = instance.head.iter().filter(|atom| !is(atom, false)).exactly_one().ok()
        {
            self.conclude(head, true, Reason::Rule(id));
        }
    }

    /// Fails the subgoals that wait only for each other. Returns whether there were any.
    fn fail_loops(&mut self, graph: &Graph, opened: &[AtomId]) -> bool {
        let is_suspect = |&atom: &AtomId| !self.is_finished(graph, atom) && !is_self_supporting(graph, atom);
        let mut suspects: HashSet<AtomId> = opened.iter().copied().filter(is_suspect).collect();
        let mut pending = suspects.iter().flat_map(|&atom| self.entries[atom].derivers.iter().flatten()).collect_vec();
        while let Some(id) = pending.pop() {
            let Rule { head, positive, .. } = &graph.instances[*id].rule;
            if !self.is_blocked[id] && !positive.iter().any(|atom| suspects.contains(atom)) {
                let supported = head.iter().filter(|&atom| suspects.remove(atom));
                pending.extend(supported.flat_map(|&atom| &self.entries[atom].occurs_in));
            }
        }
        let failed = opened.iter().copied().filter(|atom| suspects.contains(atom)).collect_vec();
        self.lose_support(graph, &failed);
        self.propagate(graph);
        !failed.is_empty()
    }

    /// Decides the subgoals that need ancestor resolution or a constraint. Returns whether there were any.
    fn split_cases(&mut self, graph: &Graph, opened: &[AtomId]) -> Work<bool> {
        let clauses = self.clauses(graph, opened, Rank::MAX);
        if clauses.is_horn(graph) {
            return Ok(false);
        }
        let entailed = clauses.consequences(graph)?.unwrap_or_default();
        // The deepest come first, so that what follows from them by plain steps gets a plain proof.
        for &(atom, holds) in entailed.iter().rev() {
            self.conclude(atom, holds, Reason::Cases);
            self.propagate(graph);
        }
        Ok(!entailed.is_empty())
    }

    /// The instances that every world must meet and that are tied to these atoms, as known below a rank.
    pub fn clauses(&self, graph: &Graph, from: &[AtomId], below: Rank) -> Classical {
        let mut clauses = Classical::default();
        let is_open = |&atom: &AtomId| self.known(graph, atom, below).is_none();
        let mut queue: VecDeque<AtomId> = from.iter().copied().filter(is_open).collect();
        let (mut seen, mut met): (HashSet<AtomId>, _) = (queue.iter().copied().collect(), HashSet::new());
        while let Some(atom) = queue.pop_front() {
            for &id in self.entries[atom].occurs_in.iter().filter(|&&id| met.insert(id)) {
                if clauses.add(graph, id, |atom| self.known(graph, atom, below)) {
                    queue.extend(graph.instances[id].atoms().filter(|atom| is_open(atom) && seen.insert(*atom)));
                }
            }
        }
        clauses
    }
}

/// Whether the atom's truth can be explained apart from the indefinite predicates.
pub fn is_given(graph: &Graph, atom: AtomId) -> bool {
    let is_out_of_reach = || graph.row(atom).is_some_and(|(id, row)| graph.rows.is_out_of_reach(id, row));
    graph.atoms[atom].is_definite || graph.truth(atom) == Truth::False && is_out_of_reach()
}

/// In the open world an atom needs no rule. Under `dcwa` a true atom always counts as supported, and where
/// a constraint may be what forces it, only the engine knows that it did so in time.
fn is_self_supporting(graph: &Graph, atom: AtomId) -> bool {
    match graph.semantics() {
        Semantics::Owa => !graph.is_defined(atom),
        _ => graph.truth(atom) == Truth::True && graph.rows.rules.can_force,
    }
}
