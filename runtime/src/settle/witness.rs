//! Says why a database has no world.

use itertools::Itertools;
use tertium_plan::{Origin, Part, Truth, Value};
use tertium_solver::{Kind, Solution, Stopped, blame, solve};

use super::graph::{Graph, GroundAtom, InstanceId};

/// How many broken clusters to compare, so that the same one is named from run to run.
const MOST_COMPARED: usize = 1000;

#[derive(Clone, Debug)]
pub enum Inconsistency {
    /// No world satisfies all of these.
    Broken(Vec<Broken>),
    /// Under `cwa`: this instance leaves these atoms of its head undecided.
    Undecided(Broken, Vec<GroundAtom>),
}

/// A ground instance of a clause.
#[derive(Clone, Debug)]
pub struct Broken {
    pub origin: Origin,
    pub is_constraint: bool,
    pub body: Vec<Witnessed>,
    /// How many atoms its head has.
    pub options: usize,
}

/// A literal of an instance's body.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Witnessed {
    pub is_negated: bool,
    pub name: String,
    /// Absent where any value would do.
    pub arguments: Vec<Option<Value>>,
}

impl Graph {
    pub fn inconsistency(&mut self) -> Result<Option<Inconsistency>, Stopped> {
        let name = |&id: &InstanceId| (self.instances.names[id].0, self.dictionary.values(&self.instances.names[id].1));
        let Some(seed) = self.broken.iter().copied().take(MOST_COMPARED).min_by_key(name) else { return Ok(None) };
        let mut cluster = self.empty_cluster();
        self.gather(seed, &[], &mut cluster);
        let (ground, supervisor) = (&cluster.ground, self.monitor.supervisor());
        let Solution::Ambiguous(truths) = solve(ground, &supervisor)? else {
            let culprits = blame(ground, &supervisor)?.into_iter().map(|rule| self.instance_of(cluster.rules[rule]));
            return Ok(Some(Inconsistency::Broken(culprits.sorted_by_key(|broken| broken.body.clone()).collect())));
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
        let atoms = atoms.map(|atom| self.ground_atom(atom)).sorted().collect();
        Ok(Some(Inconsistency::Undecided(self.instance_of(instance), atoms)))
    }

    fn instance_of(&self, id: InstanceId) -> Broken {
        let (statement, row) = &self.instances.names[id];
        let statement = &self.plan.settle.statements[*statement as usize];
        let body = statement.witness.iter().map(|shown| Witnessed {
            is_negated: shown.is_negated,
            name: shown.name.clone(),
            arguments: shown.arguments.iter().map(|slot| Some(self.slot_value(slot.as_ref()?, row))).collect(),
        });
        let options = self.instances.items[id].literals.iter().filter(|literal| literal.part == Part::Head).count();
        Broken {
            origin: self.plan.origins[statement.origin].clone(),
            is_constraint: statement.is_constraint(),
            body: body.collect(),
            options,
        }
    }
}
