//! Solves the clusters that an epoch touched, and says which atoms changed.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, lock};
use tertium_plan::Operator;
use tertium_plan::{Truth, atom_text};
use tertium_solver::Weighed;
use tertium_solver::weigh;
use tertium_solver::{Request, Solution, Stopped, Witnesses};

use super::cluster::{Cluster, ClusterStatistics};
use super::graph::Graph;
use super::names::{AtomId, InstanceId};
use super::solutions::Problem;

/// A new shape of up to this many atoms is solved on the spot. Larger ones wait, to share the threads.
const MOST_ATOMS_ON_THE_SPOT: usize = 12;

/// A cluster of up to this many atoms is solved as it comes and in whole, which costs less than to prepare it.
const MOST_ATOMS_UNPREPARED: usize = 32;

/// The worlds of a solve that met fewer conflicts are found again as fast as they could be recalled.
const FEWEST_CONFLICTS_TO_KEEP: u64 = 100;

/// The changes to the rows of each [`Operator::Settled`] and [`Operator::Parts`].
pub type Verdicts = HashMap<Operator, Batch>;

/// What one solve gave, and took.
struct Solved {
    weighed: Weighed,
    /// Empty unless they are worth keeping.
    witnesses: Witnesses,
    calls: u64,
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
        self.refuted = None;
        let (earlier, mut cluster) = (self.gathered, self.empty_cluster());
        let mut waiting: HashMap<Problem, Vec<Cluster>> = HashMap::new();
        for seed in self.seeds() {
            if self.instances.items[seed].seen > earlier {
                continue;
            }
            self.gather(seed, &[], &mut cluster);
            let unwanted = self.prepare(&mut cluster);
            *self.statistics.sizes.entry(cluster.atoms.len()).or_default() += 1;
            self.find_parts(&mut cluster)?;
            let listed = match cluster.parts.is_empty() {
                true => None,
                false => self.solutions.by_listing(&cluster.ground, &cluster.scales, || self.monitor.supervisor())?,
            };
            match listed.or_else(|| self.solutions.get(&cluster.ground, &unwanted, &cluster.scales).cloned()) {
                Some(weighed) => self.record(&cluster, &weighed)?,
                None if cluster.atoms.len() <= MOST_ATOMS_ON_THE_SPOT => {
                    let problem = Problem { ground: cluster.ground.clone(), unwanted, scales: cluster.scales.clone() };
                    self.solve_all(vec![(problem, vec![cluster.clone()])])?;
                }
                None => {
                    let mut whole = std::mem::replace(&mut cluster, self.empty_cluster());
                    let ground = std::mem::replace(&mut whole.ground, cluster.ground.clone());
                    waiting.entry(Problem { ground, unwanted, scales: whole.scales.clone() }).or_default().push(whole);
                }
            }
        }
        self.solve_all(waiting.into_iter().sorted_by_key(|(problem, _)| problem.size()).collect())?;
        let changed = self.changed_truths();
        self.statistics.time += start.elapsed();
        Ok(changed)
    }

    /// Writes the rules of a cluster that has been gathered, and returns the atoms that need not be decided.
    fn prepare(&mut self, cluster: &mut Cluster) -> Vec<usize> {
        if cluster.atoms.len() <= MOST_ATOMS_UNPREPARED {
            self.describe(cluster);
            return Vec::new();
        }
        self.describe_in_order(cluster);
        let is_read = |id: AtomId| self.is_read[self.atoms.names[id].0 as usize];
        cluster.atoms.iter().positions(|atom| !atom.is_some_and(is_read)).collect()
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

    /// Solves each problem, the last first, and records it for its clusters.
    fn solve_all(&mut self, problems: Vec<(Problem, Vec<Cluster>)>) -> Result<(), Stopped> {
        let (count, total) = (problems.len(), problems.iter().map(|(problem, _)| problem.size()).sum::<usize>());
        let (queue, done) = (Mutex::new(problems), Mutex::new(Vec::new()));
        // Of the clusters being solved, the one started first is the one to blame for a timeout.
        let under_way = Mutex::new(Vec::<Arc<str>>::new());
        let work = || {
            while let Some((problem, clusters)) = { lock(&queue).pop() } {
                let name: Arc<str> = self.cluster_name(&clusters[0]).into();
                let announce = |change: &dyn Fn(&mut Vec<_>)| {
                    let mut names = lock(&under_way);
                    change(&mut names);
                    names.first().into_iter().for_each(|first| self.monitor.work_on(Arc::clone(first)));
                };
                announce(&|names| names.push(name.clone()));
                let threads = (self.threads * problem.size()).div_ceil(total.max(1)).max(1);
                let Ok(solved) = self.solve(&problem, &clusters[0], threads) else { return };
                announce(&|names| names.retain(|other| *other != name));
                lock(&done).push((problem, clusters, solved));
            }
        };
        std::thread::scope(|scope| {
            (1..self.threads.min(count)).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        self.monitor.supervisor().check()?;
        for (problem, mut clusters, Solved { weighed, witnesses, calls }) in lock(&done).drain(..) {
            self.statistics.solved += 1;
            self.statistics.solver_calls += calls;
            for cluster in &clusters {
                self.record(cluster, &weighed)?;
                self.sightings.extend(cluster.atoms.iter().flatten().copied().zip(witnesses.atoms.iter().cloned()));
            }
            if weighed.solution == Solution::NoWorld && problem.ground.atoms > MOST_ATOMS_UNPREPARED {
                self.refuted = clusters.pop().map(|cluster| Cluster { ground: problem.ground, ..cluster });
            } else {
                self.solutions.remember(problem, weighed);
            }
        }
        Ok(())
    }

    /// Starts from the worlds that the cluster's atoms last had.
    fn solve(&self, problem: &Problem, cluster: &Cluster, threads: usize) -> Result<Solved, Stopped> {
        let mut request = Request { threads, ..Request::new(vec![true; problem.ground.atoms]) };
        problem.unwanted.iter().for_each(|&atom| request.wanted[atom] = false);
        let sightings = cluster.atoms.iter().map(|atom| self.sightings.get(atom.as_ref()?));
        let was_hard = sightings.clone().any(|found| found.is_some());
        if was_hard {
            request.witnesses.atoms = sightings.map(|found| found.cloned().unwrap_or_default()).collect();
        }
        let supervisor = self.monitor.supervisor();
        let weighed = weigh(&problem.ground, &problem.scales, &mut request, &supervisor)?;
        let is_hard = was_hard || supervisor.conflicts() >= FEWEST_CONFLICTS_TO_KEEP;
        let witnesses = if is_hard { request.witnesses } else { Witnesses::default() };
        Ok(Solved { weighed, witnesses, calls: supervisor.calls() })
    }

    fn cluster_name(&self, cluster: &Cluster) -> String {
        let atoms = cluster.atoms.iter().flatten().map(|&atom| self.ground_atom(atom));
        let predicates = &self.plan.settle.predicates;
        let named = atoms.filter(|atom| !predicates[atom.predicate].internal).take(3);
        let examples =
            named.map(|atom| atom_text(&predicates[atom.predicate].signature.name, &atom.arguments, ", ")).join(", ");
        format!("the cluster of {} atoms that holds {examples}", cluster.atoms.len())
    }

    fn record(&mut self, cluster: &Cluster, weighed: &Weighed) -> Result<(), Stopped> {
        if !self.broken.is_empty() {
            for instance in &cluster.instances {
                self.broken.remove(instance);
            }
        }
        let Solution::Worlds(truths) = &weighed.solution else {
            self.broken.insert(cluster.instances[0]);
            return Ok(());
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
        self.record_parts(cluster, weighed)
    }

    /// Also drops the atoms that nothing mentions any more.
    fn changed_truths(&mut self) -> Verdicts {
        let mut batches = BTreeMap::new();
        for id in std::mem::take(&mut self.touched_atoms) {
            let (atom, (predicate, row)) = (&mut self.atoms.items[id], &self.atoms.names[id]);
            let now = atom.truth();
            let before = std::mem::replace(&mut atom.reported, now);
            atom.is_touched = false;
            for (truth, change) in [(before, -1), (now, 1)] {
                if before != now && truth != Truth::False && self.is_read[*predicate as usize] {
                    let rows = batches.entry((*predicate as usize, truth == Truth::True));
                    rows.or_insert_with(|| Batch::new(row.len())).change(row.iter().copied(), change);
                }
            }
            if let Some(listing) = self.listings.get_mut(&(*predicate as usize)) {
                listing.touch(id);
            }
            if !atom.is_open && !self.sightings.is_empty() {
                self.sightings.remove(&id);
            }
            let (is_open, is_named) = (atom.is_open, !atom.occurrences.is_empty());
            if !is_open {
                self.forget_parts(id);
            }
            if !is_open && !is_named {
                self.atoms.remove(id);
            }
        }
        let settled =
            batches.into_iter().map(|((predicate, is_true), rows)| (Operator::Settled { predicate, is_true }, rows));
        let net = |rows: Batch| if rows.only_adds() { rows } else { Batch::net(rows.width(), [&rows]) };
        settled
            .chain(
                self.changed_parts
                    .iter_mut()
                    .enumerate()
                    .map(|(total, rows)| (Operator::Parts(total), net(rows.take()))),
            )
            .collect()
    }
}
