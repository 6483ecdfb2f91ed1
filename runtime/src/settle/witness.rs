//! Says why a database has no world.

use itertools::Itertools;
use tertium_plan::{Origin, Part, Truth, atom_text};
use tertium_solver::{Kind, Solution, Stopped, blame, solve};

use super::clusters::Cluster;
use super::graph::{Graph, InstanceId};

/// How many broken clusters to compare, so that the same one is named from run to run.
const MOST_COMPARED: usize = 1000;

#[derive(Clone, Debug)]
pub enum Inconsistency {
    /// No world satisfies all of these.
    Broken(Vec<Broken>),
    /// Under `cwa`: this instance leaves these atoms of its head undecided.
    Undecided(Broken, Vec<String>),
}

/// A ground instance of a clause.
#[derive(Clone, Debug)]
pub struct Broken {
    pub origin: Origin,
    /// Its body literals.
    pub facts: Vec<String>,
    /// How many atoms its head has.
    pub options: usize,
}

impl Graph {
    pub fn inconsistency(&mut self) -> Result<Option<Inconsistency>, Stopped> {
        let name = |&id: &InstanceId| (self.instances.names[id].0, self.symbols.values(&self.instances.names[id].1));
        let Some(seed) = self.broken.iter().copied().take(MOST_COMPARED).min_by_key(name) else { return Ok(None) };
        let mut cluster = Cluster::default();
        self.gather(seed, &[], &mut cluster);
        let (ground, supervisor) = (cluster.shape.ground(&self.plan), self.monitor.supervisor());
        let Solution::Ambiguous(truths) = solve(&ground, &supervisor)? else {
            let culprits = blame(&ground, &supervisor)?.into_iter().map(|rule| self.instance_text(cluster.rules[rule]));
            return Ok(Some(Inconsistency::Broken(culprits.sorted_by_key(|broken| broken.facts.clone()).collect())));
        };
        // Best is a rule that surely fires: a disjunction of which no part is provable.
        let undecided = ground.rules.iter().zip(&cluster.rules).filter(|(rule, _)| {
            rule.kind != Kind::Definition
                && rule.head.iter().any(|&atom| truths[atom] == Truth::Indefinite)
                && (rule.kind != Kind::Disjunction || rule.head.iter().all(|&atom| truths[atom] != Truth::True))
        });
        let best = undecided.min_by_key(|(rule, _)| {
            (rule.positive.iter().any(|&atom| truths[atom] != Truth::True), rule.negative.len())
        });
        let Some((rule, &instance)) = best else { return Ok(Some(Inconsistency::Broken(Vec::new()))) };
        let atoms =
            rule.head.iter().filter(|&&atom| truths[atom] == Truth::Indefinite).filter_map(|&atom| cluster.atoms[atom]);
        let atoms = atoms.map(|atom| self.ground_atom(atom)).sorted();
        let texts = atoms
            .map(|atom| atom_text(&self.plan.settle.predicates[atom.predicate].signature.name, &atom.arguments, ", "));
        Ok(Some(Inconsistency::Undecided(self.instance_text(instance), texts.collect())))
    }

    fn instance_text(&self, id: InstanceId) -> Broken {
        let (statement, row) = &self.instances.names[id];
        let statement = &self.plan.settle.statements[*statement as usize];
        let facts = statement.witness.iter().map(|shown| {
            let argument =
                |slot: &Option<_>| slot.as_ref().map_or("_".to_owned(), |slot| self.slot_value(slot, row).to_string());
            atom_text(&shown.name, shown.arguments.iter().map(argument), ", ")
        });
        let options = self.instances.items[id].literals.iter().filter(|literal| literal.part == Part::Head).count();
        Broken { origin: self.plan.origins[statement.origin].clone(), facts: facts.collect(), options }
    }
}
