//! Indefinite rows that vary together, for questions about several at once.

use tertium_plan::Truth;
use tertium_solver::Stopped;
use tertium_solver::Terms;
use tertium_solver::best_worlds;
use tertium_solver::{Ground, Supervisor, Worlds};

use super::graph::Graph;
use super::names::{AtomId, GroundAtom};

/// The clusters that the rows asked about weld together.
pub struct Group {
    ground: Ground,
    truths: Vec<Truth>,
    costs: Vec<Terms>,
    /// The rows asked about, in order, with their places in the graph and their numbers in the ground program.
    pub rows: Vec<GroundAtom>,
    pub ids: Vec<AtomId>,
    pub numbers: Vec<usize>,
}

impl Graph {
    /// The groups around those of the atoms that are indefinite rows of the chosen predicates.
    pub(super) fn groups(
        &mut self,
        atoms: impl IntoIterator<Item = AtomId>,
        chosen: &[usize],
    ) -> Result<Vec<Group>, Stopped> {
        let is_row = |graph: &Graph, id: AtomId| {
            graph.atoms.items[id].truth() == Truth::Indefinite && chosen.contains(&(graph.atoms.names[id].0 as usize))
        };
        let (earlier, mut cluster, mut groups) = (self.gathered, self.empty_cluster(), Vec::new());
        for id in atoms {
            if !is_row(self, id) || self.atoms.items[id].seen.0 > earlier {
                continue;
            }
            self.gather(self.atoms.items[id].occurrences[0].0 as usize, chosen, &mut cluster);
            self.describe_in_order(&mut cluster);
            self.find_parts(&mut cluster)?;
            let truths = cluster.atoms.iter().map(|id| match id.map(|id| &self.atoms.items[id]) {
                None => Truth::False,
                // Other clusters may be what decides it.
                Some(sink) if sink.links == 0 => Truth::Indefinite,
                Some(atom) => atom.truth(),
            });
            let rows = cluster.atoms.iter().flatten().copied().enumerate().filter(|&(_, id)| is_row(self, id));
            let (numbers, ids): (Vec<_>, Vec<_>) = rows.unzip();
            let rows = ids.iter().map(|&id| self.ground_atom(id)).collect();
            groups.push(Group {
                ground: cluster.ground.clone(),
                truths: truths.collect(),
                costs: cluster.scales.costs.clone(),
                rows,
                ids,
                numbers,
            });
        }
        Ok(groups)
    }
}

impl Group {
    pub fn worlds(&self, supervisor: &Supervisor) -> Result<Worlds<'_>, Stopped> {
        best_worlds(&self.ground, &self.truths, &self.costs, supervisor)
    }

    /// Equal for groups whose rows behave alike.
    pub fn shape(&self) -> impl std::hash::Hash + Eq + '_ {
        (&self.ground.rules, &self.truths, &self.costs, &self.numbers)
    }
}
