//! The worlds of a stage, from one incremental search.

use itertools::Itertools;
use smallvec::SmallVec;
use tertium_plan::Truth;

use crate::encode::{Encoding, body_literals};
use crate::formula::Lit;
use crate::ground::{Atom, Ground};
use crate::lists::Lists;
use crate::loops::Loops;
use crate::minimality::{Minimality, Obstacle, UnfoundedSet};
use crate::search::{Outcome, Patience, Search, load};
use crate::stage::Stage;
use crate::supervisor::{Stopped, Supervisor};

/// How many more models may miss than hit, before the atoms on head cycles must show their support.
const MOST_MISSES: isize = 16;

/// How many times a search near some start is widened.
const MOST_LOOSENINGS: usize = 16;

/// Finds worlds on demand. A world says of each atom whether it holds.
pub struct Worlds<'a> {
    pub(crate) stage: Stage<'a>,
    pub(crate) loops: Loops,
    pub(crate) encoding: Encoding,
    pub(crate) search: Search<'a>,
    /// Whether the formula still lets the atoms on head cycles hold with no rule to support them.
    /// Guessed to be false, they mostly give minimal models anyway, and many times sooner.
    pub(crate) is_lenient: bool,
    /// The models that shrank to no wanted world, less those that did.
    misses: isize,
    /// What a stricter formula must be told again.
    exclusions: Lists<Lit>,
    seed: usize,
}

fn prepare<'a>(
    stage: &Stage,
    loops: &Loops,
    is_lenient: bool,
    seed: usize,
    supervisor: &Supervisor,
) -> (Encoding, Search<'a>) {
    let is_cyclic = loops.on_head_cycles();
    let encoding = Encoding::new(stage, loops, |atom| !(is_lenient && is_cyclic[atom]));
    let mut search = load(&encoding.formula, |atom| is_cyclic.get(atom) == Some(&true), seed, supervisor);
    // Atoms are guessed before gates, and first those from which others follow. So the first world derives as
    // little as it can, and a search for its opposite as much.
    search.prefer((0..stage.atoms).map(|atom| !Lit::of(atom)));
    search.prefer(stage.reasons.iter().flat_map(|reason| reason.positive).map(|&atom| !Lit::of(atom)));
    (encoding, search)
}

pub(crate) fn literal((atom, holds): (Atom, bool)) -> Lit {
    Lit::of(atom) ^ !holds
}

impl<'a> Worlds<'a> {
    /// The worlds of a program whose atoms have the truths that [`crate::solve`] gave.
    pub fn new(ground: &'a Ground, truths: &[Truth], supervisor: &Supervisor) -> Self {
        Self::of(Stage::new(ground, truths), 0, supervisor)
    }

    pub(crate) fn of(stage: Stage<'a>, seed: usize, supervisor: &Supervisor) -> Self {
        Self::starting(stage, true, seed, supervisor)
    }

    /// One whose search is never replaced, so that more can be added to it.
    pub(crate) fn strict(stage: Stage<'a>, seed: usize, supervisor: &Supervisor) -> Self {
        Self::starting(stage, false, seed, supervisor)
    }

    fn starting(stage: Stage<'a>, may_be_lenient: bool, seed: usize, supervisor: &Supervisor) -> Self {
        let loops = Loops::new(&stage);
        let is_lenient = may_be_lenient && !loops.with_head_cycles.is_empty();
        let (encoding, search) = prepare(&stage, &loops, is_lenient, seed, supervisor);
        Worlds { stage, loops, encoding, search, is_lenient, misses: 0, exclusions: Lists::default(), seed }
    }

    fn become_strict(&mut self) {
        self.is_lenient = false;
        (self.encoding, self.search) = prepare(&self.stage, &self.loops, false, self.seed, self.search.supervisor());
        self.exclusions.iter().for_each(|clause| self.search.add(clause.iter().copied()));
    }

    /// A world in which each of the atoms has the value beside it.
    pub fn find(&mut self, wanted: &[(Atom, bool)]) -> Result<Option<Vec<bool>>, Stopped> {
        let wanted = wanted.iter().copied().map(literal).collect_vec();
        let outcome = self.look_for(&wanted, Patience::ENDLESS, &mut |_| {})?;
        Ok((outcome == Outcome::Found).then(|| self.model()))
    }

    /// Rules out every world in which all of the atoms have the values beside them.
    pub fn exclude(&mut self, values: impl IntoIterator<Item = (Atom, bool)>) {
        let clause: SmallVec<[Lit; 4]> = values.into_iter().map(|value| !literal(value)).collect();
        self.search.add(clause.iter().copied());
        if self.is_lenient {
            self.exclusions.push(clause);
        }
    }

