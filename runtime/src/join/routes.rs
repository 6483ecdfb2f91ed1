//! Lays out the ways from one atom of a join through all the others, and the indexes that those need.

use std::rc::Rc;

use itertools::Itertools;
use tertium_catalog::{Bound, Dictionary, Layout};
use tertium_plan::{Comparison, Join, Slot};

use crate::compute::Operand;

/// Past this many states, a route's further states have one choice each.
const MOST_STATES: usize = 48;

const FEW_MATCHES: u32 = 4;
/// Where no other atom could thin an atom's matches out, they are wasted only on a row that another drops whole.
const FEW_MATCHES_APART: u32 = 64;

/// A set of a join's atoms, as bits.
type Atoms = u32;

/// How a join runs.
pub struct Routes {
    /// Each index that it reads, with its atom.
    pub indexes: Vec<(usize, Layout)>,
    /// One for each leading atom.
    pub routes: Vec<Rc<Route>>,
}

pub struct Route {
    pub lead: usize,
    pub is_negated: bool,
    /// Among [`Routes::indexes`], the one in whose order of columns the lead's rows come, unless they come as they are.
    pub source: Option<usize>,
    /// For each set of atoms that have been passed, the steps that can come next. Rows start in the first.
    pub(super) states: Vec<Vec<Step>>,
}

/// Takes rows through one more atom. Its operands count the rows' columns, and then those of the index.
pub(super) struct Step {
    pub index: usize,
    pub is_negated: bool,
    /// The rows' columns that give the first columns of the index.
    pub key: Vec<usize>,
    pub hashed: usize,
    pub bounds: Vec<Bound>,
    /// A row with no more matches than this takes them, since asking another atom would cost as much.
    pub few_matches: u32,
    pub tests: Vec<(Operand, Comparison, Operand)>,
    pub output: Vec<Operand>,
    /// Absent after the last atom.
    pub next: Option<usize>,
}

/// What a step asks of its atom's index.
struct Search {
    key: Vec<usize>,
    /// Each is a column of the atom, how it must compare to a variable, and that test's position in the join.
    bounds: Vec<(usize, Comparison, usize, usize)>,
}

struct Planner<'a> {
    join: &'a Join,
    dictionary: &'a Dictionary,
    indexes: Vec<(usize, Layout)>,
}

impl Routes {
    /// `known` gives the layouts that an atom's rows have already, which are used where they serve.
    /// With `leads_from_indexes`, a lead's rows come in the order of one of its indexes.
    pub fn new(
        join: &Join,
        leads: &[usize],
        leads_from_indexes: bool,
        known: &dyn Fn(usize) -> Vec<Layout>,
        dictionary: &Dictionary,
    ) -> Self {
        let mut planner = Planner { join, dictionary, indexes: Vec::new() };
        let states = leads.iter().map(|&lead| planner.states(lead)).collect_vec();
        let steps = states.iter().flatten().flat_map(|(passed, next)| next.iter().map(move |&atom| (*passed, atom)));
        let searches = steps.map(|(passed, atom)| (atom, planner.search(passed, atom))).collect_vec();
        // Narrow keys and ranges come first, since the others can often share their indexes.
        for (atom, search) in searches.iter().sorted_by_key(|(_, it)| (it.key.len(), it.bounds.is_empty())) {
            planner.provide(*atom, search, known);
        }
        let route = |(&lead, states): (&usize, Vec<_>)| {
            let source = leads_from_indexes.then(|| planner.any_index(lead, known));
            Rc::new(planner.route(lead, source, &states))
        };
        let routes = leads.iter().zip(states).map(route).collect();
        Routes { indexes: planner.indexes, routes }
    }

    /// Whether some step pairs each row with all of an atom's.
    pub fn has_product(&self) -> bool {
        let mut steps = self.routes.iter().flat_map(|route| route.states.iter().flatten());
        steps.any(|step| step.key.is_empty() && !self.indexes[step.index].1.columns.is_empty())
    }
}

impl Search {
    /// The column with bounds on both sides narrows most, and so is the one to sort by.
    fn ranged(&self) -> Vec<usize> {
        let sides = |column| self.bounds.iter().filter(move |it| it.0 == column).map(|it| it.1.is_upper_bound());
        self.bounds.iter().map(|bound| bound.0).unique().sorted_by_key(|&column| sides(column).all_equal()).collect()
    }

    fn is_served_by(&self, layout: &Layout) -> bool {
        if self.bounds.is_empty() {
            return layout.finds_by(&self.key);
        }
        *layout == Layout::new(layout.columns.len(), &self.key, &self.ranged())
    }
}

