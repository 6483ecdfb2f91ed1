//! Finds atoms that hold in a model only because they hold each other up.

use std::collections::HashMap;

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::ground::{Atom, occurrences};
use crate::sat::{Lit, Sat, Stopped, Supervisor};
use crate::stage::{Foundation, Reason, Stage};

/// Why a rule does not support a set of atoms from outside it.
pub enum Excuse {
    /// The body of this rule is false.
    FalseBody(usize),
    /// This other head atom is true.
    TrueHead(Atom),
}

/// Atoms of which none can hold while all the excuses do.
pub struct Unfounded {
    pub atoms: Vec<Atom>,
    pub excuses: Vec<Excuse>,
}

/// The positive loops of a stage. Outside them, one supporting rule is foundation enough.
pub struct Loops {
    loops: Vec<Vec<Atom>>,
    derivers: Vec<Vec<usize>>,
    minimal: bool,
}

fn fires(reason: &Reason, model: &[bool]) -> bool {
    reason.positive.iter().all(|&atom| model[atom]) && reason.negative.iter().all(|&atom| !model[atom])
}

/// The groups of `atoms` that lie on a cycle from heads to positive bodies through these rules.
fn cycles<'a>(atoms: &[Atom], reasons: impl Iterator<Item = &'a Reason<'a>>) -> Vec<Vec<Atom>> {
    let mut graph = DiGraph::<Option<Atom>, ()>::new();
    let nodes: HashMap<Atom, NodeIndex> = atoms.iter().map(|&atom| (atom, graph.add_node(Some(atom)))).collect();
    for reason in reasons.filter(|reason| !reason.positive.is_empty()) {
        let rule = graph.add_node(None);
        graph.extend_with_edges(reason.head.iter().filter_map(|atom| Some((*nodes.get(atom)?, rule))));
        graph.extend_with_edges(reason.positive.iter().filter_map(|atom| Some((rule, *nodes.get(atom)?))));
    }
    let components = kosaraju_scc(&graph).into_iter().filter(|component| component.len() > 1);
    components.map(|component| component.iter().filter_map(|&node| graph[node]).sorted().collect()).collect()
}

impl Loops {
    pub fn new(stage: &Stage) -> Self {
        let founded = matches!(stage.foundation, Foundation::Derivable | Foundation::Minimal);
        let atoms = (0..stage.atoms).collect_vec();
        let loops = if founded { cycles(&atoms, stage.reasons.iter()) } else { Vec::new() };
        let derivers = occurrences(stage.atoms, stage.reasons.iter().map(|reason| reason.head));
        Loops { loops, derivers, minimal: stage.foundation == Foundation::Minimal }
    }

    /// The rules that have the atom in their head.
    pub fn derivers(&self, atom: Atom) -> &[usize] {
        &self.derivers[atom]
    }

    /// For each atom, whether it is in a loop of which some disjunction has two atoms.
    pub fn on_head_cycles(&self, stage: &Stage) -> Vec<bool> {
        let mut is_cyclic = vec![false; stage.atoms];
        for atoms in self.loops.iter().filter(|_| self.minimal) {
            if !atoms.iter().flat_map(|&atom| &self.derivers[atom]).all_unique() {
                atoms.iter().for_each(|&atom| is_cyclic[atom] = true);
            }
        }
        is_cyclic
    }

    pub fn derivers_of(&self, atoms: &[Atom]) -> Vec<usize> {
        atoms.iter().flat_map(|&atom| &self.derivers[atom]).copied().sorted_unstable().dedup().collect()
    }

    /// Some unfounded sets inside the model's loops, or none if there are none.
    pub fn unfounded(&self, stage: &Stage, model: &[bool], supervisor: &Supervisor) -> Result<Vec<Unfounded>, Stopped> {
        let mut found = Vec::new();
        for atoms in &self.loops {
            let suspects = self.underived(stage, atoms, model);
            if suspects.is_empty() {
                continue;
            }
            // Small sets make strong clauses, so try each cycle among the suspects before all of them.
            let firing = self.derivers_of(&suspects).into_iter().map(|rule| &stage.reasons[rule]);
            let cycles = cycles(&suspects, firing.filter(|reason| fires(reason, model)));
            let before = found.len();
            found.extend(cycles.into_iter().filter_map(|cycle| self.excused(stage, cycle, model)));
            if found.len() == before {
                // Only a head cycle leaves suspects that are not unfounded all together.
                found.extend(match self.excused(stage, suspects.clone(), model) {
                    Some(all) => Some(all),
                    None => self.search(stage, &suspects, model, supervisor)?,
                });
            }
        }
        Ok(found)
    }

