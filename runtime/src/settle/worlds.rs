//! Lists the worlds of the indefinite rows, as the product of those of their groups.

use itertools::Itertools;
use tertium_solver::{Stopped, Supervisor, Worlds};

use super::graph::Graph;
use super::groups::Group;
use super::names::GroundAtom;

/// Groups of indefinite rows that vary independently of each other, in a fixed order.
pub struct Joint {
    groups: Vec<Group>,
    supervisor: Supervisor,
}

impl Graph {
    pub fn joint(&mut self, chosen: &[usize]) -> Result<Joint, Stopped> {
        let mut groups = self.groups(0..self.atoms.items.len(), chosen)?;
        groups.sort_by(|a, b| a.rows.cmp(&b.rows));
        Ok(Joint { groups, supervisor: self.monitor.supervisor() })
    }
}

impl Joint {
    pub fn worlds(&self) -> WorldList<'_> {
        let groups = self.groups.iter().map(|group| GroupWorlds {
            group,
            search: None,
            found: Vec::new(),
            is_complete: false,
            at: 0,
        });
        WorldList { groups: groups.collect(), supervisor: &self.supervisor, has_started: false }
    }
}

/// Counts through the product of the groups' worlds, finding each only when it is needed.
pub struct WorldList<'a> {
    groups: Vec<GroupWorlds<'a>>,
    supervisor: &'a Supervisor,
    has_started: bool,
}

/// The worlds of one group that have been found, and which of them the list is at.
struct GroupWorlds<'a> {
    group: &'a Group,
    /// Kept only for groups that have moved: a solver for each of a million groups would not fit.
    search: Option<Worlds<'a>>,
    found: Vec<Vec<bool>>,
    is_complete: bool,
    at: usize,
}

impl GroupWorlds<'_> {
    fn find_another(&mut self, supervisor: &Supervisor) -> Result<(), Stopped> {
        let mut search = self.search.take().map_or_else(|| self.group.worlds(supervisor), Ok)?;
        if let Some(last) = self.found.last() {
            search.exclude(self.group.numbers.iter().copied().zip(last.iter().copied()));
        }
        match search.find(&[])? {
            Some(world) => self.found.push(self.group.numbers.iter().map(|&atom| world[atom]).collect()),
            None => self.is_complete = true,
        }
        self.search = (self.found.len() > 1 && !self.is_complete).then_some(search);
        Ok(())
    }

    /// Moves to the next world, or else back to the first. Returns whether there was a next.
    fn advance(&mut self, supervisor: &Supervisor) -> Result<bool, Stopped> {
        if self.at + 1 == self.found.len() && !self.is_complete {
            self.find_another(supervisor)?;
        }
        self.at = (self.at + 1) % self.found.len().max(1);
        Ok(self.at > 0)
    }
}

impl<'a> WorldList<'a> {
    /// The indefinite rows that hold in the next world.
    pub fn next_world(&mut self) -> Result<Option<Vec<&'a GroundAtom>>, Stopped> {
        self.supervisor.check()?;
        if !std::mem::replace(&mut self.has_started, true) {
            self.groups.iter_mut().try_for_each(|group| group.find_another(self.supervisor))?;
        } else if !self
            .groups
            .iter_mut()
            .rev()
            .map(|group| group.advance(self.supervisor))
            .process_results(|mut moved| moved.any(|moved| moved))?
        {
            return Ok(None);
        }
        let held = self
            .groups
            .iter()
            .flat_map(|worlds| worlds.group.rows.iter().zip(worlds.found.get(worlds.at).into_iter().flatten()));
        Ok(Some(held.filter(|(_, holds)| **holds).map(|(row, _)| row).collect()))
    }
}
