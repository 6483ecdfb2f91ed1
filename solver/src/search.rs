//! The worlds of a stage, from one incremental SAT solver.

use std::collections::HashMap;

use itertools::Itertools;
use tertium_plan::Truth;

use crate::cardinality::{at_most_one, forbid};
use crate::ground::{Atom, Ground, occurrences};
use crate::sat::{Lit, Sat, Stopped, Supervisor};
use crate::stage::{Foundation, Stage};
use crate::unfounded::{Excuse, Loops, Unfounded};

/// How many models may shrink to a world that was not wanted, before atoms on head cycles must show their support.
const MOST_MISSES: usize = 16;

/// Finds worlds on demand. A world says of each atom whether it holds.
pub struct Worlds<'a> {
    pub(crate) stage: Stage<'a>,
    sat: Sat,
    atoms: Vec<Lit>,
    /// For each of the stage's reasons, a literal for its body, once one has been needed.
    bodies: Vec<Option<Lit>>,
    loops: Loops,
    /// The atoms on head cycles whose need of a supporting rule is not encoded yet.
    ///
    /// Tried as false first, they mostly give minimal models anyway, and several times sooner without those clauses.
    unsupported: Vec<Atom>,
    misses: usize,
}

impl<'a> Worlds<'a> {
    /// The worlds of a program whose atoms have the truths that [`crate::solve`] gave.
    pub fn new(ground: &'a Ground, truths: &[Truth], supervisor: &Supervisor) -> Self {
        Self::of(Stage::new(ground, truths), supervisor)
    }

    pub(crate) fn of(stage: Stage<'a>, supervisor: &Supervisor) -> Self {
        let mut sat = Sat::new(supervisor);
        let loops = Loops::new(&stage);
        let is_cyclic = loops.on_head_cycles(&stage);
        let atoms = is_cyclic.iter().map(|&is_cyclic| if is_cyclic { !sat.wish() } else { sat.fresh() }).collect();
        let (unsupported, others): (Vec<_>, Vec<_>) = (0..stage.atoms).partition(|&atom| is_cyclic[atom]);
        let mut worlds =
            Worlds { bodies: vec![None; stage.reasons.len()], loops, stage, sat, atoms, unsupported, misses: 0 };
        worlds.encode_rules();
        worlds.encode_foundation(&others);
        worlds
    }

    fn literals(&self, atoms: &[Atom]) -> Vec<Lit> {
        atoms.iter().map(|&atom| self.atoms[atom]).collect()
    }

    fn body(&mut self, positive: &[Atom], negative: &[Atom]) -> Lit {
        let mut parts = self.literals(positive);
        parts.extend(negative.iter().map(|&atom| !self.atoms[atom]));
        self.sat.and(&parts)
    }

    fn body_of(&mut self, rule: usize) -> Lit {
        let reason = self.stage.reasons[rule];
        let body = self.bodies[rule].unwrap_or_else(|| self.body(reason.positive, reason.negative));
        *self.bodies[rule].insert(body)
    }

    fn encode_rules(&mut self) {
        for reason in self.stage.reasons.iter().filter(|reason| reason.enforced) {
            let holding = reason.head.iter().chain(reason.negative).map(|&atom| self.atoms[atom]);
            self.sat.add(holding.chain(reason.positive.iter().map(|&atom| !self.atoms[atom])));
        }
        for rule in self.stage.bounds.clone() {
            let (body, head) = (self.body(&rule.positive, &rule.negative), self.literals(&rule.head));
            forbid(&mut self.sat, body, &head, rule.forbidden());
        }
        let definitions = self.stage.definitions.iter().copied().sorted_by_key(|rule| rule.head[0]).collect_vec();
        for rules in definitions.chunk_by(|a, b| a.head == b.head) {
            let head = self.atoms[rules[0].head[0]];
            let bodies = rules.iter().map(|rule| self.body(&rule.positive, &rule.negative)).collect_vec();
            bodies.iter().for_each(|&body| self.sat.add([!body, head]));
            self.sat.add(bodies.into_iter().chain([!head]));
        }
    }

