//! The search for a formula's models: a SAT solver, with propagators for its sums and its loops.

mod sat;
mod sums;
mod unfounded;

pub use sat::{Outcome, Patience, Sat};

use crate::Weight;
use crate::formula::{Formula, Lit, Sum};
use crate::ground::Atom;
use crate::supervisor::Supervisor;
use sat::{Assignment, Propagator, Reason};
use sums::Sums;
use unfounded::Unfounded;

pub type Search<'a> = Sat<'a, Propagators>;

pub struct Propagators {
    sums: Sums,
    unfounded: Option<Unfounded>,
}

/// A search that always guesses the reluctant atoms to be false.
pub fn load<'a>(
    formula: &Formula,
    is_reluctant: impl Fn(Atom) -> bool,
    seed: usize,
    supervisor: &Supervisor,
) -> Search<'a> {
    let has_loops = !formula.supports.heads.is_empty();
    let unfounded = has_loops.then(|| Unfounded::new(formula.atoms, formula.supports.clone()));
    let mut search = Sat::new(Propagators { sums: Sums::default(), unfounded }, seed, supervisor);
    for atom in 0..formula.atoms {
        _ = if is_reluctant(atom) { search.reluctant_variable() } else { search.variable() };
    }
    // Guesses at gates shorten proofs about loops and bounds, but beside reluctant atoms they spoil minimality.
    let guesses_gates = !(0..formula.atoms).any(is_reluctant);
    for _ in search.variables()..formula.variables {
        _ = if guesses_gates { search.variable() } else { search.gate() };
    }
    formula.clauses.iter().for_each(|clause| search.add(clause.iter().copied()));
    formula.sums.iter().for_each(|sum| _ = search.require(sum));
    search
}

impl Search<'_> {
    /// Returns the number by which it can be retired.
    pub fn require(&mut self, Sum { guard, terms, least }: &Sum) -> usize {
        let reached: Weight = terms.iter().filter(|term| self.is_fact(term.0)).map(|term| term.1).sum();
        let open = terms.iter().copied().filter(|term| !self.is_fact(term.0) && !self.is_fact(!term.0)).collect();
        self.propagator().sums.add(Sum { guard: *guard, terms: open, least: least - reached })
    }

    /// The sum's guard must be false for good, or a stronger sum in force.
    pub fn retire(&mut self, sum: usize) {
        self.propagator().sums.retire(sum);
    }
}

impl Propagator for Propagators {
    fn notice(&mut self, literal: Lit) {
        self.sums.notice(literal);
        self.unfounded.iter_mut().for_each(|unfounded| unfounded.notice(literal));
    }

    fn propagate(&mut self, assignment: &mut Assignment) {
        let before = assignment.size();
        self.sums.propagate(assignment);
        if let Some(unfounded) = self.unfounded.as_mut().filter(|_| assignment.size() == before) {
            unfounded.propagate(assignment);
        }
    }

    fn open_level(&mut self) {
        self.sums.open_level();
        self.unfounded.iter_mut().for_each(Unfounded::open_level);
    }

    fn backtrack(&mut self, levels: usize) {
        self.sums.backtrack(levels);
        self.unfounded.iter_mut().for_each(|unfounded| unfounded.backtrack(levels));
    }

    fn explain(&self, reason: Reason, causes: &mut Vec<Lit>) {
        self.sums.explain(reason, causes);
        self.unfounded.iter().for_each(|unfounded| unfounded.explain(reason, causes));
    }
}
