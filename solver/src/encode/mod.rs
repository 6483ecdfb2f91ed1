//! Writes a stage as a formula, whose models are its worlds wherever it has no head cycle.

mod bounds;
mod exclusive;
mod reach;
mod weights;

use itertools::Itertools;

pub use weights::aliases;

use crate::Kind;
use crate::formula::{Formula, Lit};
use crate::ground::Atom;
use crate::loops::Loops;
use crate::stage::{Foundation, Stage};

/// In a longer disjunction, one gate for "more than one holds" stands in for the other atoms of the head.
const LONGEST_SPELLED_OUT: usize = 4;

pub struct Encoding {
    pub formula: Formula,
    /// For each of the stage's reasons, the literal for its body, if one was needed.
    pub bodies: Vec<Option<Lit>>,
}

pub fn body_literals<'a>(positive: &'a [Atom], negative: &'a [Atom]) -> impl Iterator<Item = Lit> + 'a {
    literals(positive).chain(literals(negative).map(|atom| !atom))
}

fn literals(atoms: &[Atom]) -> impl Iterator<Item = Lit> + '_ {
    atoms.iter().map(|&atom| Lit::of(atom))
}

impl Encoding {
    /// Asks for a supporting rule only of the atoms for which `needs_support` holds.
    pub fn new(stage: &Stage, loops: &Loops, needs_support: impl Fn(Atom) -> bool) -> Self {
        let mut encoding = Encoding {
            formula: Formula::new(stage.atoms + reach::shadows(stage)),
            bodies: vec![None; stage.reasons.len()],
        };
        let atoms = (0..stage.atoms).filter(|&atom| !stage.defined[atom]);
        match &stage.foundation {
            Foundation::Free => {}
            Foundation::Within(allowed) => {
                atoms.filter(|&atom| !allowed[atom]).for_each(|atom| encoding.formula.add([!Lit::of(atom)]));
            }
            Foundation::Reached(is_true) => reach::encode(stage, is_true.as_deref(), &mut encoding.formula),
            _ => encoding.support(stage, loops, atoms.filter(|&atom| needs_support(atom))),
        }
        encoding.enforce(stage);
        encoding.define(stage);
        bounds::encode(stage, &mut encoding.formula);
        weights::encode(stage, &mut encoding.formula);
        encoding
    }

    fn enforce(&mut self, stage: &Stage) {
        for (reason, body) in stage.reasons.iter().zip(&self.bodies).filter(|(reason, _)| reason.enforced) {
            let head = literals(reason.head);
            match *body {
                Some(body) => self.formula.add([!body].into_iter().chain(head)),
                None => self.formula.add(body_literals(reason.positive, reason.negative).map(|it| !it).chain(head)),
            }
        }
    }

    fn define(&mut self, stage: &Stage) {
        let definitions = stage
            .definitions
            .iter()
            .copied()
            .filter(|rule| rule.kind == Kind::Definition)
            .sorted_by_key(|rule| rule.head[0])
            .collect_vec();
        for rules in definitions.chunk_by(|a, b| a.head == b.head) {
            let bodies = rules.iter().map(|rule| body_literals(&rule.positive, &rule.negative).collect_vec());
            let failing = bodies.map(|body| !self.formula.and(&body)).collect_vec();
            self.formula.define(!Lit::of(rules[0].head[0]), &failing);
        }
    }

    fn body(&mut self, stage: &Stage, rule: usize) -> Lit {
        let parts = |rule: usize| (stage.reasons[rule].positive, stage.reasons[rule].negative);
        // The atoms of one choice are reasons that lie side by side.
        let neighbours = [rule.wrapping_sub(1), rule + 1].into_iter().filter(|&other| other < self.bodies.len());
        let known = [rule].into_iter().chain(neighbours.filter(|&other| parts(other) == parts(rule)));
        let body = match { known }.find_map(|other| self.bodies[other]) {
            Some(body) => body,
            None => self.formula.and(&body_literals(parts(rule).0, parts(rule).1).collect_vec()),
        };
        *self.bodies[rule].insert(body)
    }

    /// Lets each atom hold only by a rule whose body does, and in a minimal model no other atom of its head.
    fn support(&mut self, stage: &Stage, loops: &Loops, atoms: impl Iterator<Item = Atom>) {
        let (mut alone, mut conditions) = (vec![None; stage.reasons.len()], Vec::new());
        for atom in atoms {
            conditions.clear();
            for rule in loops.derivers(atom) {
                let reason = stage.reasons[rule];
                if loops.derivers(atom).len() == 1 && reason.enforced && reason.head.len() == 1 {
                    // The atom is its body's gate.
                    body_literals(reason.positive, reason.negative)
                        .for_each(|part| self.formula.add([!Lit::of(atom), part]));
                    conditions.push(Lit::of(atom));
                } else {
                    conditions.push(self.condition(stage, rule, atom, &mut alone[rule]));
                }
                if loops.is_in_loop(atom) {
                    let is_inside = |other: &Atom| loops.share_a_loop(atom, *other);
                    let condition = match loops.is_head_cycle(rule, atom) {
                        true => self.body(stage, rule),
                        false => conditions[conditions.len() - 1],
                    };
                    self.formula.supports.push(atom, condition, reason.positive.iter().copied().filter(is_inside));
                }
            }
            if conditions != [Lit::of(atom)] {
                self.formula.add([!Lit::of(atom)].into_iter().chain(conditions.iter().copied()));
            }
        }
    }

    /// A literal that holds with the atom exactly where the rule supports it.
    fn condition(&mut self, stage: &Stage, rule: usize, atom: Atom, alone: &mut Option<Lit>) -> Lit {
        let (head, body) = (stage.reasons[rule].head, self.body(stage, rule));
        if stage.foundation != Foundation::Minimal {
            return body;
        }
        if head.len() <= LONGEST_SPELLED_OUT {
            let others = head.iter().filter(|&&other| other != atom).map(|&other| !Lit::of(other));
            return self.formula.and(&[body].into_iter().chain(others).collect_vec());
        }
        *alone.get_or_insert_with(|| {
            let several = self.formula.more_than(1, &literals(head).collect_vec());
            self.formula.and(&[body, !several])
        })
    }
}
