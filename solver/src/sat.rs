//! A thin layer over the SAT solver: gates, counted calls, and a way to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use batsat::{Callbacks, Solver, SolverInterface, lbool};

pub use batsat::Lit;

/// The work was told to stop.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;

/// Carries the flag that stops the work, and counts calls to the SAT solver.
#[derive(Clone, Default)]
pub struct Supervisor {
    stop: Arc<AtomicBool>,
    calls: Arc<AtomicU64>,
}

impl Supervisor {
    pub fn until(stop: Arc<AtomicBool>) -> Self {
        Supervisor { stop, calls: Arc::default() }
    }

    pub fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    pub fn check(&self) -> Result<(), Stopped> {
        if self.stop() { Err(Stopped) } else { Ok(()) }
    }
}

impl Callbacks for Supervisor {
    fn stop(&self) -> bool {
        self.stop.load(Relaxed)
    }
}

pub struct Sat {
    solver: Solver<Supervisor>,
    clause: Vec<Lit>,
    /// A literal that is always true.
    pub truth: Lit,
}

impl Sat {
    pub fn new(supervisor: &Supervisor) -> Self {
        let mut solver = Solver::new(Default::default(), supervisor.clone());
        let truth = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Sat { solver, clause: Vec::new(), truth }
    }

    pub fn supervisor(&self) -> &Supervisor {
        self.solver.cb()
    }

    pub fn fresh(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    /// A fresh literal that the search never guesses, since the others settle it or leave it free.
    /// Wrong guesses at these would each undo all the guesses before, which is quadratic on a long chain.
    pub fn implied(&mut self) -> Lit {
        Lit::new(self.solver.new_var(lbool::UNDEF, false), true)
    }

    /// A fresh literal that the search always tries as true first.
    pub fn wish(&mut self) -> Lit {
        Lit::new(self.solver.new_var(lbool::TRUE, true), true)
    }

    pub fn add(&mut self, literals: impl IntoIterator<Item = Lit>) {
        self.clause.clear();
        self.clause.extend(literals);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    pub fn and(&mut self, parts: &[Lit]) -> Lit {
        match parts {
            [] => self.truth,
            [only] => *only,
            _ => {
                let all = self.implied();
                parts.iter().for_each(|&part| self.add([!all, part]));
                self.add(parts.iter().map(|&part| !part).chain([all]));
                all
            }
        }
    }

    pub fn or(&mut self, left: Lit, right: Lit) -> Lit {
        !self.and(&[!left, !right])
    }

    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, Stopped> {
        self.supervisor().check()?;
        self.supervisor().calls.fetch_add(1, Relaxed);
        match self.solver.solve_limited(assumptions) {
            found if found == lbool::TRUE => Ok(true),
            found if found == lbool::FALSE => Ok(false),
            _ => Err(Stopped),
        }
    }

    /// The literal's value in the model that the last call found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }
}
