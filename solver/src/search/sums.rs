//! Propagates weighted sums during the search, in space that is linear in their terms.

use smallvec::SmallVec;

use super::sat::{Assignment, Propagator, Reason};
use crate::Weight;
use crate::formula::{Lit, Sum};

/// Stands for the guard among the positions of a sum's terms.
const GUARD: u32 = u32::MAX;

struct Tally {
    guard: Lit,
    /// The heaviest first.
    terms: Vec<(Lit, Weight)>,
    /// The weight that may fail in all, and the part of that which has not yet.
    spare: Weight,
    slack: Weight,
    /// The terms that have failed, in order.
    failed: Vec<(Lit, Weight)>,
    is_queued: bool,
}

impl Tally {
    /// The negations of enough of the first `failed` terms to fail that `more` cannot fail too.
    fn causes(&self, failed: usize, more: Weight) -> impl Iterator<Item = Lit> {
        let failed = &self.failed[..failed];
        let mut surplus = failed.iter().map(|term| term.1).sum::<Weight>() + more - self.spare - 1;
        failed.iter().rev().filter_map(move |&(literal, weight)| {
            let is_needed = weight > surplus;
            surplus -= if is_needed { 0 } else { weight };
            is_needed.then_some(!literal)
        })
    }
}

#[derive(Default)]
pub struct Sums {
    tallies: Vec<Tally>,
    /// For each literal, the sums in which it makes a term fail or is the guard, with that position.
    watches: Vec<SmallVec<[(u32, u32); 2]>>,
    queue: Vec<u32>,
    /// The sum of each failed term, and how many there were at the start of each level.
    trail: Vec<u32>,
    levels: Vec<usize>,
}

impl Sums {
    /// Adds a sum between searches. None of its terms may have a value yet.
    pub fn add(&mut self, Sum { guard, mut terms, least }: Sum) -> usize {
        terms.sort_by_key(|term| std::cmp::Reverse(term.1));
        let sum = self.tallies.len() as u32;
        let variables = terms.iter().map(|term| term.0).chain([guard]).map(|it| it.variable() + 1).max().unwrap_or(0);
        self.watches.resize(self.watches.len().max(2 * variables), SmallVec::new());
        self.watches[guard.index()].push((sum, GUARD));
        terms.iter().zip(0..).for_each(|(term, place)| self.watches[(!term.0).index()].push((sum, place)));
        let spare = terms.iter().map(|term| term.1).sum::<Weight>() - least;
        self.tallies.push(Tally { guard, terms, spare, slack: spare, failed: Vec::new(), is_queued: true });
        self.queue.push(sum);
        sum as usize
    }

    /// Stops following a sum, between searches, once it says nothing that the others do not.
    pub fn retire(&mut self, sum: usize) {
        let tally = &mut self.tallies[sum];
        for literal in std::mem::take(&mut tally.terms).into_iter().map(|term| !term.0).chain([tally.guard]) {
            self.watches[literal.index()].retain(|watch| watch.0 as usize != sum);
        }
        (tally.slack, tally.failed) = (0, Vec::new());
    }
}

impl Propagator for Sums {
    fn notice(&mut self, literal: Lit) {
        for &(sum, place) in self.watches.get(literal.index()).into_iter().flatten() {
            let tally = &mut self.tallies[sum as usize];
            if place != GUARD {
                let term = tally.terms[place as usize];
                tally.slack -= term.1;
                tally.failed.push(term);
                self.trail.push(sum);
            }
            if !tally.is_queued && tally.slack < tally.terms.first().map_or(0, |heaviest| heaviest.1) {
                tally.is_queued = true;
                self.queue.push(sum);
            }
        }
    }

    fn propagate(&mut self, assignment: &mut Assignment) {
        while let Some(sum) = self.queue.pop() {
            let tally = &mut self.tallies[sum as usize];
            tally.is_queued = false;
            let (failed, is_guarded) = (tally.failed.len() as u32, assignment.holds(tally.guard));
            if tally.slack < 0 && is_guarded {
                return assignment.conflict(tally.causes(failed as usize, 0).chain([tally.guard]));
            }
            if tally.slack < 0 && assignment.is_open(tally.guard) {
                assignment.imply(!tally.guard, Reason::Sum { sum, failed, term: GUARD });
            }
            let needed = tally.terms.iter().take_while(|term| is_guarded && term.1 > tally.slack);
            for (&(literal, _), term) in needed.zip(0..) {
                if assignment.is_open(literal) {
                    assignment.imply(literal, Reason::Sum { sum, failed, term });
                }
            }
        }
    }

    fn open_level(&mut self) {
        self.levels.push(self.trail.len());
    }

    fn backtrack(&mut self, levels: usize) {
        for sum in self.trail.drain(self.levels[levels]..) {
            let tally = &mut self.tallies[sum as usize];
            tally.slack += tally.failed.pop().map_or(0, |term| term.1);
        }
        self.levels.truncate(levels);
        self.queue.drain(..).for_each(|sum| self.tallies[sum as usize].is_queued = false);
    }

    fn explain(&self, reason: Reason, causes: &mut Vec<Lit>) {
        let Reason::Sum { sum, failed, term } = reason else { return };
        let tally = &self.tallies[sum as usize];
        match term {
            GUARD => causes.extend(tally.causes(failed as usize, 0)),
            _ => causes.extend(tally.causes(failed as usize, tally.terms[term as usize].1).chain([tally.guard])),
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::super::sat::{Outcome, Patience, Sat};
    use super::*;
    use crate::Supervisor;

    #[test]
    fn random_weighted_sums_have_the_models_that_adding_up_gives() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut sat = Sat::new(Sums::default(), 0, &Supervisor::default());
            let variables = (0..9).map(|_| sat.variable()).collect_vec();
            let mut sum = || {
                let literal = |random: &mut fastrand::Rng| variables[random.usize(..9)] ^ random.bool();
                let terms = (0..random.usize(..8)).map(|_| (literal(&mut random), random.i128(1..6))).collect_vec();
                let guard = if random.bool() { Lit::TRUE } else { literal(&mut random) };
                Sum { guard, least: random.i128(0..=terms.iter().map(|term| term.1).sum::<Weight>() * 2 / 3), terms }
            };
            let sums = [sum(), sum(), sum(), sum()];
            sums.iter().for_each(|sum| _ = sat.propagator().add(sum.clone()));
            let is_model = |bits: &u32| {
                let holds = |literal: Lit| ((bits << 1 | 1) >> literal.variable() & 1 == 1) == literal.is_positive();
                let total =
                    |sum: &Sum| sum.terms.iter().filter(|term| holds(term.0)).map(|term| term.1).sum::<Weight>();
                sums.iter().all(|sum| !holds(sum.guard) || total(sum) >= sum.least)
            };
            let mut found = Vec::new();
            while sat.solve(&[], Patience::ENDLESS).unwrap() == Outcome::Found {
                found.push(variables.iter().rev().fold(0, |bits, &it| bits << 1 | u32::from(sat.holds(it))));
                sat.add(variables.iter().map(|&it| it ^ sat.holds(it)).collect_vec());
            }
            found.sort_unstable();
            assert_eq!(found, (0..1 << 9).filter(is_model).collect_vec(), "seed {seed}");
        }
    }
}