    pub(crate) fn model(&self) -> Vec<bool> {
        (0..self.stage.atoms).map(|atom| self.search.holds(Lit::of(atom))).collect()
    }

    /// Makes a world with the wanted literals the search's model. Shows `note` every world that it meets, that one too.
    pub(crate) fn look_for(
        &mut self,
        wanted: &[Lit],
        mut patience: Patience<'a>,
        note: &mut dyn FnMut(&[bool]),
    ) -> Result<Outcome, Stopped> {
        loop {
            if self.is_lenient && self.misses >= MOST_MISSES {
                self.become_strict();
            }
            let before = self.search.conflicts();
            let outcome = self.search.solve(wanted, patience)?;
            if outcome != Outcome::Found {
                return Ok(outcome);
            }
            if let Some(world) = self.shrink(patience)? {
                note(&world);
                if wanted.iter().all(|&literal| self.search.holds(literal)) {
                    self.misses = (self.misses - 1).max(-MOST_MISSES);
                    return Ok(Outcome::Found);
                }
            }
            self.misses += 1;
            patience.conflicts = patience.conflicts.saturating_sub(1 + self.search.conflicts() - before);
        }
    }

    /// Like [`Self::look_for`], but only near a set of atoms that may be a world, or nearly.
    pub(crate) fn look_near(
        &mut self,
        start: &[bool],
        wanted: &[Lit],
        patience: Patience<'a>,
        note: &mut dyn FnMut(&[bool]),
    ) -> Result<Outcome, Stopped> {
        // The start is assumed, and each refutation frees the atoms that it took. A true atom on a head cycle is free
        // from the first, since it may no longer be needed.
        let is_cyclic = self.loops.on_head_cycles();
        let values = start.iter().copied().enumerate().filter(|&(atom, holds)| !(holds && is_cyclic[atom]));
        let mut kept = values.map(literal).filter(|&literal| !self.search.is_fact(!literal)).collect_vec();
        for _ in 0..MOST_LOOSENINGS {
            match self.look_for(&[wanted, &kept].concat(), patience, note)? {
                Outcome::Refuted => {}
                outcome => return Ok(outcome),
            }
            let core = self.search.core().filter(|literal| !wanted.contains(literal)).sorted_unstable().collect_vec();
            if core.is_empty() {
                return Ok(Outcome::Refuted);
            }
            kept.retain(|literal| core.binary_search(literal).is_err());
        }
        Ok(Outcome::GaveUp)
    }

    pub(crate) fn unfounded_sets(&self, model: &[bool]) -> Result<Vec<UnfoundedSet>, Stopped> {
        Minimality { stage: &self.stage, loops: &self.loops, model }.unfounded_sets(self.search.supervisor())
    }

    /// Drops unfounded atoms from the search's model, and learns why. What remains is often a world.
    fn shrink(&mut self, patience: Patience<'a>) -> Result<Option<Vec<bool>>, Stopped> {
        loop {
            let mut model = self.model();
            let unfounded = self.unfounded_sets(&model)?;
            if unfounded.is_empty() {
                return Ok(Some(model));
            }
            for set in &unfounded {
                set.atoms.iter().for_each(|&atom| model[atom] = false);
                self.learn(set);
            }
            let absent = (0..model.len()).filter(|&atom| !model[atom] && !self.stage.defined[atom]);
            if self.search.solve(&absent.map(|atom| !Lit::of(atom)).collect_vec(), patience)? != Outcome::Found {
                return Ok(None);
            }
        }
    }

    fn learn(&mut self, set: &UnfoundedSet) {
        let supported = self.search.gate();
        set.atoms.iter().for_each(|&atom| self.search.add([!Lit::of(atom), supported]));
        let removals = set.obstacles.iter().map(|obstacle| match *obstacle {
            Obstacle::FalseBody(rule) => self.body(rule),
            Obstacle::TrueHead(atom) => !Lit::of(atom),
        });
        let clause = removals.chain([!supported]).collect_vec();
        self.search.add(clause);
    }

    fn body(&mut self, rule: usize) -> Lit {
        *self.encoding.bodies[rule].get_or_insert_with(|| {
            let (reason, body) = (self.stage.reasons[rule], self.search.gate());
            let parts = || body_literals(reason.positive, reason.negative);
            parts().for_each(|part| self.search.add([!body, part]));
            self.search.add(parts().map(|part| !part).chain([body]));
            body
        })
    }
}
