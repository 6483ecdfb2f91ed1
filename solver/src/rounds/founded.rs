//! The least set that holds the whole head of each usable rule whose body it holds, while rules drop out.

use crate::formula::{Lit, Supports};
use crate::ground::{Atom, Ground};
use crate::sources::Sources;

pub struct Founded {
    sources: Sources,
    atoms: usize,
    /// For each atom, whether it is not granted, and then for each rule, whether it has dropped out.
    fails: Vec<bool>,
}

impl Founded {
    /// Takes the rules and the body atoms that the two tests pass.
    pub fn new(ground: &Ground, is_usable: impl Fn(usize) -> bool, is_needed: impl Fn(Atom) -> bool) -> Self {
        let mut supports = Supports::default();
        (0..ground.atoms).for_each(|atom| supports.push(atom, Lit::new(atom, true), []));
        for (number, rule) in ground.rules.iter().enumerate().filter(|&(number, _)| is_usable(number)) {
            let needs = rule.positive.iter().copied().filter(|&atom| is_needed(atom));
            rule.head
                .iter()
                .for_each(|&atom| supports.push(atom, Lit::new(ground.atoms + number, true), needs.clone()));
        }
        let fails = (0..ground.atoms + ground.rules.len()).map(|place| place < ground.atoms).collect();
        Founded { sources: Sources::new(ground.atoms, supports), atoms: ground.atoms, fails }
    }

    /// Keeps in the set, for good, an atom that has not left it.
    pub fn grant(&mut self, atom: Atom) {
        self.fails[atom] = false;
        self.sources.regain();
    }

    pub fn drop_rule(&mut self, rule: usize) {
        if !std::mem::replace(&mut self.fails[self.atoms + rule], true) {
            self.sources.lose(Lit::new(self.atoms + rule, true));
        }
    }

    /// The atoms that have left the set since the last call.
    pub fn lost(&mut self) -> impl Iterator<Item = Atom> {
        std::iter::from_fn(|| self.sources.next_unfounded(|condition| self.fails[condition.variable()], |_| false))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use tertium_plan::Semantics;

    use super::*;
    use crate::testing::{disjunction, program};

    #[test]
    fn a_granted_atom_outlasts_its_rule() {
        let rules = [disjunction(&[0, 1], &[], &[]), disjunction(&[2], &[0], &[]), disjunction(&[3], &[1], &[])];
        let ground = program(Semantics::Dcwa, rules.into_iter().chain([disjunction(&[4], &[4], &[])]));
        let mut founded = Founded::new(&ground, |_| true, |_| true);
        assert_eq!(founded.lost().collect_vec(), [4]);
        founded.grant(0);
        founded.drop_rule(0);
        assert_eq!(founded.lost().sorted().collect_vec(), [1, 3]);
    }
}
