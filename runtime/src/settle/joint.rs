//! Questions about several indefinite rows at once: worlds, and minimal disjunctions.

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_plan::Truth;
use tertium_solver::{Ground, Stopped, Supervisor, Worlds, minimal_disjunctions};

use super::clusters::Cluster;
use super::graph::{Graph, GroundAtom};

/// Groups of indefinite rows that vary independently of each other, in a fixed order.
pub struct Joint {
    groups: Vec<Group>,
    supervisor: Supervisor,
}

struct Group {
    ground: Ground,
    truths: Vec<Truth>,
    /// The rows asked about, in order, and their numbers in `ground`.
    rows: Vec<GroundAtom>,
    numbers: Vec<usize>,
}

impl Graph {
    pub fn joint(&mut self, chosen: &[usize]) -> Joint {
        let (earlier, mut cluster, mut groups) = (self.gathered, self.empty_cluster(), Vec::new());
        for id in 0..self.atoms.items.len() {
            let atom = &self.atoms.items[id];
            if atom.truth() == Truth::Indefinite
                && atom.seen.0 <= earlier
                && chosen.contains(&(self.atoms.names[id].0 as usize))
            {
                self.gather(atom.occurrences[0].0 as usize, chosen, &mut cluster);
                groups.push(self.group(&cluster, chosen));
            }
        }
        groups.sort_by(|a, b| a.rows.cmp(&b.rows));
        Joint { groups, supervisor: self.monitor.supervisor() }
    }

    /// Renumbers the cluster by its atoms' values. The solver's choices then do not depend on the order in which rows came.
    fn group(&self, cluster: &Cluster, chosen: &[usize]) -> Group {
        let named = cluster.atoms.iter().enumerate().map(|(old, id)| (id.map(|id| self.ground_atom(id)), old, *id));
        let mut group = Group { ground: cluster.ground.clone(), truths: vec![], rows: vec![], numbers: vec![] };
        let mut renumbered = vec![0; cluster.atoms.len()];
        for (new, (name, old, id)) in named.sorted().enumerate() {
            renumbered[old] = new;
            let is_chosen = name.as_ref().is_some_and(|name| chosen.contains(&name.predicate));
            group.truths.push(match id.map(|id| &self.atoms.items[id]) {
                None => Truth::False,
                Some(sink) if sink.links == 0 && !is_chosen => Truth::Indefinite,
                Some(atom) => atom.truth(),
            });
            if is_chosen && group.truths[new] == Truth::Indefinite {
                group.rows.extend(name);
                group.numbers.push(new);
            }
        }
        for list in
            group.ground.rules.iter_mut().flat_map(|rule| [&mut rule.head, &mut rule.positive, &mut rule.negative])
        {
            list.iter_mut().for_each(|atom| *atom = renumbered[*atom]);
            list.sort_unstable();
        }
        group
            .ground
            .rules
            .sort_by(|a, b| (&a.head, &a.positive, &a.negative).cmp(&(&b.head, &b.positive, &b.negative)));
        group
    }
}

impl Group {
    fn worlds(&self, supervisor: &Supervisor) -> Worlds<'_> {
        Worlds::new(&self.ground, &self.truths, supervisor)
    }

    /// Equal for groups whose rows behave alike.
    fn shape(&self) -> impl std::hash::Hash + Eq + '_ {
        (&self.ground.rules, &self.truths, &self.numbers)
    }
}

impl Joint {
    /// Every minimal disjunction of the rows, or nothing if there are more than `most`.
    pub fn disjunctions(&self, most: usize) -> Result<Option<Vec<Vec<&GroundAtom>>>, Stopped> {
        let (mut found, mut by_shape) = (Vec::new(), HashMap::new());
        for group in self.groups.iter().filter(|group| group.rows.len() > 1) {
            let known = match by_shape.entry(group.shape()) {
                hashbrown::hash_map::Entry::Occupied(entry) => entry.into_mut(),
                hashbrown::hash_map::Entry::Vacant(entry) => {
                    let mut worlds = group.worlds(&self.supervisor);
                    entry.insert(minimal_disjunctions(&mut worlds, &group.numbers, most + 1, &self.supervisor)?)
                }
            };
            let row = |atom: &usize| &group.rows[group.numbers.partition_point(|number| number < atom)];
            found.extend(known.iter().map(|atoms| atoms.iter().map(row).collect_vec()));
            if found.len() > most {
                return Ok(None);
            }
        }
        found.sort();
        Ok(Some(found))
    }

    pub fn worlds(&self) -> WorldList<'_> {
        let digits =
            self.groups.iter().map(|group| Digit { group, search: None, found: Vec::new(), is_complete: false, at: 0 });
        WorldList { digits: digits.collect(), supervisor: &self.supervisor, has_started: false }
    }
}

/// Counts through the product of the groups' worlds, finding each only when it is needed.
pub struct WorldList<'a> {
    digits: Vec<Digit<'a>>,
    supervisor: &'a Supervisor,
    has_started: bool,
}

struct Digit<'a> {
    group: &'a Group,
    /// Kept only for digits that have moved: a solver for each of a million groups would not fit.
    search: Option<Worlds<'a>>,
    found: Vec<Vec<bool>>,
    is_complete: bool,
    at: usize,
}

impl Digit<'_> {
    fn find_another(&mut self, supervisor: &Supervisor) -> Result<(), Stopped> {
        let mut search = self.search.take().unwrap_or_else(|| self.group.worlds(supervisor));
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
            self.digits.iter_mut().try_for_each(|digit| digit.find_another(self.supervisor))?;
        } else if !self
            .digits
            .iter_mut()
            .rev()
            .map(|digit| digit.advance(self.supervisor))
            .process_results(|mut moved| moved.any(|moved| moved))?
        {
            return Ok(None);
        }
        let held = self
            .digits
            .iter()
            .flat_map(|digit| digit.group.rows.iter().zip(digit.found.get(digit.at).into_iter().flatten()));
        Ok(Some(held.filter(|(_, holds)| **holds).map(|(row, _)| row).collect()))
    }
}
