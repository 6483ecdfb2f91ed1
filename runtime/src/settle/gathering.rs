//! Gathers the cluster around an instance, as a program over atoms numbered from zero.

use itertools::Itertools;
use tertium_catalog::Word;
use tertium_plan::Comparison;
use tertium_plan::{Part, Slot, StatementKind, Truth, Value, subsumes};
use tertium_solver::Total;
use tertium_solver::Weight;
use tertium_solver::{Atoms, Ground, Kind, Rule, forbidden_counts};

use super::cluster::Cluster;
use super::graph::{Atom, Graph};
use super::names::{AtomId, InstanceId};
use crate::compute::Excess;
use crate::compute::Operand;
use crate::compute::common_scale;

impl Graph {
    pub(super) fn empty_cluster(&self) -> Cluster {
        let (semantics, from_first_round) = (self.plan.semantics, self.plan.settle.from_first_round);
        let (instances, atoms, rules, derivations, scales, parts) = Default::default();
        Cluster {
            instances,
            atoms,
            rules,
            derivations,
            scales,
            parts,
            ground: Ground { semantics, atoms: 0, rules: Vec::new(), from_first_round },
        }
    }

    /// Finds the instances and atoms that `seed` is linked to. An indefinite sink links too if `welds` has its predicate.
    pub(super) fn gather(&mut self, seed: InstanceId, welds: &[usize], cluster: &mut Cluster) {
        self.gathered += 1;
        cluster.instances.clear();
        cluster.atoms.clear();
        self.instances.items[seed].seen = self.gathered;
        cluster.instances.push(seed);
        let mut next = 0;
        while let Some(&instance) = cluster.instances.get(next) {
            next += 1;
            for position in 0..self.instances.items[instance].literals.len() {
                let id = self.instances.items[instance].literals[position].atom as usize;
                let atom = &mut self.atoms.items[id];
                if !atom.is_open || atom.seen.0 == self.gathered {
                    continue;
                }
                atom.seen = (self.gathered, cluster.atoms.len() as u32);
                cluster.atoms.push(Some(id));
                if atom.links > 0
                    || welds.contains(&(self.atoms.names[id].0 as usize)) && atom.truth() == Truth::Indefinite
                {
                    for &(other, _) in &atom.occurrences {
                        if std::mem::replace(&mut self.instances.items[other as usize].seen, self.gathered)
                            != self.gathered
                        {
                            cluster.instances.push(other as usize);
                        }
                    }
                }
            }
        }
    }

    /// Like [`Self::describe`], in an order that the values alone decide. What the solver then does, and how long it
    /// takes, does not depend on the order in which rows came.
    pub(super) fn describe_in_order(&mut self, cluster: &mut Cluster) {
        let name = |id: &Option<AtomId>| id.map(|id| &self.atoms.names[id]);
        cluster.atoms.sort_unstable_by(|a, b| match (name(a), name(b)) {
            (Some(a), Some(b)) => a.0.cmp(&b.0).then_with(|| self.dictionary.compare_rows(&a.1, &b.1)),
            (a, b) => b.is_some().cmp(&a.is_some()),
        });
        cluster.atoms.iter().flatten().zip(0..).for_each(|(&id, number)| self.atoms.items[id].seen.1 = number);
        self.describe(cluster);
        sort_rules(&mut cluster.ground.rules, &mut cluster.rules);
    }

    /// Writes the rules of the cluster that was gathered last, leaving out what the joins have decided.
    pub(super) fn describe(&self, cluster: &mut Cluster) {
        let impossible = cluster.atoms.len();
        cluster.ground.rules.clear();
        cluster.rules.clear();
        cluster.derivations.clear();
        for &id in &cluster.instances {
            let [mut head, mut positive, mut negative, mut true_heads] = [(); 4].map(|()| Atoms::new());
            for literal in &self.instances.items[id].literals {
                let Atom { is_open, seen: (_, number), .. } = self.atoms.items[literal.atom as usize];
                match (literal.part, is_open) {
                    (Part::Head, true) => head.push(number as usize),
                    (Part::Positive, true) => positive.push(number as usize),
                    (Part::Negative, true) => negative.push(number as usize),
                    (Part::Head, false) => true_heads.push(literal.atom as usize),
                    (Part::Negative, false) if self.plan.settle.from_first_round => {
                        negative.push(impossible);
                        cluster.atoms.resize(impossible + 1, None);
                    }
                    (_, false) => {}
                }
                cluster.derivations.extend((literal.derives && is_open).then_some((id, number as usize)));
            }
            for list in [&mut head, &mut positive, &mut negative, &mut true_heads] {
                list.sort_unstable();
                list.dedup();
            }
            if let Some(kind) =
                self.kind(id, true_heads.len(), head.len(), positive.iter().filter_map(|&it| cluster.atoms[it]))
            {
                cluster.ground.rules.push(Rule { kind, head, positive, negative });
                cluster.rules.push(id);
            }
        }
        cluster.ground.atoms = cluster.atoms.len();
    }