    /// The true atoms of a loop that no chain of rules, each with a single true head, derives.
    fn underived(&self, stage: &Stage, atoms: &[Atom], model: &[bool]) -> Vec<Atom> {
        let atoms = atoms.iter().copied().filter(|&atom| model[atom]).collect_vec();
        let place = |atom: &Atom| atoms.binary_search(atom).ok();
        let mut readers = vec![Vec::new(); atoms.len()];
        let (mut rules, mut ready) = (Vec::new(), Vec::<&Reason>::new());
        for reason in self.derivers_of(&atoms).into_iter().map(|rule| &stage.reasons[rule]) {
            if fires(reason, model) && !(self.minimal && reason.head.iter().filter(|&&atom| model[atom]).count() > 1) {
                let inside = reason.positive.iter().filter_map(place).collect_vec();
                inside.iter().for_each(|&atom| readers[atom].push(rules.len()));
                ready.extend(inside.is_empty().then_some(reason));
                rules.push((reason, inside.len()));
            }
        }
        let mut derived = vec![false; atoms.len()];
        while let Some(reason) = ready.pop() {
            for atom in reason.head.iter().filter_map(place) {
                if !std::mem::replace(&mut derived[atom], true) {
                    for &reader in &readers[atom] {
                        rules[reader].1 -= 1;
                        ready.extend((rules[reader].1 == 0).then_some(rules[reader].0));
                    }
                }
            }
        }
        atoms.iter().zip(derived).filter(|(_, derived)| !derived).map(|(&atom, _)| atom).collect()
    }

    /// The sorted atoms as an unfounded set, if every rule from outside has an excuse.
    fn excused(&self, stage: &Stage, atoms: Vec<Atom>, model: &[bool]) -> Option<Unfounded> {
        let inside = |atom: &Atom| atoms.binary_search(atom).is_ok();
        let mut excuses = Vec::new();
        for rule in self.derivers_of(&atoms) {
            let reason = &stage.reasons[rule];
            if reason.positive.iter().any(inside) {
                continue;
            }
            excuses.push(if fires(reason, model) {
                Excuse::TrueHead(*reason.head.iter().find(|atom| self.minimal && model[**atom] && !inside(atom))?)
            } else {
                Excuse::FalseBody(rule)
            });
        }
        Some(Unfounded { atoms, excuses })
    }

    /// The minimality check proper: asks a second solver for suspects that can be dropped.
    fn search(
        &self,
        stage: &Stage,
        suspects: &[Atom],
        model: &[bool],
        supervisor: &Supervisor,
    ) -> Result<Option<Unfounded>, Stopped> {
        let mut sat = Sat::new(supervisor);
        let dropped = suspects.iter().map(|_| sat.fresh()).collect_vec();
        let literal = |atom: &Atom| suspects.binary_search(atom).ok().map(|place| dropped[place]);
        sat.add(dropped.iter().copied());
        for reason in self.derivers_of(suspects).into_iter().map(|rule| &stage.reasons[rule]) {
            let true_heads = reason.head.iter().filter(|&&atom| model[atom]);
            let kept: Option<Vec<Lit>> = true_heads.map(|atom| Some(!literal(atom)?)).collect();
            if let Some(kept) = kept.filter(|_| fires(reason, model)) {
                sat.add(kept.into_iter().chain(reason.positive.iter().filter_map(literal)));
            }
        }
        if !sat.solve(&[])? {
            return Ok(None);
        }
        let atoms = suspects.iter().zip(&dropped).filter(|(_, literal)| sat.holds(**literal));
        Ok(self.excused(stage, atoms.map(|(&atom, _)| atom).collect(), model))
    }
}
