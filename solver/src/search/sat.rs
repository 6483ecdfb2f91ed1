//! The one file that knows which SAT solver is used.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, Theory, TheoryArg, Var, lbool};

use crate::formula::Lit;
use crate::supervisor::{Stopped, Supervisor};

/// Reasoning that clauses cannot hold compactly, and that runs inside the search.
pub trait Propagator {
    /// Is told of each literal that comes to hold, in order.
    fn notice(&mut self, literal: Lit);
    /// Runs whenever the clauses imply nothing more.
    fn propagate(&mut self, assignment: &mut Assignment);
    /// A guess follows.
    fn open_level(&mut self);
    /// Forgets all that it has noticed since it had this many levels open.
    fn backtrack(&mut self, levels: usize);
    /// Adds the literals that a reason stands for, if it is one of its own.
    fn explain(&self, reason: Reason, causes: &mut Vec<Lit>);
}

/// A propagator's note of why it implied a literal. Few are ever spelled out.
#[derive(Clone, Copy)]
pub enum Reason {
    /// A sum's guard or term, after this many of its terms had failed.
    Sum { sum: u32, failed: u32, term: u32 },
    /// A span of the causes of unfounded sets.
    Unfounded { start: u32, end: u32 },
    /// See [`Sat::prefer`].
    Preferred { guess: Lit },
}

fn outer(literal: Lit) -> batsat::Lit {
    batsat::Lit::new(Var::unsafe_from_idx(literal.variable() as u32), literal.is_positive())
}

fn inner(literal: batsat::Lit) -> Lit {
    Lit::new(literal.var().idx() as usize, literal.sign())
}

/// The search's present state, as a propagator sees it.
pub struct Assignment<'a, 'b> {
    search: &'a mut TheoryArg<'b>,
    reasons: &'a mut [Reason],
}

impl Assignment<'_, '_> {
    pub fn holds(&self, literal: Lit) -> bool {
        self.search.value(outer(literal).var()) == lbool::new(literal.is_positive())
    }

    pub fn is_open(&self, literal: Lit) -> bool {
        self.search.value(outer(literal).var()) == lbool::UNDEF
    }

    /// How many literals hold. Nothing, after a conflict.
    pub fn size(&self) -> Option<usize> {
        self.search.is_ok().then(|| self.search.model().len())
    }

    /// Makes an open literal hold.
    pub fn imply(&mut self, literal: Lit, reason: Reason) {
        self.reasons[literal.variable()] = reason;
        self.search.propagate(outer(literal));
    }

    /// Reports literals that hold, but cannot all do so.
    pub fn conflict(&mut self, causes: impl IntoIterator<Item = Lit>) {
        // batsat takes a clause of one literal for a new fact, even where its opposite is one already.
        let clause: Vec<_> = causes.into_iter().chain([Lit::TRUE]).map(|cause| outer(!cause)).collect();
        self.search.raise_conflict(&clause, false);
    }
}

/// When a call gives up.
#[derive(Clone, Copy)]
pub struct Patience<'a> {
    pub conflicts: u64,
    /// Is raised when the answer no longer matters.
    pub moot: Option<&'a AtomicBool>,
}

impl Patience<'_> {
    pub const ENDLESS: Self = Self::conflicts(u64::MAX);

    pub const fn conflicts(conflicts: u64) -> Self {
        Patience { conflicts, moot: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Found,
    Refuted,
    GaveUp,
}

struct Watch<'a> {
    supervisor: Supervisor,
    patience: Patience<'a>,
}

impl Callbacks for Watch<'_> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.patience.conflicts = self.patience.conflicts.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        self.patience.conflicts == 0
            || self.patience.moot.is_some_and(|moot| moot.load(Relaxed))
            || self.supervisor.check().is_err()
    }
}

/// A propagator as batsat wants it.
struct Adapter<P> {
    propagator: P,
    /// How much of the trail the propagator has noticed, now and at the start of each level.
    noticed: usize,
    levels: Vec<usize>,
    /// By variable.
    reasons: Vec<Reason>,
    causes: Vec<Lit>,
    explanation: Vec<batsat::Lit>,
    /// Only during [`Sat::prefer`].
    preferred: Vec<Lit>,
}

