//! Steps from one model to another nearby, at a cost in proportion to what differs.
//!
//! A call to the SAT solver assigns every variable. Where each world shows one new atom, that is quadratic.
//! Here the wanted literal is flipped, and what that breaks is mended by further flips, of each variable at most once.

use std::collections::VecDeque;

use crate::Weight;
use crate::formula::{Formula, Lit};
use crate::lists::Lists;
use crate::sources::Sources;

/// How many ways to mend one constraint are compared, and how many constraints are looked at to judge each.
const MOST_COMPARED: usize = 12;
const MOST_JUDGED: usize = 48;

/// The lock of a variable that has one value in every model.
const FOR_GOOD: u64 = u64::MAX;

#[derive(Clone, Copy)]
enum Constraint {
    Clause(u32),
    Sum(u32),
}

struct Tally {
    guard: Lit,
    /// Negative where too few terms hold.
    slack: Weight,
    /// The numbers of the terms that fail.
    failing: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Term {
    literal: Lit,
    weight: Weight,
    sum: u32,
    /// Its place among the sum's failing terms, while it fails.
    place: u32,
}

pub struct Neighbours {
    /// By variable: its value, and the last attempt that flipped it.
    values: Vec<bool>,
    locks: Vec<u64>,
    attempt: u64,
    flipped: Vec<Lit>,
    clauses: Lists<Lit>,
    /// For each clause, how many of its literals hold.
    holding: Vec<u32>,
    tallies: Vec<Tally>,
    terms: Vec<Term>,
    /// By literal: the clauses and the terms that have it, and the sums that it guards.
    in_clauses: Lists<u32>,
    in_terms: Lists<u32>,
    guarding: Lists<u32>,
    atoms: usize,
    sources: Option<Sources>,
    /// What may be broken, and what can be mended in several ways, which waits until nothing else is.
    broken: Vec<Constraint>,
    postponed: VecDeque<Constraint>,
    options: Vec<Lit>,
    random: fastrand::Rng,
    steps: u64,
}

impl Neighbours {
    /// Starts at a model, given by the literals that hold in it, and those that hold in all.
    pub fn new(formula: &Formula, holds: impl Fn(Lit) -> bool, is_fact: impl Fn(Lit) -> bool) -> Self {
        let is_open = |literal: &Lit| !is_fact(*literal) && !is_fact(!*literal);
        let mut clauses = Lists::default();
        for clause in formula.clauses.iter().filter(|clause| !clause.iter().any(|&literal| is_fact(literal))) {
            clauses.push(clause.iter().copied().filter(is_open));
        }
        let (mut tallies, mut terms) = (Vec::new(), Vec::new());
        for (sum, number) in formula.sums.iter().zip(0..) {
            let mut tally = Tally { guard: sum.guard, slack: -sum.least, failing: Vec::new() };
            for &(literal, weight) in &sum.terms {
                tally.slack += if holds(literal) { weight } else { 0 };
                if is_open(&literal) {
                    terms.push(Term { literal, weight, sum: number, place: tally.failing.len() as u32 });
                    tally.failing.extend((!holds(literal)).then_some(terms.len() as u32 - 1));
                }
            }
            tallies.push(tally);
        }
        let (literals, variables) = (2 * formula.variables, (0..formula.variables).map(|it| Lit::new(it, true)));
        let has_loops = !formula.supports.heads.is_empty();
        Neighbours {
            values: variables.clone().map(&holds).collect(),
            locks: variables.map(|variable| if is_open(&variable) { 0 } else { FOR_GOOD }).collect(),
            attempt: 0,
            flipped: Vec::new(),
            holding: clauses.iter().map(|clause| clause.iter().filter(|&&it| holds(it)).count() as u32).collect(),
            in_clauses: Lists::holding(literals, clauses.iter().map(|clause| clause.iter().map(|it| it.index()))),
            in_terms: Lists::holding(literals, terms.iter().map(|term| [term.literal.index()])),
            guarding: Lists::holding(literals, tallies.iter().map(|tally| [tally.guard.index()])),
            atoms: formula.atoms,
            sources: has_loops.then(|| Sources::new(formula.atoms, formula.supports.clone())),
            broken: Vec::new(),
            postponed: VecDeque::new(),
            options: Vec::new(),
            random: fastrand::Rng::with_seed(0),
            steps: 0,
            clauses,
            tallies,
            terms,
        }
    }

