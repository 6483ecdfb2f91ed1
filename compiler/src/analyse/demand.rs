//! Makes `lives(ann, C)` ground and solve only what can bear on Ann.
//!
//! Each indefinite predicate that is only ever called with some columns given gets a definite predicate of the values
//! that are *asked* for. An atom that is asked for asks for every doubtful atom of each instance that has it in its
//! head. Those atoms are a splitting set, and the instances outside it can discard no world, so they are left out.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_plan::{Semantics, Stored};

use super::{Dependencies, Owners};
use crate::Options;
use crate::program::*;

/// A table with no more rows than this gives few values.
const FEW_ROWS: usize = 100;

/// For each predicate that is computed in part: its given columns, and the predicate of their values.
pub type Demand = BTreeMap<PredicateId, (Vec<usize>, PredicateId)>;

/// Some atoms of a body, and the variables that they bind.
#[derive(Default)]
struct Binders {
    atoms: Vec<Literal>,
    bound: Bound,
}

struct Restriction<'a> {
    program: &'a mut Program,
    dependencies: &'a Dependencies,
    is_derived: Vec<bool>,
    /// Such a predicate may be definite, and yet wait for the solver.
    rests_on_totals: Vec<bool>,
    has_a_world: bool,
    demand: Demand,
}

pub fn restrict(program: &mut Program, owners: &mut Owners, dependencies: &Dependencies, options: &Options) -> Demand {
    // An update may constrain any atom, a world has them all, and under `cwa` any doubt is inconsistent.
    if options.open || options.joint || matches!(options.semantics, Semantics::Cwa | Semantics::Owa) {
        return Demand::new();
    }
    let whole = whole(program, dependencies, options);
    let mut needed = whole.clone();
    dependencies.spread_down(&mut needed);
    let (mut deriving, mut reading) = (vec![Vec::new(); whole.len()], vec![Vec::new(); whole.len()]);
    for (index, rule) in program.rules.iter().enumerate() {
        let head = rule.head.atoms().next().map(Atom::predicate);
        head.iter().for_each(|&head| deriving[head].push(index));
        let is_above =
            |&read: &PredicateId| head.is_none_or(|head| needed[head] && !dependencies.are_mutual(head, read));
        read_in_worlds(rule).map(Atom::predicate).filter(is_above).for_each(|read| reading[read].push(index));
    }
    let mut restriction = Restriction {
        is_derived: program.derived(),
        has_a_world: options.has_a_world,
        rests_on_totals: dependencies.resting_on_totals(program),
        program,
        dependencies,
        demand: Demand::new(),
    };
    for component in dependencies.components.iter().rev() {
        if needed[component[0]] && component.iter().all(|&id| !whole[id] && !dependencies.is_definite(id)) {
            let of_all = |rules: &[Vec<usize>]| {
                component.iter().flat_map(|&id| rules[id].clone()).sorted().dedup().collect_vec()
            };
            restriction.restrict(component, &of_all(&deriving), &of_all(&reading));
        }
    }
    owners.extend(restriction.demand.iter().map(|(&id, &(_, asked))| (asked, id)));
    restriction.demand
}

/// Whether the rule discards worlds only where its head has no option, which the definite rows decide.
fn only_lacks_options(rule: &Rule, dependencies: &Dependencies) -> bool {
    matches!(&rule.head, Head::Disjunction(elements) if !elements.is_empty())
        && rule.reads().all(|(atom, _)| dependencies.is_definite(atom.predicate()))
}

/// The outputs, and the predicates that can leave the program with no world.
fn whole(program: &Program, dependencies: &Dependencies, options: &Options) -> Vec<bool> {
    let is_whole = |id| {
        program[id].rows(Stored::Disjuncts) > 0 || options.semantics == Semantics::Stable && dependencies.alternates(id)
    };
    let mut whole = (0..program.predicates.len()).map(is_whole).collect_vec();
    for rule in program.rules.iter().filter(|rule| {
        rule.head.can_discard() && !only_lacks_options(rule, dependencies) || program.is_preference(rule)
    }) {
        read_in_worlds(rule).chain(rule.head.atoms()).for_each(|atom| whole[atom.predicate()] = true);
    }
    options.outputs.iter().for_each(|&id| whole[id] = true);
    whole
}

fn read_in_worlds(rule: &Rule) -> impl Iterator<Item = &Atom> {
    rule.reads().map(|(atom, _)| atom).filter(|atom| !matches!(atom.relation.view, View::Stored(_)))
}

fn given_terms(atom: &Atom, columns: &[usize]) -> Vec<Term> {
    columns.iter().map(|&column| atom.arguments[column].clone()).collect()
}

