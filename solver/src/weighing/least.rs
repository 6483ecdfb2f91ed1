//! The least that a sum can be. One search comes down from above and another up from below, until they meet.
//!
//! Descent is the quicker where the weights differ widely, as in a knapsack. Cores are where many small choices add up.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Terms;
use super::cores::Cores;
use crate::encode::aliases;
use crate::formula::{Lit, Sum, positive_terms};
use crate::ground::Weight;
use crate::search::{Outcome, Patience};
use crate::stage::{Limit, Stage};
use crate::supervisor::{Stopped, Supervisor};
use crate::worlds::Worlds;

/// How many conflicts a search may meet before the other has a turn.
const TURN: u64 = 1000;
/// Cores go alone for this many steps, and this many more for each part of the formula. Most sums need no more.
const HEAD_START: (u64, u64) = (20_000, 20);

/// What the two searches share. The weights are positive.
pub struct Race {
    pub terms: Vec<(Lit, Weight)>,
    best: Mutex<Option<(Weight, Vec<bool>)>>,
    is_over: AtomicBool,
}

impl Race {
    /// The least sum of any world so far.
    pub fn best(&self) -> Option<Weight> {
        crate::lock(&self.best).as_ref().map(|best| best.0)
    }

    pub fn offer(&self, world: &[bool]) {
        let holds = |term: &&(Lit, Weight)| world[term.0.variable() - 1] == term.0.is_positive();
        let (cost, mut best) = (self.terms.iter().filter(holds).map(|term| term.1).sum(), crate::lock(&self.best));
        if best.as_ref().is_none_or(|best| cost < best.0) {
            *best = Some((cost, world.to_vec()));
        }
    }

    pub fn patience(&self, conflicts: u64) -> Patience<'_> {
        Patience { conflicts, moot: Some(&self.is_over) }
    }

    /// Says that no world is better than the best so far.
    pub fn finish(&self) {
        self.is_over.store(true, Relaxed);
    }

    fn goes_on(&self) -> bool {
        !self.is_over.load(Relaxed)
    }

    /// A search that first guesses each term to fail.
    pub fn search<'a>(&self, stage: &Stage<'a>, supervisor: &Supervisor) -> Worlds<'a> {
        let mut worlds = Worlds::strict(stage.clone(), 0, supervisor);
        worlds.search.prefer(self.terms.iter().map(|term| !term.0));
        worlds
    }
}

pub fn at_most(terms: impl IntoIterator<Item = (Lit, Weight)>, most: Weight) -> Sum {
    Sum::new(Lit::TRUE, terms.into_iter().map(|(literal, weight)| (literal, -weight)), -most)
}

struct Descent<'a> {
    worlds: Worlds<'a>,
    race: &'a Race,
    /// The sum that must be beaten, and the number of the requirement that says so.
    bound: Option<(Weight, usize)>,
}

impl Descent<'_> {
    fn step(&mut self) -> Result<(), Stopped> {
        let (race, search) = (self.race, &mut self.worlds.search);
        if let Some(best) = race.best().filter(|&best| self.bound.is_none_or(|bound| best < bound.0)) {
            self.bound.into_iter().for_each(|bound| search.retire(bound.1));
            self.bound = Some((best, search.require(&at_most(race.terms.iter().copied(), best - 1))));
        }
        if self.worlds.look_for(&[], race.patience(TURN), &mut |world| race.offer(world))? == Outcome::Refuted {
            race.finish();
        }
        Ok(())
    }
}

/// A world with the least sum, and the limit that keeps just those worlds. Nothing, if there is no world.
pub fn minimise(
    stage: &Stage,
    terms: &Terms,
    threads: usize,
    supervisor: &Supervisor,
) -> Result<Option<(Vec<bool>, Limit)>, Stopped> {
    let aliases = aliases(stage);
    let (terms, _) = positive_terms(terms.iter().map(|&(atom, weight)| (aliases[atom], weight)));
    let race = &Race { terms, best: Mutex::default(), is_over: AtomicBool::default() };
    let mut cores = Cores::new(race.search(stage, supervisor), race);
    let head_start = HEAD_START.0 + HEAD_START.1 * cores.worlds.encoding.formula.size() as u64;
    while race.goes_on() && cores.effort() < head_start {
        cores.step(TURN)?;
    }
    if race.goes_on() {
        let descent = || Descent { worlds: race.search(stage, supervisor), race, bound: None };
        let descend = || {
            let mut descent = descent();
            while race.goes_on() && descent.step().is_ok() {}
        };
        std::thread::scope(|scope| {
            let is_apart = threads > 1 && std::thread::Builder::new().spawn_scoped(scope, descend).is_ok();
            let mut beside = (!is_apart).then(descent);
            while race.goes_on() {
                match beside.as_mut().filter(|descent| descent.worlds.search.steps() < cores.effort()) {
                    Some(descent) => descent.step()?,
                    None => cores.step(TURN)?,
                }
            }
            Ok(())
        })?;
    }
    let best = crate::lock(&race.best).take();
    Ok(best.map(|(cost, world)| (world, cores.limit(cost))))
}
