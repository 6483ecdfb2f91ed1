//! Solves the clusters that an epoch touched, and says which atoms changed.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, lock};
use tertium_plan::{Truth, atom_text};
use tertium_solver::{Ground, Solution, Stopped, solve};

use super::clusters::Cluster;
use super::graph::{Graph, InstanceId};

/// A new shape of up to this many atoms is solved on the spot. Larger ones wait, to share the threads.
const MOST_ATOMS_ON_THE_SPOT: usize = 12;

/// The changes to the rows of each predicate that proved true, or else indefinite.
pub type Verdicts = BTreeMap<(usize, bool), Batch>;

/// The work done since the dataflow was built.
#[derive(Clone, Debug, Default)]
pub struct ClusterStatistics {
    /// How many clusters had each number of atoms.
    pub sizes: BTreeMap<usize, u64>,
    /// How many clusters had a shape not seen before.
    pub solved: u64,
    pub solver_calls: u64,
    pub time: Duration,
}

impl Graph {
    pub fn statistics(&self) -> ClusterStatistics {
        self.statistics.clone()
    }

    /// Takes an epoch's changes to the ground program, and returns the changes to its atoms' truth.
    /// Each comes with its place in [`tertium_plan::Settle::inputs`].
    pub fn settle(&mut self, changes: Vec<(usize, Batch)>, dictionary: Arc<Dictionary>) -> Result<Verdicts, Stopped> {
        let start = Instant::now();
        self.use_dictionary(dictionary);
        self.apply(changes);
        let (earlier, mut cluster) = (self.gathered, self.empty_cluster());
        let mut waiting: HashMap<Ground, Vec<Cluster>> = HashMap::new();
        for seed in self.seeds() {
            if self.instances.items[seed].seen > earlier {
                continue;
            }
            self.gather(seed, &[], &mut cluster);
            *self.statistics.sizes.entry(cluster.atoms.len()).or_default() += 1;
            match self.solutions.get(&cluster.ground) {
                Some(solution) => self.record(&cluster, &solution.clone()),
                None if cluster.atoms.len() <= MOST_ATOMS_ON_THE_SPOT => {
                    self.solve_all(vec![(cluster.ground.clone(), vec![cluster.clone()])])?;
                }
                None => {
                    let mut whole = std::mem::replace(&mut cluster, self.empty_cluster());
                    waiting
                        .entry(std::mem::replace(&mut whole.ground, cluster.ground.clone()))
                        .or_default()
                        .push(whole);
                }
            }
        }
        self.solve_all(waiting.into_iter().sorted_by_key(|(_, clusters)| clusters[0].atoms.len()).collect())?;
        let changed = self.changed_truths();
        self.statistics.time += start.elapsed();
        Ok(changed)
    }

    /// An instance from each cluster that may have changed. Drops the instances that are gone.
    fn seeds(&mut self) -> Vec<InstanceId> {
        let mut seeds = std::mem::take(&mut self.touched_instances);
        seeds.retain(|&id| {
            let exists = self.instances.items[id].exists();
            if !exists {
                self.broken.remove(&id);
                self.instances.remove(id);
            }
            exists
        });
        for &id in &self.touched_atoms {
            let atom = &mut self.atoms.items[id];
            let wanted =
                if std::mem::take(&mut atom.is_cut) { usize::MAX } else { usize::from(atom.is_open && atom.links > 0) };
            seeds.extend(atom.occurrences.iter().take(wanted).map(|pair| pair.0 as usize));
        }
        seeds
    }

    /// Solves each shape, the last first, and records it for its clusters.
    fn solve_all(&mut self, shapes: Vec<(Ground, Vec<Cluster>)>) -> Result<(), Stopped> {
        let (supervisor, threads) = (self.monitor.supervisor(), self.threads.min(shapes.len()));
        let (queue, solved) = (Mutex::new(shapes), Mutex::new(Vec::new()));
        // Of the clusters being solved, the one started first is the one to blame for a timeout.
        let under_way = Mutex::new(Vec::<Arc<str>>::new());
        let work = || {
            while let Some((shape, clusters)) = { lock(&queue).pop() } {
                let name: Arc<str> = self.cluster_name(&clusters[0]).into();
                let announce = |change: &dyn Fn(&mut Vec<_>)| {
                    let mut names = lock(&under_way);
                    change(&mut names);
                    names.first().into_iter().for_each(|first| self.monitor.work_on(Arc::clone(first)));
                };
                announce(&|names| names.push(name.clone()));
                let Ok(solution) = solve(&shape, &supervisor) else { return };
                announce(&|names| names.retain(|other| *other != name));
                lock(&solved).push((shape, clusters, solution));
            }
        };
        std::thread::scope(|scope| {
            (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        supervisor.check()?;
        self.statistics.solver_calls += supervisor.calls();
        for (shape, clusters, solution) in lock(&solved).drain(..) {
            self.statistics.solved += 1;
            clusters.iter().for_each(|cluster| self.record(cluster, &solution));
            self.solutions.remember(shape, solution);
        }
        Ok(())
    }

    fn cluster_name(&self, cluster: &Cluster) -> String {
        let atoms = cluster.atoms.iter().flatten().map(|&atom| self.ground_atom(atom));
        let predicates = &self.plan.settle.predicates;
        let named = atoms.filter(|atom| !predicates[atom.predicate].internal).take(3);
        let examples =
            named.map(|atom| atom_text(&predicates[atom.predicate].signature.name, &atom.arguments, ", ")).join(", ");
        format!("the cluster of {} atoms that holds {examples}", cluster.atoms.len())
    }

    fn record(&mut self, cluster: &Cluster, solution: &Solution) {
        if !self.broken.is_empty() {
            for instance in &cluster.instances {
                self.broken.remove(instance);
            }
        }
        let Solution::Worlds(truths) = solution else {
            self.broken.insert(cluster.instances[0]);
            return;
        };
        for (atom, &truth) in cluster.atoms.iter().zip(truths) {
            if let Some(atom) = *atom {
                self.touch(atom).solved = truth;
            }
        }
        for &(instance, head) in &cluster.derivations {
            if let Some(atom) = cluster.atoms[head] {
                self.set_share(instance, atom, truths[head]);
            }
        }
    }

    /// Also drops the atoms that nothing mentions any more.
    fn changed_truths(&mut self) -> Verdicts {
        let mut batches = Verdicts::new();
        for id in std::mem::take(&mut self.touched_atoms) {
            let (atom, (predicate, row)) = (&mut self.atoms.items[id], &self.atoms.names[id]);
            let now = atom.truth();
            let before = std::mem::replace(&mut atom.reported, now);
            atom.is_touched = false;
            for (truth, change) in [(before, -1), (now, 1)] {
                if before != now && truth != Truth::False {
                    let rows = batches.entry((*predicate as usize, truth == Truth::True));
                    rows.or_insert_with(|| Batch::new(row.len())).change(row.iter().copied(), change);
                }
            }
            if !atom.is_open && atom.occurrences.is_empty() {
                self.atoms.remove(id);
            }
        }
        batches
    }
}
