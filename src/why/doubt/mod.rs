//! What an indefinite row hangs on.

mod cluster;
mod disjunctions;
mod hypotheses;

use itertools::Itertools;
use tertium_solver::Worlds;

use super::Fault;
use super::ground::{AtomId, Graph};
use cluster::Cluster;

pub struct Doubt {
    pub disjunctions: Listing,
    pub hypotheses: Listing,
    pub with: World,
    pub without: World,
}

/// Sets of atoms, the smallest first.
pub struct Listing<Atom = String> {
    pub sets: Vec<Vec<Atom>>,
    pub rest: Rest,
}

/// What a listing leaves out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rest {
    Nothing,
    /// The search was cut short.
    Unknown,
    More,
}

/// A world, as far as the indefinite atoms that are tied to the goal go.
pub struct World {
    pub holding: Vec<String>,
    pub failing: Vec<String>,
}

impl Doubt {
    /// Lists up to `most` disjunctions, and as many hypotheses.
    pub fn new(graph: &mut Graph, goal: AtomId, most: usize) -> Result<Self, Fault> {
        let cluster = Cluster::around(graph, goal)?;
        let mut worlds = Worlds::new(&cluster.ground, &cluster.truths, &graph.rows.monitor.supervisor());
        let mut world = |holds| {
            let found = worlds.find(&[(Cluster::GOAL, holds)])?.ok_or_else(|| Fault::Disputed(graph.name(goal)))?;
            let names =
                |holds| graph.sorted_names(cluster.indefinite.iter().filter(|it| found[it.0] == holds).map(|it| it.1));
            Ok::<_, Fault>(World { holding: names(true), failing: names(false) })
        };
        let (with, without) = (world(true)?, world(false)?);
        let disjunctions = disjunctions::holding_the_goal(&cluster, &mut worlds, most)?.named(graph, most);
        let hypotheses = hypotheses::minimal(graph, goal)?.named(graph, most);
        Ok(Doubt { disjunctions, hypotheses, with, without })
    }
}

impl Listing<AtomId> {
    fn named(self, graph: &Graph, most: usize) -> Listing {
        let rest = if self.sets.len() > most { Rest::More } else { self.rest };
        let sets = self.sets.into_iter().map(|set| graph.sorted_names(set));
        Listing { sets: sets.sorted_by_key(Vec::len).take(most).collect(), rest }
    }
}
