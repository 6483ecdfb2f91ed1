//! Keeps track of which atoms are founded, while the conditions of their supports come and go.
//!
//! Each founded atom points to one support, its *source*, and the sources form no circle. Only the loss of a source
//! costs work, and nothing needs undoing when a condition comes back.

use std::collections::VecDeque;

use crate::formula::{Lit, Supports};
use crate::ground::Atom;
use crate::lists::Lists;

const NO_SOURCE: u32 = u32::MAX;

pub struct Sources {
    supports: Supports,
    /// The supports by their head, by each of their needs, and by their condition.
    of_head: Lists<u32>,
    needing: Lists<u32>,
    conditioned: Lists<u32>,
    source: Vec<u32>,
    /// For each support, how many of its needs have no source.
    missing: Vec<u32>,
    /// The atoms without a source, but for those that `next_unfounded` has given out or set aside.
    pending: Vec<u32>,
    is_pending: Vec<bool>,
    /// How many of the pending atoms are known to have no source to turn to.
    hopeless: usize,
    is_member: Vec<bool>,
    queue: VecDeque<u32>,
    /// How many supports have been looked at.
    pub steps: u64,
}

impl Sources {
    pub fn new(atoms: usize, supports: Supports) -> Self {
        let literals = supports.conditions.iter().map(|condition| condition.index() + 1).max().unwrap_or(0);
        let of_head = Lists::holding(atoms, supports.heads.iter().map(|&head| [head as usize]));
        let is_pending: Vec<bool> = of_head.iter().map(|supports| !supports.is_empty()).collect();
        Sources {
            needing: Lists::holding(atoms, supports.needs.iter().map(|needs| needs.iter().map(|&atom| atom as usize))),
            conditioned: Lists::holding(literals, supports.conditions.iter().map(|condition| [condition.index()])),
            source: vec![NO_SOURCE; atoms],
            missing: supports.needs.iter().map(|needs| needs.len() as u32).collect(),
            pending: (0..atoms as u32).filter(|&atom| is_pending[atom as usize]).collect(),
            hopeless: 0,
            is_member: vec![false; atoms],
            queue: VecDeque::new(),
            steps: 0,
            is_pending,
            of_head,
            supports,
        }
    }

    /// Takes the sources that rest on a condition which now fails.
    pub fn lose(&mut self, condition: Lit) {
        if condition.index() >= self.conditioned.len() {
            return;
        }
        self.queue.extend(&self.conditioned[condition.index()]);
        while let Some(support) = self.queue.pop_front() {
            let head = self.supports.heads[support as usize] as usize;
            if self.source[head] != support {
                continue;
            }
            self.source[head] = NO_SOURCE;
            self.recheck(head);
            self.steps += self.needing[head].len() as u64;
            for &reader in &self.needing[head] {
                self.missing[reader as usize] += 1;
                if self.missing[reader as usize] == 1 {
                    self.queue.push_back(reader);
                }
            }
        }
    }

    /// Makes an atom that was given out or set aside look for a source again.
    pub fn recheck(&mut self, atom: Atom) {
        if self.source[atom] == NO_SOURCE && !self.is_pending[atom] && !self.of_head[atom].is_empty() {
            self.is_pending[atom] = true;
            self.pending.push(atom as u32);
        }
    }

    /// Must follow when a condition that failed no longer does.
    pub fn regain(&mut self) {
        self.hopeless = 0;
    }

    /// An atom that cannot be founded, and for which `is_excused` does not hold.
    /// Neither it nor the excused atoms that were met on the way are looked at again before [`Self::recheck`].
    pub fn next_unfounded(
        &mut self,
        fails: impl Fn(Lit) -> bool,
        mut is_excused: impl FnMut(Atom) -> bool,
    ) -> Option<Atom> {
        for place in self.hopeless..self.pending.len() {
            let atom = self.pending[place] as usize;
            if self.source[atom] == NO_SOURCE {
                self.steps += self.of_head[atom].len() as u64;
                let is_ready = |&&support: &&u32| {
                    self.missing[support as usize] == 0 && !fails(self.supports.conditions[support as usize])
                };
                if let Some(&support) = self.of_head[atom].iter().find(is_ready) {
                    self.found(support, &fails);
                }
            }
        }
        let has_source = |atom: &mut u32| self.source[*atom as usize] != NO_SOURCE;
        self.pending.extract_if(self.hopeless.., has_source).for_each(|atom| self.is_pending[atom as usize] = false);
        let found = std::iter::from_fn(|| self.pending.pop()).map(|atom| atom as usize).find(|&atom| {
            self.is_pending[atom] = false;
            !is_excused(atom)
        });
        self.hopeless = self.pending.len();
        found
    }