    /// Requires a supporting rule for each atom. Loops are left to [`Loops`].
    fn encode_foundation(&mut self, atoms: &[Atom]) {
        let mut supports = vec![self.sat.truth; self.bodies.len()];
        let needs_rules = matches!(self.stage.foundation, Foundation::Derivable | Foundation::Minimal);
        for rule in self.loops.derivers_of(atoms).into_iter().filter(|_| needs_rules) {
            let head = self.stage.reasons[rule].head;
            supports[rule] = self.body_of(rule);
            if self.stage.foundation == Foundation::Minimal && head.len() > 1 {
                let (alone, head) = (self.sat.implied(), self.literals(head));
                self.sat.add([!alone, supports[rule]]);
                at_most_one(&mut self.sat, alone, &head);
                supports[rule] = alone;
            }
        }
        for &atom in atoms.iter().filter(|&&atom| !self.stage.defined[atom]) {
            let absent = !self.atoms[atom];
            match &self.stage.foundation {
                Foundation::Free => {}
                Foundation::Within(allowed) if allowed[atom] => {}
                Foundation::Within(_) => self.sat.add([absent]),
                _ => self.sat.add(self.loops.derivers(atom).iter().map(|&rule| supports[rule]).chain([absent])),
            }
        }
    }

    fn literal(&self, (atom, holds): (Atom, bool)) -> Lit {
        self.atoms[atom] ^ !holds
    }

    fn model(&self) -> Vec<bool> {
        self.atoms.iter().map(|&literal| self.sat.holds(literal)).collect()
    }

    /// A world in which each of the atoms has the value beside it.
    pub fn find(&mut self, wanted: &[(Atom, bool)]) -> Result<Option<Vec<bool>>, Stopped> {
        self.find_noting(wanted, &mut |_| {})
    }

    /// Shows `note` every world that it meets, the one that it returns included.
    fn find_noting(
        &mut self,
        wanted: &[(Atom, bool)],
        note: &mut dyn FnMut(&[bool]),
    ) -> Result<Option<Vec<bool>>, Stopped> {
        let assumptions = wanted.iter().map(|&pair| self.literal(pair)).collect_vec();
        while self.sat.solve(&assumptions)? {
            if let Some(world) = self.shrink(self.model())? {
                note(&world);
                if wanted.iter().all(|&(atom, holds)| world[atom] == holds) {
                    return Ok(Some(world));
                }
            }
            self.misses += 1;
            if self.misses == MOST_MISSES {
                let unsupported = std::mem::take(&mut self.unsupported);
                self.encode_foundation(&unsupported);
            }
        }
        Ok(None)
    }

    /// Drops unfounded atoms from a model, and learns why. What remains is often a world.
    fn shrink(&mut self, mut model: Vec<bool>) -> Result<Option<Vec<bool>>, Stopped> {
        loop {
            let unfounded = self.loops.unfounded(&self.stage, &model, self.sat.supervisor())?;
            if unfounded.is_empty() {
                return Ok(Some(model));
            }
            for set in &unfounded {
                set.atoms.iter().for_each(|&atom| model[atom] = false);
                self.learn(set);
            }
            let absent = (0..model.len()).filter(|&atom| !model[atom] && !self.stage.defined[atom]);
            if !self.sat.solve(&absent.map(|atom| !self.atoms[atom]).collect_vec())? {
                return Ok(None);
            }
            model = self.model();
        }
    }

    fn learn(&mut self, set: &Unfounded) {
        let supported = self.sat.implied();
        set.atoms.iter().for_each(|&atom| self.sat.add([!self.atoms[atom], supported]));
        let lapses = set.excuses.iter().map(|excuse| match *excuse {
            Excuse::FalseBody(rule) => self.body_of(rule),
            Excuse::TrueHead(atom) => !self.atoms[atom],
        });
        let clause = lapses.chain([!supported]).collect_vec();
        self.sat.add(clause);
    }

