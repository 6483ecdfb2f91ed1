//! Makes atoms false during the search, as soon as only a circle could hold them up.

use super::sat::{Assignment, Propagator, Reason};
use crate::formula::{Lit, Supports};
use crate::ground::Atom;
use crate::sources::Sources;

pub struct Unfounded {
    sources: Sources,
    /// The atoms that need no source while they are false.
    resting: Vec<Atom>,
    /// The causes of every set that is false at present.
    causes: Vec<Lit>,
    /// The lengths of `resting` and `causes` at the start of each level.
    levels: Vec<(usize, usize)>,
    members: Vec<Atom>,
}

impl Unfounded {
    pub fn new(atoms: usize, supports: Supports) -> Self {
        let (resting, causes, levels, members) = Default::default();
        let sources = Sources::new(atoms, supports);
        Unfounded { sources, resting, causes, levels, members }
    }
}

impl Propagator for Unfounded {
    fn notice(&mut self, literal: Lit) {
        self.sources.lose(!literal);
    }

    /// Deals with one set at a time. The clauses then dismiss what hangs on it, with shorter reasons.
    fn propagate(&mut self, assignment: &mut Assignment) {
        let fails = |literal: Lit| assignment.holds(!literal);
        let rests = |atom| {
            self.resting.push(atom);
            fails(Lit::of(atom))
        };
        let Some(atom) = self.sources.next_unfounded(fails, rests) else { return };
        let start = self.causes.len();
        self.sources.unfounded_set(atom, fails, &mut self.members, &mut self.causes);
        self.causes[start..].iter_mut().for_each(|condition| *condition = !*condition);
        if let Some(held) = self.members.iter().map(|&atom| Lit::of(atom)).find(|&atom| assignment.holds(atom)) {
            return assignment.conflict(self.causes.drain(start..).chain([held]));
        }
        let reason = Reason::Unfounded { start: start as u32, end: self.causes.len() as u32 };
        self.members.iter().for_each(|&atom| assignment.imply(!Lit::of(atom), reason));
    }

    fn open_level(&mut self) {
        self.levels.push((self.resting.len(), self.causes.len()));
    }

    fn backtrack(&mut self, levels: usize) {
        let (resting, causes) = self.levels[levels];
        self.levels.truncate(levels);
        self.causes.truncate(causes);
        self.resting.drain(resting..).for_each(|atom| self.sources.recheck(atom));
        self.sources.regain();
    }

    fn explain(&self, reason: Reason, causes: &mut Vec<Lit>) {
        let Reason::Unfounded { start, end } = reason else { return };
        causes.extend(&self.causes[start as usize..end as usize]);
    }
}
