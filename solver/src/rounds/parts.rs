//! Splits what is left of a round's stage into parts that share no atom. A negation ties nothing within a round.

use smallvec::smallvec;
use tertium_plan::Truth;

use super::knowledge::Knowledge;
use crate::ground::{Atom, Atoms, Ground, Kind, Rule};

pub struct Part {
    /// A program whose first round has the part's worlds.
    pub ground: Ground,
    /// What each of its atoms stands for.
    pub atoms: Vec<Atom>,
}

pub struct Parts<'a> {
    ground: &'a Ground,
    round: usize,
    /// The last round to reach each rule and each atom, and the atom's number in its part.
    rule_rounds: Vec<usize>,
    atom_rounds: Vec<usize>,
    numbers: Vec<usize>,
}

impl<'a> Parts<'a> {
    pub fn new(ground: &'a Ground) -> Self {
        let [rule_rounds, atom_rounds, numbers] = [ground.rules.len(), ground.atoms, ground.atoms].map(|n| vec![0; n]);
        Parts { ground, round: 0, rule_rounds, atom_rounds, numbers }
    }

    /// The parts whose worlds may have changed since the last call.
    pub fn touched(&mut self, knowledge: &mut Knowledge) -> Vec<Part> {
        self.round += 1;
        let mut parts = Vec::new();
        for rule in knowledge.take_touched() {
            parts.extend(self.gather(knowledge, Some(rule), None));
            // A rule that is gone leaves each atom of its head with one reason fewer.
            let rule = &self.ground.rules[rule];
            if !knowledge.is_classical || rule.defines() {
                parts.extend(rule.head.iter().filter_map(|&atom| self.gather(knowledge, None, Some(atom))));
            }
        }
        parts
    }

    fn gather(&mut self, knowledge: &Knowledge, rule: Option<usize>, atom: Option<Atom>) -> Option<Part> {
        let (mut atoms, mut rules) = (Vec::new(), Vec::new());
        atom.filter(|&atom| knowledge.is_open(atom)).into_iter().for_each(|atom| self.reach(atom, &mut atoms));
        rules.extend(rule.and_then(|rule| self.enter(knowledge, rule, &mut atoms)));
        let mut next = 0;
        while let Some(&atom) = atoms.get(next) {
            next += 1;
            rules.extend(knowledge.tied_to(atom).filter_map(|rule| self.enter(knowledge, rule, &mut atoms)));
        }
        if atoms.is_empty() && rules.is_empty() {
            return None;
        }
        // The caller's order of atoms and rules is kept, since it is often a good one for the search.
        atoms.sort_unstable();
        atoms.iter().enumerate().for_each(|(number, &atom)| self.numbers[atom] = number);
        rules.sort_unstable_by_key(|pair| pair.0);
        let mut rules: Vec<Rule> = rules.into_iter().map(|pair| pair.1).collect();
        for rule in &mut rules {
            [&mut rule.head, &mut rule.positive, &mut rule.negative].into_iter().flatten().for_each(|atom| {
                *atom = self.numbers[*atom];
            });
        }
        for (number, &atom) in atoms.iter().enumerate() {
            let (one, none): (Atoms, _) = (smallvec![number], Atoms::new);
            if knowledge.truths[atom] == Truth::True {
                rules.push(Rule { kind: Kind::Disjunction, head: none(), positive: none(), negative: one.clone() });
            }
            if knowledge.truths[atom] == Truth::False {
                rules.push(Rule { kind: Kind::Disjunction, head: none(), positive: one.clone(), negative: none() });
            }
            // A definition that never holds, so that the atom is defined even if its own are all gone.
            if knowledge.is_defined[atom] && !knowledge.is_total[atom] {
                rules.push(Rule { kind: Kind::Definition, head: one.clone(), positive: one.clone(), negative: one });
            }
        }
        let semantics = knowledge.semantics_of_remainders();
        Some(Part { ground: Ground { semantics, atoms: atoms.len(), rules, from_first_round: false }, atoms })
    }

    fn reach(&mut self, atom: Atom, atoms: &mut Vec<Atom>) {
        if std::mem::replace(&mut self.atom_rounds[atom], self.round) != self.round {
            atoms.push(atom);
        }
    }

    /// The remainder of a rule that is new to this round, after its number.
    fn enter(&mut self, knowledge: &Knowledge, rule: usize, atoms: &mut Vec<Atom>) -> Option<(usize, Rule)> {
        let is_new = std::mem::replace(&mut self.rule_rounds[rule], self.round) != self.round;
        let remainder = is_new.then(|| knowledge.remainder(rule))??;
        remainder.atoms().for_each(|atom| self.reach(atom, atoms));
        Some((rule, remainder))
    }
}
