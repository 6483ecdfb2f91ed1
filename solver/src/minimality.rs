//! Where a disjunction has two atoms in one loop, finds the parts of a model that can be dropped together.

use itertools::Itertools;

use crate::formula::Lit;
use crate::ground::Atom;
use crate::lists::Lists;
use crate::loops::{Loops, cycles};
use crate::search::{Outcome, Patience, Sat};
use crate::stage::{Reason, Stage};
use crate::supervisor::{Stopped, Supervisor};

/// What keeps a rule from supporting a set of atoms from outside it.
pub enum Obstacle {
    /// The body of this rule is false.
    FalseBody(usize),
    /// This other head atom is true.
    TrueHead(Atom),
}

/// Atoms of which none can hold while all the obstacles stand.
pub struct UnfoundedSet {
    pub atoms: Vec<Atom>,
    pub obstacles: Vec<Obstacle>,
}

pub struct Minimality<'a> {
    pub stage: &'a Stage<'a>,
    pub loops: &'a Loops,
    pub model: &'a [bool],
}

impl Minimality<'_> {
    /// Some unfounded sets inside the loops with head cycles, or none if there are none.
    pub fn unfounded_sets(&self, supervisor: &Supervisor) -> Result<Vec<UnfoundedSet>, Stopped> {
        let mut found = Vec::new();
        for atoms in &self.loops.with_head_cycles {
            let suspects = self.underived(atoms);
            if suspects.is_empty() {
                continue;
            }
            // Small sets make strong clauses, so try each cycle among the suspects before all of them.
            let cycles = cycles(&suspects, self.firing(&suspects));
            let before = found.len();
            found.extend(cycles.into_iter().filter_map(|cycle| self.unfounded(cycle)));
            if found.len() == before {
                found.extend(match self.unfounded(suspects.clone()) {
                    Some(all) => Some(all),
                    None => self.search(&suspects, supervisor)?,
                });
            }
        }
        Ok(found)
    }

    fn fires(&self, reason: &Reason) -> bool {
        reason.positive.iter().all(|&atom| self.model[atom]) && reason.negative.iter().all(|&atom| !self.model[atom])
    }

    fn derivers(&self, atoms: &[Atom]) -> impl Iterator<Item = usize> + use<> {
        atoms.iter().flat_map(|&atom| self.loops.derivers(atom)).sorted_unstable().dedup()
    }

    fn firing(&self, atoms: &[Atom]) -> impl Iterator<Item = &Reason<'_>> {
        self.derivers(atoms).map(|rule| &self.stage.reasons[rule]).filter(|reason| self.fires(reason))
    }

    /// The true atoms of a loop that no chain of rules, each with a single true head, derives.
    fn underived(&self, atoms: &[Atom]) -> Vec<Atom> {
        let atoms = atoms.iter().copied().filter(|&atom| self.model[atom]).collect_vec();
        let (mut heads, mut needs) = (Vec::new(), Lists::default());
        for (place, &atom) in atoms.iter().enumerate() {
            for reason in self.loops.derivers(atom).map(|rule| &self.stage.reasons[rule]) {
                if self.fires(reason) && reason.head.iter().all(|&other| other == atom || !self.model[other]) {
                    heads.push(place);
                    needs.push(reason.positive.iter().filter_map(|atom| atoms.binary_search(atom).ok()));
                }
            }
        }
        let readers = Lists::holding(atoms.len(), needs.iter().map(|needs| needs.iter().copied()));
        let mut missing = needs.iter().map(<[_]>::len).collect_vec();
        let mut ready = missing.iter().positions(|&missing| missing == 0).collect_vec();
        let mut derived = vec![false; atoms.len()];
        while let Some(rule) = ready.pop() {
            if !std::mem::replace(&mut derived[heads[rule]], true) {
                for &reader in &readers[heads[rule]] {
                    missing[reader as usize] -= 1;
                    ready.extend((missing[reader as usize] == 0).then_some(reader as usize));
                }
            }
        }
        atoms.iter().zip(derived).filter(|(_, derived)| !derived).map(|(&atom, _)| atom).collect()
    }

    /// The sorted atoms as an unfounded set, if every rule from outside meets an obstacle.
    fn unfounded(&self, atoms: Vec<Atom>) -> Option<UnfoundedSet> {
        let inside = |atom: &Atom| atoms.binary_search(atom).is_ok();
        let mut obstacles = Vec::new();
        for rule in self.derivers(&atoms) {
            let reason = &self.stage.reasons[rule];
            if reason.positive.iter().any(inside) {
                continue;
            }
            obstacles.push(if self.fires(reason) {
                Obstacle::TrueHead(*reason.head.iter().find(|atom| self.model[**atom] && !inside(atom))?)
            } else {
                Obstacle::FalseBody(rule)
            });
        }
        Some(UnfoundedSet { atoms, obstacles })
    }

    /// The minimality check proper: asks a second solver for suspects that can be dropped.
    fn search(&self, suspects: &[Atom], supervisor: &Supervisor) -> Result<Option<UnfoundedSet>, Stopped> {
        let mut sat = Sat::new((), 0, supervisor);
        // The more is dropped, the fewer rules could support it from outside, and the stronger the lesson.
        let dropped = suspects.iter().map(|_| !sat.variable()).collect_vec();
        let literal = |atom: &Atom| suspects.binary_search(atom).ok().map(|place| dropped[place]);
        sat.add(dropped.iter().copied());
        for reason in self.firing(suspects) {
            let true_heads = reason.head.iter().filter(|&&atom| self.model[atom]);
            let kept: Option<Vec<Lit>> = true_heads.map(|atom| Some(!literal(atom)?)).collect();
            if let Some(kept) = kept {
                sat.add(kept.into_iter().chain(reason.positive.iter().filter_map(literal)));
            }
        }
        if sat.solve(&[], Patience::ENDLESS)? == Outcome::Refuted {
            return Ok(None);
        }
        let atoms = suspects.iter().zip(&dropped).filter(|(_, literal)| sat.holds(**literal));
        Ok(self.unfounded(atoms.map(|(&atom, _)| atom).collect()))
    }
}
