//! A part of the open ground program that can be solved alone.

use std::collections::BTreeMap;
use std::time::Duration;

use tertium_solver::Ground;

use super::names::{AtomId, InstanceId};

#[derive(Clone)]
pub struct Cluster {
    pub instances: Vec<InstanceId>,
    /// The last may be absent. It stands for those that are known to be impossible, but must wait a round to be false.
    pub atoms: Vec<Option<AtomId>>,
    /// The instance behind each rule of the ground program.
    pub rules: Vec<InstanceId>,
    /// Each instance that has one head atom, with that atom's number.
    pub derivations: Vec<(InstanceId, usize)>,
    pub ground: Ground,
}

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