impl<P: Propagator> Theory for Adapter<P> {
    fn partial_check(&mut self, search: &mut TheoryArg) {
        if !self.preferred.is_empty() && !self.levels.is_empty() {
            let guess = inner(search.model()[self.noticed]);
            let (mut assignment, mut causes) = (Assignment { search, reasons: &mut self.reasons }, vec![guess]);
            for literal in self.preferred.drain(..) {
                if assignment.is_open(literal) {
                    assignment.imply(literal, Reason::Preferred { guess });
                    causes.push(literal);
                }
            }
            return assignment.conflict(causes);
        }
        search.model()[self.noticed..].iter().for_each(|&literal| self.propagator.notice(inner(literal)));
        self.noticed = search.model().len();
        self.propagator.propagate(&mut Assignment { search, reasons: &mut self.reasons });
    }

    /// The partial check has just seen the same assignment.
    fn final_check(&mut self, _: &mut TheoryArg) {}

    fn create_level(&mut self) {
        self.levels.push(self.noticed);
        self.propagator.open_level();
    }

    fn pop_levels(&mut self, count: usize) {
        let left = self.levels.len() - count;
        self.noticed = self.levels[left];
        self.levels.truncate(left);
        self.propagator.backtrack(left);
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    fn explain_propagation(&mut self, literal: batsat::Lit) -> &[batsat::Lit] {
        self.causes.clear();
        match self.reasons[literal.var().idx() as usize] {
            Reason::Preferred { guess } => self.causes.push(guess),
            reason => self.propagator.explain(reason, &mut self.causes),
        }
        self.explanation.clear();
        self.explanation.extend(self.causes.iter().copied().map(outer));
        &self.explanation
    }
}

pub struct Sat<'a, P> {
    solver: Solver<Watch<'a>>,
    adapter: Adapter<P>,
    literals: Vec<batsat::Lit>,
}

impl<'a, P: Propagator> Sat<'a, P> {
    /// Solvers of different seeds search differently.
    pub fn new(propagator: P, seed: usize, supervisor: &Supervisor) -> Self {
        let options = SolverOpts {
            // The default is a share of the clauses, of which sums and loops leave very few.
            min_learnts_lim: 500,
            // Ever rarer restarts are best for refutations, and frequent ones for finding a model.
            luby_restart: seed % 2 == 1,
            restart_inc: if seed % 2 == 1 { 2.0 } else { 1.5 },
            rnd_init_act: seed > 0,
            random_seed: 91_648_253.0 + seed as f64,
            ..SolverOpts::default()
        };
        let watch = Watch { supervisor: supervisor.clone(), patience: Patience::ENDLESS };
        let (levels, reasons, causes, explanation, preferred) = Default::default();
        let adapter = Adapter { propagator, noticed: 0, levels, reasons, causes, explanation, preferred };
        let mut sat = Sat { solver: Solver::new(options, watch), adapter, literals: Vec::new() };
        let truth = sat.gate();
        sat.add([truth]);
        sat
    }

    pub fn supervisor(&self) -> &Supervisor {
        &self.solver.cb().supervisor
    }

    pub fn propagator(&mut self) -> &mut P {
        &mut self.adapter.propagator
    }

    pub fn variables(&self) -> usize {
        self.solver.num_vars() as usize
    }

    /// A new variable, which the search guesses to be as it last was, and false at first.
    pub fn variable(&mut self) -> Lit {
        self.new_variable(lbool::UNDEF, true)
    }

    /// A new variable, which the search always guesses to be false.
    pub fn reluctant_variable(&mut self) -> Lit {
        self.new_variable(lbool::FALSE, true)
    }

    /// A new variable that the search never guesses, since the others settle it or leave it free.
    pub fn gate(&mut self) -> Lit {
        self.new_variable(lbool::UNDEF, false)
    }

    fn new_variable(&mut self, guess: lbool, is_guessed: bool) -> Lit {
        self.adapter.reasons.push(Reason::Preferred { guess: Lit::TRUE });
        inner(batsat::Lit::new(self.solver.new_var(guess, is_guessed), true))
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.literals.clear();
        self.literals.extend(clause.into_iter().map(outer));
        self.solver.add_clause_reuse(&mut self.literals);
    }

    /// Makes the next search guess these literals, and early.
    pub fn prefer(&mut self, literals: impl IntoIterator<Item = Lit>) {
        // batsat has no call for this, but it does both for the literals of a conflict. So they are put in one,
        // under a guess at a variable of no other use, which is all that it learns to be false.
        self.adapter.preferred.extend(literals);
        if !self.adapter.preferred.is_empty() {
            let guess = outer(self.gate());
            self.solver.cb_mut().patience = Patience::ENDLESS;
            self.solver.solve_limited_th(&mut self.adapter, &[guess]);
            self.adapter.preferred.clear();
        }
    }

