//! The positive loops of a stage. Outside them, one supporting rule is foundation enough.

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::ground::Atom;
use crate::lists::Lists;
use crate::stage::{Foundation, Reason, Stage};

pub struct Loops {
    derivers: Lists<u32>,
    loop_of: Vec<Option<u32>>,
    /// Each rule with each loop that holds several atoms of its head, in order.
    head_cycles: Vec<(u32, u32)>,
    /// The atoms of each such loop, in order. Only there can a model be founded and yet not minimal.
    pub with_head_cycles: Vec<Vec<Atom>>,
}

/// The groups of the sorted `atoms` that lie on a cycle from heads to positive bodies through these rules.
pub fn cycles<'a>(atoms: &[Atom], reasons: impl Iterator<Item = &'a Reason<'a>>) -> Vec<Vec<Atom>> {
    let mut graph = DiGraph::<Option<Atom>, ()>::new();
    atoms.iter().for_each(|&atom| _ = graph.add_node(Some(atom)));
    let node = |atom: &Atom| atoms.binary_search(atom).ok().map(NodeIndex::new);
    for reason in reasons.filter(|reason| reason.positive.iter().any(|atom| node(atom).is_some())) {
        let rule = graph.add_node(None);
        graph.extend_with_edges(reason.head.iter().filter_map(|atom| Some((node(atom)?, rule))));
        graph.extend_with_edges(reason.positive.iter().filter_map(|atom| Some((rule, node(atom)?))));
    }
    let components = kosaraju_scc(&graph).into_iter().filter(|component| component.len() > 1);
    components.map(|component| component.iter().filter_map(|&node| graph[node]).sorted().collect()).collect()
}

impl Loops {
    pub fn new(stage: &Stage) -> Self {
        let mut loops = Vec::new();
        if matches!(stage.foundation, Foundation::Derivable | Foundation::Minimal) {
            // Only an atom that is read, and derived from another, can be on a cycle.
            let mut roles = vec![[false; 2]; stage.atoms];
            for reason in stage.reasons.iter().filter(|reason| !reason.positive.is_empty()) {
                reason.head.iter().for_each(|&atom| roles[atom][0] = true);
                reason.positive.iter().for_each(|&atom| roles[atom][1] = true);
            }
            loops = cycles(&roles.iter().positions(|&roles| roles == [true; 2]).collect_vec(), stage.reasons.iter());
        }
        let mut loop_of = vec![None; stage.atoms];
        loops.iter().zip(0..).for_each(|(atoms, id)| atoms.iter().for_each(|&atom| loop_of[atom] = Some(id)));
        let mut head_cycles = Vec::new();
        if stage.foundation == Foundation::Minimal && !loops.is_empty() {
            for (reason, rule) in stage.reasons.iter().zip(0..).filter(|(reason, _)| reason.head.len() > 1) {
                let met = reason.head.iter().filter_map(|&atom| loop_of[atom]).sorted_unstable();
                head_cycles.extend(met.dedup_with_count().filter(|pair| pair.0 > 1).map(|pair| (rule, pair.1)));
            }
        }
        let cyclic = head_cycles.iter().map(|pair| pair.1 as usize).sorted_unstable().dedup();
        Loops {
            derivers: Lists::holding(stage.atoms, stage.reasons.iter().map(|reason| reason.head.iter().copied())),
            with_head_cycles: cyclic.map(|id| std::mem::take(&mut loops[id])).collect(),
            loop_of,
            head_cycles,
        }
    }

    /// The rules that have the atom in their head.
    pub fn derivers(&self, atom: Atom) -> impl ExactSizeIterator<Item = usize> {
        self.derivers[atom].iter().map(|&rule| rule as usize)
    }

    /// For each atom, whether its loop has a head cycle.
    pub fn on_head_cycles(&self) -> Vec<bool> {
        let mut is_cyclic = vec![false; self.loop_of.len()];
        self.with_head_cycles.iter().flatten().for_each(|&atom| is_cyclic[atom] = true);
        is_cyclic
    }

    pub fn is_in_loop(&self, atom: Atom) -> bool {
        self.loop_of[atom].is_some()
    }

    pub fn share_a_loop(&self, atom: Atom, other: Atom) -> bool {
        self.is_in_loop(atom) && self.loop_of[atom] == self.loop_of[other]
    }

    /// Whether the rule's head has another atom in this one's loop.
    pub fn is_head_cycle(&self, rule: usize, atom: Atom) -> bool {
        self.loop_of[atom].is_some_and(|id| self.head_cycles.binary_search(&(rule as u32, id)).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::{Semantics, Truth};

    use super::*;
    use crate::testing::{disjunction, program};

    #[test]
    fn only_a_loop_with_two_atoms_of_one_head_has_a_head_cycle() {
        let circles = [(0, 1), (1, 0), (2, 3), (3, 2), (4, 3)].map(|(head, body)| disjunction(&[head], &[body], &[]));
        let ground = program(Semantics::Gcwa, [disjunction(&[0, 1, 2], &[], &[])].into_iter().chain(circles));
        let loops = Loops::new(&Stage::new(&ground, &[Truth::Indefinite; 5]));
        assert_eq!(loops.with_head_cycles, [[0, 1]]);
        assert!(loops.share_a_loop(2, 3) && !loops.share_a_loop(1, 2) && !loops.is_in_loop(4));
        assert!(loops.is_head_cycle(0, 1) && !loops.is_head_cycle(0, 2));
    }
}