    /// The work done so far.
    pub fn steps(&self) -> u64 {
        self.steps + self.sources.as_ref().map_or(0, |sources| sources.steps)
    }

    /// The value of each atom.
    pub fn model(&self) -> &[bool] {
        &self.values[1..=self.atoms]
    }

    /// The literals that the last step made true.
    pub fn flipped(&self) -> &[Lit] {
        &self.flipped
    }

    /// Moves to another model.
    pub fn jump(&mut self, holds: impl Fn(Lit) -> bool) {
        for variable in 0..self.values.len() {
            let opposite = Lit::new(variable, !self.values[variable]);
            if holds(opposite) {
                self.flip(opposite);
            }
        }
        self.broken.clear();
    }

    /// Moves to a model that has the literal, if it finds one in this many steps.
    pub fn step_to(&mut self, wanted: Lit, most_steps: u64) -> bool {
        self.attempt += 1;
        self.steps += 1;
        self.flipped.clear();
        let (limit, mut next) = (self.steps() + most_steps, Some(wanted));
        while let Some(literal) = next.filter(|&literal| self.is_free(literal) && self.steps() < limit) {
            self.locks[literal.variable()] = self.attempt;
            self.flipped.push(literal);
            self.flip(literal);
            next = self.next_flip();
        }
        if next.is_some() {
            self.step_back();
        }
        next.is_none()
    }

    /// Undoes the last step.
    pub fn step_back(&mut self) {
        while let Some(literal) = self.flipped.pop() {
            self.flip(!literal);
        }
        self.broken.clear();
        self.postponed.clear();
    }

    fn holds(&self, literal: Lit) -> bool {
        self.values[literal.variable()] == literal.is_positive()
    }

    /// Whether the literal fails, and may be flipped.
    fn is_free(&self, literal: Lit) -> bool {
        self.locks[literal.variable()] < self.attempt && !self.holds(literal)
    }

    /// Makes a literal hold that fails.
    fn flip(&mut self, literal: Lit) {
        let (gained, lost) = (literal.index(), (!literal).index());
        self.values[literal.variable()] = literal.is_positive();
        self.steps += [&self.in_clauses, &self.in_terms, &self.guarding]
            .map(|lists| (lists[gained].len() + lists[lost].len()) as u64)
            .iter()
            .sum::<u64>();
        self.in_clauses[gained].iter().for_each(|&clause| self.holding[clause as usize] += 1);
        for &clause in &self.in_clauses[lost] {
            self.holding[clause as usize] -= 1;
            self.broken.extend((self.holding[clause as usize] == 0).then_some(Constraint::Clause(clause)));
        }
        for &term in &self.in_terms[gained] {
            let Term { weight, sum, place, .. } = self.terms[term as usize];
            let tally = &mut self.tallies[sum as usize];
            tally.slack += weight;
            tally.failing.swap_remove(place as usize);
            tally.failing.get(place as usize).into_iter().for_each(|&moved| self.terms[moved as usize].place = place);
        }
        for &number in &self.in_terms[lost] {
            let term = &mut self.terms[number as usize];
            let tally = &mut self.tallies[term.sum as usize];
            tally.slack -= term.weight;
            term.place = tally.failing.len() as u32;
            tally.failing.push(number);
            self.broken.extend((tally.slack < 0).then_some(Constraint::Sum(term.sum)));
        }
        self.broken.extend(self.guarding[gained].iter().map(|&sum| Constraint::Sum(sum)));
        if let Some(sources) = &mut self.sources {
            sources.lose(!literal);
            sources.regain();
            if literal.is_positive() && literal.variable() <= self.atoms {
                sources.recheck(literal.variable() - 1);
            }
        }
    }

    /// Nothing, if this is a model. A literal that is not free, at a dead end.
    fn next_flip(&mut self) -> Option<Lit> {
        loop {
            let (constraint, may_wait) = match self.broken.pop() {
                Some(constraint) => (constraint, true),
                None if self.postponed.is_empty() => return self.unfounded_atom(),
                None => (self.postponed.pop_front()?, false),
            };
            if !self.list_options(constraint) {
                continue;
            }
            if may_wait && self.options.len() > 1 {
                self.postponed.push_back(constraint);
                continue;
            }
            // One flip may not be enough for a sum.
            self.broken.push(constraint);
            return Some(self.best_option().unwrap_or(Lit::FALSE));
        }
    }

