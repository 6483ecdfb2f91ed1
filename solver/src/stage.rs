//! One round's view of a program. This file defines each semantics' worlds.

use std::collections::VecDeque;

use tertium_plan::{Semantics, Truth};

use crate::ground::{Atom, Ground, Kind, Rule};
use crate::lists::Lists;

/// A rule that can give its head atoms a reason to hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reason<'a> {
    pub head: &'a [Atom],
    pub positive: &'a [Atom],
    /// Negated atoms that are read in the world itself. Only `stable` has any.
    pub negative: &'a [Atom],
    /// Whether a world must also satisfy the rule.
    pub enforced: bool,
}

/// What it takes for an atom to be allowed in a world.
#[derive(Clone, Debug, PartialEq)]
pub enum Foundation {
    /// Nothing.
    Free,
    /// To be one of these.
    Within(Vec<bool>),
    /// A derivation inside the world.
    Derivable,
    /// That no part of the world can be dropped.
    Minimal,
}

#[derive(Clone, Debug)]
pub struct Stage<'a> {
    pub atoms: usize,
    pub reasons: Vec<Reason<'a>>,
    /// Constraints and bounded choices.
    pub bounds: Vec<&'a Rule>,
    pub definitions: Vec<&'a Rule>,
    /// For each atom, whether it is the head of a definition.
    pub defined: Vec<bool>,
    pub foundation: Foundation,
}

impl<'a> Stage<'a> {
    /// The stage that follows from the atoms `known` to be true and false so far.
    pub fn new(ground: &'a Ground, known: &[Truth]) -> Self {
        let mut stage = Stage {
            atoms: ground.atoms,
            reasons: Vec::new(),
            bounds: ground.rules.iter().filter(|rule| !rule.forbidden().is_empty()).collect(),
            definitions: ground.rules.iter().filter(|rule| rule.kind == Kind::Definition).collect(),
            defined: vec![false; ground.atoms],
            foundation: Foundation::Free,
        };
        stage.definitions.iter().for_each(|rule| stage.defined[rule.head[0]] = true);
        let in_world = ground.semantics == Semantics::Stable;
        for rule in ground.rules.iter().filter(|rule| !rule.head.is_empty()) {
            let live = in_world || rule.negative.iter().all(|&atom| known[atom] != Truth::True);
            let sure = in_world || rule.negative.iter().all(|&atom| known[atom] == Truth::False);
            let negative: &[Atom] = if in_world { &rule.negative } else { &[] };
            let reason = |head, enforced| Reason { head, positive: &rule.positive, negative, enforced };
            match rule.kind {
                Kind::Disjunction if live => stage.reasons.push(reason(&rule.head, sure)),
                Kind::Choice(_) if live => stage.reasons.extend(rule.head.chunks(1).map(|atom| reason(atom, false))),
                _ => {}
            }
        }
        stage.foundation = match ground.semantics {
            Semantics::Owa => Foundation::Free,
            Semantics::Ddr => Foundation::Within(stage.closure(Vec::new(), |_| true)),
            Semantics::Dcwa => Foundation::Within(stage.support(known)),
            Semantics::Pws => Foundation::Derivable,
            _ => Foundation::Minimal,
        };
        stage
    }

    /// A rule with a true head atom can support only that atom, which is supported already.
    fn support(&self, known: &[Truth]) -> Vec<bool> {
        let reached = self.closure(Vec::new(), |_| true);
        let start = (0..self.atoms).filter(|&atom| known[atom] == Truth::True && reached[atom]).collect();
        self.closure(start, |reason| reason.head.iter().all(|&atom| known[atom] != Truth::True))
    }

    /// The least set above `start` that holds the whole head of each usable rule whose body it holds.
    fn closure(&self, start: Vec<Atom>, usable: impl Fn(&Reason) -> bool) -> Vec<bool> {
        self.derive(start, usable).0
    }

    /// Every atom. Those that the rules can derive come first, nearest to the facts first.
    pub fn derivation_order(&self) -> Vec<Atom> {
        let (reached, mut order) = self.derive(Vec::new(), |_| true);
        order.extend((0..self.atoms).filter(|&atom| !reached[atom]));
        order
    }

    /// The closure as a set, and in the order of its making.
    fn derive(&self, start: Vec<Atom>, usable: impl Fn(&Reason) -> bool) -> (Vec<bool>, Vec<Atom>) {
        let reasons: Vec<&Reason> = self.reasons.iter().filter(|reason| usable(reason)).collect();
        let readers = Lists::holding(self.atoms, reasons.iter().map(|reason| reason.positive.iter().copied()));
        let mut missing: Vec<usize> = reasons.iter().map(|reason| reason.positive.len()).collect();
        let mut pending = VecDeque::from(start);
        pending.extend(reasons.iter().filter(|reason| reason.positive.is_empty()).flat_map(|reason| reason.head));
        let (mut reached, mut order) = (vec![false; self.atoms], Vec::new());
        while let Some(atom) = pending.pop_front() {
            if std::mem::replace(&mut reached[atom], true) {
                continue;
            }
            order.push(atom);
            for reader in readers[atom].iter().map(|&reader| reader as usize) {
                missing[reader] -= 1;
                if missing[reader] == 0 {
                    pending.extend(reasons[reader].head);
                }
            }
        }
        (reached, order)
    }
}