    /// Makes a support the source of its head, and passes that on. Breadth first keeps the chains of sources short.
    fn found(&mut self, support: u32, fails: impl Fn(Lit) -> bool) {
        self.queue.push_back(support);
        while let Some(support) = self.queue.pop_front() {
            let head = self.supports.heads[support as usize] as usize;
            if self.source[head] != NO_SOURCE {
                continue;
            }
            self.source[head] = support;
            self.steps += self.needing[head].len() as u64;
            for &reader in &self.needing[head] {
                self.missing[reader as usize] -= 1;
                if self.missing[reader as usize] == 0 && !fails(self.supports.conditions[reader as usize]) {
                    self.queue.push_back(reader);
                }
            }
        }
    }

    /// Fills `members` with a small unfounded set around an atom from [`Self::next_unfounded`].
    /// Adds to `failed` the conditions of the supports that it could have had from outside.
    pub fn unfounded_set(
        &mut self,
        atom: Atom,
        fails: impl Fn(Lit) -> bool,
        members: &mut Vec<Atom>,
        failed: &mut Vec<Lit>,
    ) {
        members.clear();
        members.push(atom);
        self.is_member[atom] = true;
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            next += 1;
            for &support in &self.of_head[member] {
                let needs = self.supports.needs[support as usize].iter().map(|&need| need as usize);
                if !fails(self.supports.conditions[support as usize])
                    && !needs.clone().any(|need| self.is_member[need])
                    && let Some(need) = needs.clone().find(|&need| self.source[need] == NO_SOURCE)
                {
                    self.is_member[need] = true;
                    members.push(need);
                }
            }
        }
        for &support in members.iter().flat_map(|&member| &self.of_head[member]) {
            self.steps += 1;
            if !self.supports.needs[support as usize].iter().any(|&need| self.is_member[need as usize]) {
                failed.push(self.supports.conditions[support as usize]);
            }
        }
        members.iter().for_each(|&member| self.is_member[member] = false);
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    /// Atoms 0 and 1 support each other, each has a way in from outside, and 2 hangs on 1.
    fn circle() -> (Sources, [Lit; 2]) {
        let (mut supports, ways_in) = (Supports::default(), [Lit::of(3), Lit::of(4)]);
        supports.push(0, ways_in[0], []);
        supports.push(1, ways_in[1], []);
        [(0, 1), (1, 0), (2, 1)].into_iter().for_each(|(head, need)| supports.push(head, Lit::TRUE, [need]));
        (Sources::new(3, supports), ways_in)
    }

    fn unfounded(sources: &mut Sources, failing: &[Lit]) -> Vec<Atom> {
        failing.iter().for_each(|&condition| sources.lose(condition));
        std::iter::from_fn(|| sources.next_unfounded(|it| failing.contains(&it), |_| false)).sorted().collect()
    }

    #[test]
    fn a_circle_is_founded_until_its_last_way_in_fails() {
        let (mut sources, ways_in) = circle();
        assert!(unfounded(&mut sources, &[]).is_empty());
        assert!(unfounded(&mut sources, &ways_in[..1]).is_empty());
        assert_eq!(unfounded(&mut sources, &ways_in), [0, 1, 2]);
        sources.regain();
        (0..3).for_each(|atom| sources.recheck(atom));
        assert!(unfounded(&mut sources, &ways_in[1..]).is_empty());
    }

    #[test]
    fn an_atom_can_change_its_source_while_others_wait_to_be_given_out() {
        let (mut supports, first_way) = (Supports::default(), Lit::of(2));
        supports.push(0, first_way, []);
        supports.push(0, Lit::TRUE, []);
        supports.push(1, Lit::TRUE, [1]);
        let mut sources = Sources::new(2, supports);
        assert_eq!(sources.next_unfounded(|_| false, |_| false), Some(1));
        assert!(unfounded(&mut sources, &[first_way]).is_empty());
    }

    #[test]
    fn an_unfounded_set_leaves_out_what_only_hangs_on_it() {
        let (mut sources, ways_in) = circle();
        unfounded(&mut sources, &ways_in);
        let (mut members, mut failed) = (Vec::new(), Vec::new());
        sources.unfounded_set(0, |it| ways_in.contains(&it), &mut members, &mut failed);
        assert_eq!((members, failed), (vec![0, 1], ways_in.to_vec()));
    }
}