fn variables_of(test: &(Slot, Comparison, Slot)) -> impl Iterator<Item = usize> {
    [&test.0, &test.2].into_iter().filter_map(|slot| if let Slot::Column(var) = slot { Some(*var) } else { None })
}

impl Planner<'_> {
    fn remaining(&self, passed: Atoms) -> impl Iterator<Item = usize> + Clone {
        (0..self.join.atoms.len()).filter(move |atom| passed >> atom & 1 == 0)
    }

    fn is_bound(&self, passed: Atoms, var: usize) -> bool {
        self.join.atoms.iter().enumerate().any(|(at, atom)| passed >> at & 1 == 1 && atom.variables.contains(&var))
    }

    fn search(&self, passed: Atoms, atom: usize) -> Search {
        let variables = &self.join.atoms[atom].variables;
        let mut bounds = Vec::new();
        for (position, test) in self.join.tests.iter().enumerate().filter(|(_, test)| test.1.is_ordering()) {
            let &(Slot::Column(left), comparison, Slot::Column(right)) = test else { continue };
            for (own, comparison, other) in [(left, comparison, right), (right, comparison.mirrored(), left)] {
                let column = variables.iter().position(|&var| var == own);
                let column = column.filter(|_| !self.is_bound(passed, own) && self.is_bound(passed, other));
                bounds.extend(column.map(|column| (column, comparison, other, position)));
            }
        }
        Search { key: variables.iter().positions(|&var| self.is_bound(passed, var)).collect(), bounds }
    }

    /// Whether the variables that an atom adds are in no other that remains.
    fn is_apart(&self, passed: Atoms, atom: usize) -> bool {
        let atoms = &self.join.atoms;
        let is_shared =
            |var: &usize| self.remaining(passed | 1 << atom).any(|other| atoms[other].variables.contains(var));
        self.join.tests.is_empty()
            && !atoms[atom].variables.iter().any(|var| !self.is_bound(passed, *var) && is_shared(var))
    }

    /// An atom that only checks goes first. Otherwise each that is tied to what is bound is a choice.
    fn choices(&self, passed: Atoms) -> Vec<usize> {
        let atoms = &self.join.atoms;
        let checks = |&atom: &usize| atoms[atom].variables.iter().all(|&var| self.is_bound(passed, var));
        if let Some(check) = self.remaining(passed).find(checks) {
            return vec![check];
        }
        let positive = self.remaining(passed).filter(|&atom| !atoms[atom].is_negated);
        let searches = positive.clone().map(|atom| (atom, self.search(passed, atom)));
        let tied = searches.filter(|(_, search)| !search.key.is_empty() || !search.bounds.is_empty());
        let tied = tied.sorted_by_key(|(_, search)| search.key.is_empty()).map(|pair| pair.0).collect_vec();
        if tied.is_empty() { positive.take(1).collect() } else { tied }
    }

    /// Each set of atoms that a row may have passed, with the atoms that may come next.
    fn states(&self, lead: usize) -> Vec<(Atoms, Vec<usize>)> {
        let (mut states, mut next) = (vec![(1 << lead, Vec::new())], 0);
        while let Some(&(passed, _)) = states.get(next) {
            let mut choices = self.choices(passed);
            choices.truncate(if states.len() < MOST_STATES { usize::MAX } else { 1 });
            for after in choices.iter().map(|atom| passed | 1 << atom) {
                if self.remaining(after).next().is_some() && states.iter().all(|state| state.0 != after) {
                    states.push((after, Vec::new()));
                }
            }
            states[next].1 = choices;
            next += 1;
        }
        states
    }

    fn find_index(&self, atom: usize, serves: impl Fn(&Layout) -> bool) -> Option<usize> {
        self.indexes.iter().position(|(owner, layout)| *owner == atom && serves(layout))
    }

    /// Adds an index of the atom that `serves`, unless it has one. Best is one that its rows have anyway.
    fn index_that(&mut self, atom: usize, serves: impl Fn(&Layout) -> bool, known: Vec<Layout>, new: Layout) -> usize {
        self.find_index(atom, &serves).unwrap_or_else(|| {
            let node = self.join.atoms[atom].node;
            let siblings = self.indexes.iter().filter(|it| self.join.atoms[it.0].node == node).map(|it| it.1.clone());
            let layout = siblings.chain(known).find(serves).unwrap_or(new);
            self.indexes.push((atom, layout));
            self.indexes.len() - 1
        })
    }

    fn provide(&mut self, atom: usize, search: &Search, known: &dyn Fn(usize) -> Vec<Layout>) {
        let new = Layout::new(self.join.atoms[atom].variables.len(), &search.key, &search.ranged());
        self.index_that(atom, |layout| search.is_served_by(layout), known(atom), new);
    }

    fn any_index(&mut self, atom: usize, known: &dyn Fn(usize) -> Vec<Layout>) -> usize {
        let all = (0..self.join.atoms[atom].variables.len()).collect_vec();
        self.index_that(atom, |_| true, known(atom), Layout::new(all.len(), &all, &[]))
    }

    /// The variables that rows carry once they have passed these atoms.
    fn carried(&self, passed: Atoms) -> Vec<usize> {
        let Join { atoms, tests, output } = self.join;
        let waiting = tests.iter().filter(|test| !variables_of(test).all(|var| self.is_bound(passed, var)));
        let shown = output.iter().filter_map(|slot| if let Slot::Column(var) = slot { Some(*var) } else { None });
        let joined = self.remaining(passed).flat_map(|atom| atoms[atom].variables.iter().copied());
        let needed = joined.chain(waiting.flat_map(variables_of)).chain(shown);
        needed.filter(|&var| self.is_bound(passed, var)).sorted().dedup().collect()
    }

    fn in_order_of(&self, index: usize) -> Vec<usize> {
        let (atom, layout) = &self.indexes[index];
        layout.columns.iter().map(|&column| self.join.atoms[*atom].variables[column]).collect()
    }

    fn route(&self, lead: usize, source: Option<usize>, states: &[(Atoms, Vec<usize>)]) -> Route {
        let atom = &self.join.atoms[lead];
        let first = source.map_or_else(|| atom.variables.clone(), |index| self.in_order_of(index));
        let steps = |(passed, choices): &(Atoms, Vec<usize>)| {
            let columns = if *passed == 1 << lead { first.clone() } else { self.carried(*passed) };
            let next = |atom: usize| states.iter().position(|state| state.0 == passed | 1 << atom);
            choices.iter().map(|&atom| self.step(*passed, &columns, atom, next(atom))).collect()
        };
        Route { lead, is_negated: atom.is_negated, source, states: states.iter().map(steps).collect() }
    }

    /// `columns` has the variable in each column of the rows that come.
    fn step(&self, passed: Atoms, columns: &[usize], atom: usize, next: Option<usize>) -> Step {
        let (search, after) = (self.search(passed, atom), passed | 1 << atom);
        let index =
            self.find_index(atom, |layout| search.is_served_by(layout)).expect("each search has been provided for");
        let (layout, own) = (&self.indexes[index].1, self.in_order_of(index));
        let all = [columns, &own].concat();
        let column_of =
            |var: usize| all.iter().position(|&other| other == var).expect("a variable is carried until its last use");
        let operand = |slot: &Slot| match slot {
            Slot::Column(var) => Operand::Column(column_of(*var)),
            constant => Operand::new(constant, self.dictionary),
        };
        let position_of = |column: usize| layout.columns.iter().position(|&other| other == column).unwrap_or_default();
        let bounds = search.bounds.iter().map(|&(column, comparison, other, _)| Bound {
            position: position_of(column),
            comparison,
            column: column_of(other),
        });
        // The lead's own tests wait for the first step, which spares its rows a copy.
        let is_first = passed.count_ones() == 1;
        let is_due = |&(position, test): &(usize, &(Slot, Comparison, Slot))| {
            let is_exact = |bound: &(usize, _, _, usize)| bound.3 == position && position_of(bound.0) == layout.hashed;
            variables_of(test).all(|var| self.is_bound(after, var))
                && (is_first || !variables_of(test).all(|var| self.is_bound(passed, var)))
                && !search.bounds.iter().any(is_exact)
        };
        let tests = self.join.tests.iter().enumerate().filter(is_due);
        let tests = tests.map(|(_, (left, comparison, right))| (operand(left), *comparison, operand(right)));
        let keyed = columns.len()..columns.len() + search.key.len();
        let repeats = (0..all.len()).filter(|&at| !keyed.contains(&at) && column_of(all[at]) != at);
        let repeats = repeats.map(|at| (Operand::Column(at), Comparison::Equal, Operand::Column(column_of(all[at]))));
        let output = match next {
            Some(_) => self.carried(after).into_iter().map(|var| Operand::Column(column_of(var))).collect(),
            None => self.join.output.iter().map(operand).collect(),
        };
        Step {
            index,
            is_negated: self.join.atoms[atom].is_negated,
            key: own[..search.key.len()].iter().map(|&var| column_of(var)).collect(),
            hashed: layout.hashed,
            bounds: bounds.collect(),
            few_matches: if self.is_apart(passed, atom) { FEW_MATCHES_APART } else { FEW_MATCHES },
            tests: tests.chain(repeats).collect(),
            output,
            next,
        }
    }
}