    pub fn solve(&mut self, assumptions: &[Lit], patience: Patience<'a>) -> Result<Outcome, Stopped> {
        self.literals.clear();
        self.literals.extend(assumptions.iter().copied().map(outer));
        let (before, conflicts) = (self.conflicts(), patience.conflicts.min(self.supervisor().conflicts_left()));
        self.solver.cb_mut().patience = Patience { conflicts, ..patience };
        let found = self.solver.solve_limited_th(&mut self.adapter, &self.literals);
        self.supervisor().count_call(self.conflicts() - before);
        self.supervisor().check()?;
        match found {
            _ if found == lbool::TRUE => Ok(Outcome::Found),
            _ if found == lbool::FALSE => Ok(Outcome::Refuted),
            _ if conflicts < patience.conflicts => Err(Stopped),
            _ => Ok(Outcome::GaveUp),
        }
    }

    /// The literal's value in the model that the last call found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(outer(literal)) == lbool::TRUE
    }

    /// Whether the literal is known to hold in every model.
    pub fn is_fact(&self, literal: Lit) -> bool {
        self.solver.raw_value_lit(outer(literal)) == lbool::TRUE
    }

    /// Assumptions of the last call that were enough to refute it.
    pub fn core(&self) -> impl Iterator<Item = Lit> {
        self.solver.unsat_core().iter().map(|&literal| !inner(literal))
    }

    pub fn conflicts(&self) -> u64 {
        self.solver.num_conflicts()
    }

    /// How many times a literal has been assigned.
    pub fn steps(&self) -> u64 {
        self.solver.num_propagations()
    }
}

/// Clauses alone.
impl Propagator for () {
    fn notice(&mut self, _: Lit) {}
    fn propagate(&mut self, _: &mut Assignment) {}
    fn open_level(&mut self) {}
    fn backtrack(&mut self, _: usize) {}
    fn explain(&self, _: Reason, _: &mut Vec<Lit>) {}
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use itertools::Itertools;

    use super::*;

    fn pigeonholes<'a>(holes: usize, supervisor: &Supervisor) -> Sat<'a, ()> {
        let mut sat = Sat::new((), 0, supervisor);
        let pigeons = (0..=holes).map(|_| (0..holes).map(|_| sat.variable()).collect_vec()).collect_vec();
        for (place, pigeon) in pigeons.iter().enumerate() {
            sat.add(pigeon.iter().copied());
            pigeons[..place].iter().flat_map(|other| other.iter().zip(pigeon)).for_each(|(&a, &b)| sat.add([!a, !b]));
        }
        sat
    }

    #[test]
    fn preferred_literals_are_guessed_and_bind_nothing() {
        let mut sat = Sat::new((), 0, &Supervisor::default());
        let variables = (0..20).map(|_| sat.variable()).collect_vec();
        for modulus in [2, 3, 1] {
            let wanted = variables.iter().enumerate().map(|(place, &it)| it ^ (place % modulus == 0)).collect_vec();
            sat.prefer(wanted.iter().copied());
            assert_eq!(sat.solve(&[], Patience::ENDLESS).unwrap(), Outcome::Found);
            assert!(wanted.iter().all(|&literal| sat.holds(literal)));
        }
    }

    #[test]
    fn a_core_leaves_out_idle_assumptions() {
        let mut sat = Sat::new((), 0, &Supervisor::default());
        let [a, idle, b] = [(); 3].map(|()| sat.variable());
        sat.add([!a, b]);
        assert_eq!(sat.solve(&[a, idle, !b], Patience::ENDLESS).unwrap(), Outcome::Refuted);
        assert_eq!(sat.core().sorted().collect_vec(), [a, !b]);
    }

    #[test]
    fn a_call_gives_up_or_stops_when_told_to() {
        let (moot, stop) = (AtomicBool::new(true), Arc::new(AtomicBool::new(false)));
        let mut sat = pigeonholes(14, &Supervisor::until(Arc::clone(&stop)));
        assert_eq!(sat.solve(&[], Patience::conflicts(50)).unwrap(), Outcome::GaveUp);
        assert_eq!(sat.solve(&[], Patience { moot: Some(&moot), ..Patience::ENDLESS }).unwrap(), Outcome::GaveUp);
        stop.store(true, Relaxed);
        assert!(sat.solve(&[], Patience::ENDLESS).is_err());
    }
}