impl Restriction<'_> {
    /// The definite atoms of a body that are tied to some variables, or that have few rows.
    fn binders(&self, body: &[Literal], mut bound: Bound) -> Binders {
        let is_definite = |id: PredicateId| {
            id >= self.is_derived.len() || self.dependencies.is_definite(id) && !self.rests_on_totals[id]
        };
        let has_few_rows = |atom: &Atom| {
            let rows = self.program[atom.predicate()].rows(Stored::Facts);
            // The helpers of what is asked for are the newest predicates.
            self.is_derived.get(atom.predicate()).is_none_or(|&is_derived| !is_derived && rows <= FEW_ROWS)
                || atom.vars().count() < atom.arguments.len()
        };
        let mut waiting =
            body.iter().filter_map(Literal::atom).filter(|atom| is_definite(atom.predicate())).collect_vec();
        let mut atoms = Vec::new();
        while let Some(at) =
            waiting.iter().position(|atom| has_few_rows(atom) || atom.vars().any(|var| bound.contains(&var)))
        {
            bound.extend(waiting[at].vars());
            atoms.push(waiting.remove(at).clone().into());
        }
        Binders { atoms, bound }
    }

    /// The columns of each predicate that every call gives. Nothing, if some predicate has none.
    fn given_columns(
        &self,
        component: &[PredicateId],
        rules: &[usize],
        callers: &[usize],
    ) -> Option<BTreeMap<PredicateId, Vec<usize>>> {
        let mut given: BTreeMap<_, _> =
            component.iter().map(|&id| (id, (0..self.program[id].arity()).collect_vec())).collect();
        let narrow = |given: &mut BTreeMap<_, Vec<usize>>, atom: &Atom, bound: &Bound| {
            let is_given = |&column: &usize| atom.arguments[column].var().is_none_or(|var| bound.contains(&var));
            given.get_mut(&atom.predicate()).into_iter().for_each(|columns| columns.retain(is_given));
        };
        for rule in callers.iter().map(|&index| &self.program.rules[index]) {
            let bound = self.binders(&rule.body, Bound::new()).bound;
            read_in_worlds(rule).for_each(|atom| narrow(&mut given, atom, &bound));
        }
        loop {
            let before = given.clone();
            if given.values().any(Vec::is_empty) {
                return None;
            }
            for rule in rules.iter().map(|&index| &self.program.rules[index]) {
                let global: Bound = rule.head.free_vars().into_iter().collect();
                for head in rule.head.atoms() {
                    let asked = given_terms(head, &given[&head.predicate()]).iter().filter_map(Term::var).collect();
                    let bound = self.binders(&rule.body, &asked & &global).bound;
                    read_in_worlds(rule).chain(rule.head.atoms()).for_each(|atom| narrow(&mut given, atom, &bound));
                }
            }
            if given == before {
                return Some(given);
            }
        }
    }

    fn restrict(&mut self, component: &[PredicateId], rules: &[usize], callers: &[usize]) {
        let has_wide_head = rules.iter().any(|&index| self.program.rules[index].head.elements().len() > 16);
        let Some(given) = self.given_columns(component, rules, callers).filter(|_| !has_wide_head) else { return };
        for (id, columns) in given {
            let asked = self.program.add_helper(format!("{}[asked]", self.program[id].name()), columns.len());
            self.demand.insert(id, (columns, asked));
        }
        let asking = |atom: &Atom| {
            let (columns, asked) =
                self.demand.get(&atom.predicate()).filter(|_| component.contains(&atom.predicate()))?;
            Some(Atom::new(*asked, View::World, given_terms(atom, columns)))
        };
        let mut added = Vec::new();
        for rule in callers.iter().map(|&index| &self.program.rules[index]) {
            let body = self.binders(&rule.body, Bound::new()).atoms;
            let asks = |asked| Rule { head: Head::Definition(asked), body: body.clone(), ..rule.clone() };
            added.extend(read_in_worlds(rule).filter_map(asking).map(asks));
        }
        let mut guards = Vec::new();
        for (index, rule) in rules.iter().map(|&index| (index, &self.program.rules[index])) {
            let heads = rule.head.atoms().filter_map(asking).collect_vec();
            let all = read_in_worlds(rule).filter_map(asking).chain(heads.clone()).collect_vec();
            for (head, other) in heads.iter().cartesian_product(all).filter(|(head, other)| !head.is_same(other)) {
                let body = [vec![head.clone().into()], self.binders(&rule.body, head.vars().collect()).atoms].concat();
                added.push(Rule { head: Head::Definition(other), body, ..rule.clone() });
            }
            if rule.head.can_discard() && !self.has_a_world {
                let lacks =
                    rule.head.elements().iter().filter_map(|element| element.condition.clone()).map(Literal::Not);
                added.push(Rule { body: rule.body.iter().cloned().chain(lacks).collect(), ..rule.clone() });
            }
            guards.extend(heads.into_iter().take(1).map(|guard| (index, guard)));
        }
        guards.into_iter().for_each(|(index, guard)| self.program.rules[index].body.push(guard.into()));
        self.program.rules.extend(added);
    }
}
