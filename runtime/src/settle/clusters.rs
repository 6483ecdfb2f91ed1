//! Gathers the cluster around an instance, as a program over atoms numbered from zero.

use tertium_plan::{Part, Slot, StatementKind, Value, subsumes};
use tertium_solver::{Atoms, Ground, Kind, Rule, forbidden_counts};

use super::graph::{Atom, AtomId, Graph, InstanceId};

#[derive(Clone)]
pub struct Cluster {
    pub instances: Vec<InstanceId>,
    /// Absent for an atom that is known to be impossible, but must wait a round to be false.
    pub atoms: Vec<Option<AtomId>>,
    /// The instance behind each rule of the ground program.
    pub rules: Vec<InstanceId>,
    /// Each instance that has one head atom, with that atom's number.
    pub derivations: Vec<(InstanceId, usize)>,
    pub ground: Ground,
}

impl Graph {
    pub(super) fn empty_cluster(&self) -> Cluster {
        let (semantics, from_first_round) = (self.plan.semantics, self.plan.settle.from_first_round);
        let (instances, atoms, rules, derivations) = Default::default();
        Cluster {
            instances,
            atoms,
            rules,
            derivations,
            ground: Ground { semantics, atoms: 0, rules: Vec::new(), from_first_round },
        }
    }

    /// Fills `cluster` with all that `seed` is linked to. Sinks link only where `welds` says so of their predicate.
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
                if atom.links > 0 || welds.contains(&(self.atoms.names[id].0 as usize)) {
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
        self.describe(cluster);
    }

    /// Writes the cluster's rules, leaving out what the joins have decided.
    fn describe(&self, cluster: &mut Cluster) {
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
                        negative.push(cluster.atoms.len());
                        cluster.atoms.push(None);
                    }
                    (_, false) => {}
                }
                cluster.derivations.extend((literal.derives && is_open).then_some((id, number as usize)));
            }
            for list in [&mut head, &mut positive, &mut negative, &mut true_heads] {
                list.sort_unstable();
                list.dedup();
            }
            if let Some(kind) = self.kind(id, true_heads.len(), head.len()) {
                cluster.ground.rules.push(Rule { kind, head, positive, negative });
                cluster.rules.push(id);
            }
        }
        cluster.ground.atoms = cluster.atoms.len();
    }

    /// What an instance asks of its open head atoms. Nothing, if a true head atom has taken its point away.
    fn kind(&self, id: InstanceId, true_heads: usize, open_heads: usize) -> Option<Kind> {
        let (statement, row) = &self.instances.names[id];
        match &self.plan.settle.statements[*statement as usize].kind {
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

    pub(super) fn slot_value(&self, slot: &Slot, row: &[tertium_catalog::Word]) -> Value {
        match slot {
            Slot::Column(column) => self.dictionary.value(row[*column]),
            Slot::Constant(value) => value.clone(),
        }
    }
}
