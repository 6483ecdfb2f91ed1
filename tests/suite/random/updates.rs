//! Random update streams, and the states that they must lead to.

use std::fmt::{self, Display, Formatter};
use std::iter::repeat_with;

use fastrand::Rng;
use itertools::Itertools;

use super::programs::{Kind, Shape, chance, outline, pick};
use super::syntax::{Clause, Program};
use crate::answers::{Rows, State};

#[derive(Clone)]
pub enum Change {
    Add(Clause),
    Remove(Clause),
    /// A line that must get its whole commit rejected.
    Malformed(&'static str),
}

pub struct Stream(pub Vec<Vec<Change>>);

impl Stream {
    /// Commits that add and remove clauses of the given kinds. Some repeat or undo a change, or remove what is absent.
    pub fn random(rng: &mut Rng, shape: &Shape, program: &Program, kinds: &[Kind], commits: usize) -> Self {
        let mut seen = program.clauses.iter().cloned().collect_vec();
        let mut commit = || {
            let size = rng.usize(1..=3);
            repeat_with(|| change(rng, shape, kinds, &mut seen)).take(size).collect()
        };
        Self(repeat_with(&mut commit).take(commits).collect())
    }

    /// Every program that the stream passes through, judged from scratch by `answer`, which gives `None` for an
    /// inconsistent one. The result is `None` if the first is inconsistent.
    pub fn states(&self, program: &Program, mut answer: impl FnMut(&Program) -> Option<Rows>) -> Option<Vec<State>> {
        let (mut program, mut rows) = (program.clone(), answer(program)?);
        let mut states = vec![State { rows: rows.clone(), accepted: true }];
        for commit in &self.0 {
            let after = apply(&program, commit).and_then(|changed| Some((answer(&changed)?, changed)));
            let accepted = after.is_some();
            (rows, program) = after.unwrap_or((rows, program));
            states.push(State { rows: rows.clone(), accepted });
        }
        Some(states)
    }

    pub fn is_well_formed(&self) -> bool {
        !self.0.iter().flatten().any(|change| matches!(change, Change::Malformed(_)))
    }
}

fn change(rng: &mut Rng, shape: &Shape, kinds: &[Kind], seen: &mut Vec<Clause>) -> Change {
    if chance(rng, 2) {
        return Change::Malformed(pick(rng, &["+p(Unbound).", "+p(1,."]));
    }
    let kind = pick(rng, kinds);
    let known = seen.iter().filter(|clause| Kind::of(clause) == kind).collect_vec();
    if !known.is_empty() && chance(rng, 50) {
        let clause = pick(rng, &known).clone();
        return if chance(rng, 80) { Change::Remove(clause) } else { Change::Add(clause) };
    }
    let fresh = shape.clause(rng, kind);
    let clause = seen.iter().find(|clause| outline(clause) == outline(&fresh)).cloned().unwrap_or(fresh);
    seen.push(clause.clone());
    if chance(rng, 95) { Change::Add(clause) } else { Change::Remove(clause) }
}

fn apply(program: &Program, commit: &[Change]) -> Option<Program> {
    let mut program = program.clone();
    for change in commit {
        match change {
            Change::Add(clause) => program.clauses.insert(clause.clone()),
            Change::Remove(clause) => program.clauses.remove(clause),
            Change::Malformed(_) => return None,
        };
    }
    Some(program)
}

impl Display for Stream {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for commit in &self.0 {
            for change in commit {
                match change {
                    Change::Add(clause) => writeln!(f, "+{clause}")?,
                    Change::Remove(clause) => writeln!(f, "-{clause}")?,
                    Change::Malformed(line) => writeln!(f, "{line}")?,
                }
            }
            writeln!(f, "commit.")?;
        }
        Ok(())
    }
}