    /// What an instance asks of its open head atoms. Nothing, if a true head atom has taken its point away.
    fn kind(
        &self,
        id: InstanceId,
        true_heads: usize,
        open_heads: usize,
        positive: impl Iterator<Item = AtomId>,
    ) -> Option<Kind> {
        let (statement, row) = &self.instances.names[id];
        let statement = &self.plan.settle.statements[*statement as usize];
        match &statement.kind {
            StatementKind::Total { .. } if true_heads > 0 => None,
            StatementKind::Total { weight, sure, comparison, bound } => {
                let word = |slot| Operand::new(slot, &self.dictionary).read(|column| row[column]);
                let weights = positive.map(|atom| self.atoms.names[atom].1[*weight]);
                let total = self.threshold(weights, word(sure), *comparison, word(bound));
                self.within_limits(total.ok_or(Excess::Digits), statement.origin)
                    .ok()
                    .map(|total| Kind::Total(total.into()))
            }
            StatementKind::Choice(guards) => {
                let guards: Vec<_> =
                    guards.iter().map(|(comparison, slot)| (*comparison, self.slot_value(slot, row))).collect();
                Some(Kind::Choice(forbidden_counts(&guards, true_heads, open_heads)))
            }
            StatementKind::Definition => (true_heads == 0).then_some(Kind::Definition),
            StatementKind::Rule if true_heads == 0 => Some(Kind::Disjunction),
            StatementKind::Rule => (!subsumes(self.plan.semantics)).then_some(Kind::Choice(Vec::new())),
        }
    }

    /// The bound is a number, or else the bounds on the sum would have decided the comparison.
    fn threshold(
        &self,
        weights: impl Iterator<Item = Word>,
        sure: Word,
        comparison: Comparison,
        bound: Word,
    ) -> Option<Total> {
        let (mut weights, _) = common_scale(weights.chain([sure, bound]), 1, &self.dictionary)?;
        let (bound, beyond) =
            (weights.pop()? - weights.pop()?, weights.iter().map(|weight| weight.abs()).sum::<Weight>() + 1);
        let accepted = match comparison {
            Comparison::Less => -beyond..=bound - 1,
            Comparison::AtMost => -beyond..=bound,
            Comparison::Greater => bound + 1..=beyond,
            Comparison::AtLeast => bound..=beyond,
            _ => bound..=bound,
        };
        Some(Total { weights, accepted })
    }

    pub(super) fn slot_value(&self, slot: &Slot, row: &[Word]) -> Value {
        match slot {
            Slot::Column(column) => self.dictionary.value(row[*column]),
            Slot::Constant(value) => value.clone(),
        }
    }
}

/// Sorts rules by what they say, and their instances with them.
fn sort_rules(rules: &mut Vec<Rule>, instances: &mut Vec<InstanceId>) {
    // Most comparisons end at the first few atoms, which are kept side by side.
    let opening = |rule: &Rule| {
        let mut atoms = rule.atoms().map(|atom| atom as u32);
        [(); 3].map(|()| atoms.next().unwrap_or(0))
    };
    let whole = |place: u32| {
        let Rule { kind, head, positive, negative } = &rules[place as usize];
        let ranges = rules[place as usize].forbidden().iter().map(|range| (*range.start(), *range.end()));
        (head, positive, negative, *kind == Kind::Disjunction, *kind == Kind::Definition, ranges.collect_vec())
    };
    let mut order = rules.iter().map(opening).zip(0..).collect_vec();
    order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| whole(a.1).cmp(&whole(b.1))));
    let blank = || Rule { kind: Kind::Disjunction, head: Atoms::new(), positive: Atoms::new(), negative: Atoms::new() };
    *instances = order.iter().map(|pair| instances[pair.1 as usize]).collect();
    *rules = order.iter().map(|pair| std::mem::replace(&mut rules[pair.1 as usize], blank())).collect();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_come_to_one_order_from_any_and_keep_their_instances() {
        let rule = |kind, head: &[usize], positive: &[usize]| Rule {
            kind,
            head: head.into(),
            positive: positive.into(),
            negative: Atoms::new(),
        };
        let all = [
            rule(Kind::Disjunction, &[], &[0, 1]),
            rule(Kind::Choice(Vec::new()), &[0, 1], &[]),
            rule(Kind::Choice(vec![0..=0]), &[0, 1], &[]),
            rule(Kind::Disjunction, &[0, 1], &[]),
            rule(Kind::Disjunction, &[2], &[0]),
        ];
        for mut instances in (0..all.len()).permutations(all.len()) {
            let mut rules = instances.iter().map(|&place| all[place].clone()).collect_vec();
            sort_rules(&mut rules, &mut instances);
            assert_eq!((&rules[..], &instances[..]), (&all[..], &[0, 1, 2, 3, 4][..]));
        }
    }
}