    /// Whether the constraint is broken. If so, lists some free literals that would mend it, its first among them.
    fn list_options(&mut self, constraint: Constraint) -> bool {
        let (first, others) = match constraint {
            Constraint::Clause(clause) if self.holding[clause as usize] == 0 => {
                (self.clauses[clause as usize][0], self.clauses[clause as usize].len() - 1)
            }
            Constraint::Sum(sum) if self.is_broken(&self.tallies[sum as usize], 0) => {
                (!self.tallies[sum as usize].guard, self.tallies[sum as usize].failing.len())
            }
            _ => return false,
        };
        let (start, mut options) = (self.random.usize(..=others), std::mem::take(&mut self.options));
        let others = (start..others).chain(0..start).take(MOST_JUDGED).map(|place| match constraint {
            Constraint::Clause(clause) => self.clauses[clause as usize][place + 1],
            Constraint::Sum(sum) => self.terms[self.tallies[sum as usize].failing[place] as usize].literal,
        });
        options.clear();
        options.extend([first].into_iter().chain(others).filter(|&it| self.is_free(it)).take(MOST_COMPARED));
        self.steps += 1 + options.len() as u64;
        self.options = options;
        true
    }

    fn is_broken(&self, tally: &Tally, lost_weight: Weight) -> bool {
        tally.slack < lost_weight && self.holds(tally.guard)
    }

    /// The option that breaks least.
    fn best_option(&mut self) -> Option<Lit> {
        if self.options.len() <= 1 {
            return self.options.first().copied();
        }
        let mut steps = 0;
        let best = self.options.iter().copied().min_by_key(|&literal| {
            let (clauses, terms) = (&self.in_clauses[(!literal).index()], &self.in_terms[(!literal).index()]);
            let guarded = &self.guarding[literal.index()];
            let clauses = clauses.iter().map(|&clause| self.holding[clause as usize] == 1);
            let terms = terms.iter().map(|&term| &self.terms[term as usize]);
            let terms = terms.map(|term| self.is_broken(&self.tallies[term.sum as usize], term.weight));
            let unjudged = (clauses.len() + terms.len() + guarded.len()) / MOST_JUDGED;
            let breaks = guarded.iter().map(|&sum| self.tallies[sum as usize].slack < 0).chain(terms).chain(clauses);
            unjudged + breaks.take(MOST_JUDGED).inspect(|_| steps += 1).filter(|&breaks| breaks).count()
        });
        self.steps += steps;
        best
    }

    /// The negation of a true atom that only a circle holds up.
    fn unfounded_atom(&mut self) -> Option<Lit> {
        let fails = |literal: Lit| self.values[literal.variable()] != literal.is_positive();
        let sources = self.sources.as_mut()?;
        let atom = sources.next_unfounded(fails, |atom| fails(Lit::of(atom)))?;
        sources.recheck(atom);
        Some(!Lit::of(atom))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn a_step_among_one_of_many_costs_the_same_however_many() {
        let atoms = (0..5000).map(Lit::of).collect_vec();
        let mut formula = Formula::new(atoms.len());
        formula.at_least(Lit::TRUE, 1, atoms.iter().copied());
        formula.at_most(Lit::TRUE, 1, &atoms);
        let holds = |literal: Lit| (literal.variable() <= 1) == literal.is_positive();
        let mut neighbours = Neighbours::new(&formula, holds, |literal| literal == Lit::TRUE);
        for pair in atoms.windows(2) {
            assert!(neighbours.step_to(pair[1], 20));
            assert_eq!(neighbours.flipped(), [pair[1], !pair[0]]);
        }
    }

    #[test]
    fn a_step_that_leaves_a_circle_unfounded_takes_it_away_or_fails() {
        let (mut formula, [way_in, a, b]) = (Formula::new(3), [0, 1, 2].map(Lit::of));
        [[!way_in, a], [!a, b], [!b, a]].into_iter().for_each(|clause| formula.add(clause));
        formula.supports.push(1, way_in, []);
        formula.supports.push(1, b, [2]);
        formula.supports.push(2, a, [1]);
        let mut neighbours = Neighbours::new(&formula, Lit::is_positive, |literal| literal == Lit::TRUE);
        assert!(neighbours.step_to(!way_in, 100));
        assert_eq!(neighbours.model(), [false; 3]);
        assert!(!neighbours.step_to(a, 100));
        assert_eq!(neighbours.model(), [false; 3]);
    }
}