    /// Rules out every world in which all of the atoms have the values beside them.
    pub fn exclude(&mut self, values: impl IntoIterator<Item = (Atom, bool)>) {
        let clause = values.into_iter().map(|pair| !self.literal(pair)).collect_vec();
        self.sat.add(clause);
    }

    /// The truth of each atom, or nothing where there is no world.
    pub(crate) fn consequences(mut self) -> Result<Option<Vec<Truth>>, Stopped> {
        let twins = self.twins();
        let mut seen = vec![[false; 2]; self.stage.atoms];
        let note = |seen: &mut [[bool; 2]], world: &[bool]| {
            world.iter().zip(&twins).for_each(|(&holds, &twin)| seen[twin][usize::from(holds)] = true);
        };
        if self.find_noting(&[], &mut |world| note(&mut seen, world))?.is_none() {
            return Ok(None);
        }
        let is_seen = |seen: &[[bool; 2]], (atom, holds): (Atom, bool)| seen[atom][usize::from(holds)];
        let firsts = (0..self.stage.atoms).filter(|&atom| twins[atom] == atom);
        let mut unseen = firsts.cartesian_product([false, true]).filter(|&value| !is_seen(&seen, value)).collect_vec();
        let (mut wishes, mut wishes_work, mut worlds) = (Vec::new(), true, 0_usize);
        while let Some(value) = unseen.pop() {
            if wishes_work {
                wishes = self.wish_for(&unseen);
            }
            let (before, mut met_a_world) = (unseen.len(), false);
            let found = self.find_noting(&[value], &mut |world| {
                met_a_world = true;
                note(&mut seen, world);
            })?;
            if found.is_none() {
                self.exclude([value]);
            }
            wishes.drain(..).for_each(|wish| self.sat.add([!wish]));
            if met_a_world {
                unseen.retain(|&value| !is_seen(&seen, value));
                worlds += 1;
            }
            // Each wish is a variable for good, so they are made again only while they pay, or ever more rarely.
            wishes_work = met_a_world && (8 * unseen.len() <= 7 * before || worlds.is_power_of_two());
        }
        let truth = |twin: &Atom| match seen[*twin] {
            [true, true] => Truth::Indefinite,
            [false, _] => Truth::True,
            [_, false] => Truth::False,
        };
        Ok(Some(twins.iter().map(truth).collect()))
    }

    /// Pulls the next search towards all of these values, so that one world settles many atoms.
    /// Asking for one new value at a time is quadratic. The search decides its newest variables first.
    fn wish_for(&mut self, values: &[(Atom, bool)]) -> Vec<Lit> {
        let wish = |&value| {
            let wish = self.sat.wish();
            self.sat.add([!wish, self.literal(value)]);
            wish
        };
        values.iter().map(wish).collect()
    }

    /// For each atom, the first that stands in exactly the same places, and so has the same truth.
    /// A disjunction of n such atoms then needs two worlds, not n.
    fn twins(&self) -> Vec<Atom> {
        let Stage { atoms, reasons, bounds, definitions, .. } = &self.stage;
        let of_reasons = reasons.iter().flat_map(|reason| [reason.head, reason.positive, reason.negative]);
        let others = bounds.iter().chain(definitions).flat_map(|rule| [&rule.head[..], &rule.positive, &rule.negative]);
        let places = occurrences(*atoms, of_reasons.chain(others));
        let allowed = |atom: Atom| matches!(&self.stage.foundation, Foundation::Within(allowed) if allowed[atom]);
        let mut first = HashMap::new();
        (0..*atoms).map(|atom| *first.entry((&places[atom], allowed(atom))).or_insert(atom)).collect()
    }
}
