//! Makes `start(X), path(X, Y)` compute only the paths from a start, where there are few of those.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::call::{Argument, Call, Pattern, columns};
use super::magic;
use crate::algebra::{DistinctCounts, Estimate, estimates};
use crate::lower::{Datalog, Derived};
use crate::program::*;

/// Each call gets a copy of what it calls, so a relation with more is computed whole, once.
const MOST_CALLS: usize = 3;

/// An atom binds another only if it has this many times fewer values.
const FEWER: f64 = 8.0;

/// One atom in one of a relation's definitions.
#[derive(Clone)]
struct Site {
    owner: Relation,
    definition: usize,
    atom: Atom,
    /// The atoms beside it that are whole before its owner starts.
    beside: Vec<Atom>,
}

pub fn push_bindings(datalog: &mut Datalog, counts: &DistinctCounts) {
    let (strata, roots) = (datalog.all_strata(), datalog.roots().into_iter().sorted().collect_vec());
    let costly = costly(datalog, &strata);
    let (mut sizes, mut sites) = (None, BTreeMap::<Relation, Vec<Site>>::new());
    // Callers come first, so that all the calls to a stratum are known when its turn comes.
    for stratum in strata.into_iter().rev() {
        let calls = stratum.iter().flat_map(|callee| sites.remove(callee).unwrap_or_default()).collect_vec();
        let may_be_bound = costly.contains(&stratum[0])
            && calls.len() <= MOST_CALLS
            && calls.iter().all(|site| !site.beside.is_empty())
            && !datalog.is_whole(&stratum, &roots);
        let binders = may_be_bound.then(|| {
            let sizes = sizes.get_or_insert_with(|| estimates(datalog, counts));
            calls.iter().map(|site| binder(site, &stratum, sizes)).collect::<Option<Vec<_>>>()
        });
        let live = match (binders.flatten(), &mut sizes) {
            (Some(binders), Some(sizes)) => {
                let first_new = datalog.program.predicates.len();
                calls.iter().zip(binders).for_each(|(site, binder)| bind(datalog, &stratum, site, binder, sizes));
                datalog.helpers_since(first_new)
            }
            _ => stratum,
        };
        // A binder is read by the new relations too, so these sites keep it whole.
        for group in datalog.strata(&live) {
            group.iter().for_each(|&owner| add_sites(datalog, owner, &group, &mut sites));
        }
    }
}

/// The relations that take a join or a recursion to compute, at any depth.
fn costly(datalog: &Datalog, strata: &[Vec<Relation>]) -> BTreeSet<Relation> {
    let mut costly = BTreeSet::new();
    for stratum in strata {
        let derived = &datalog.relations[&stratum[0]];
        let joins = derived.definitions.iter().any(|definition| atoms(&definition.body).count() > 1);
        if joins || datalog.is_recursive(stratum) || derived.reads().any(|read| costly.contains(&read)) {
            costly.extend(stratum);
        }
    }
    costly
}

fn add_sites(datalog: &Datalog, owner: Relation, stratum: &[Relation], sites: &mut BTreeMap<Relation, Vec<Site>>) {
    for (position, definition) in datalog.relations[&owner].definitions.iter().enumerate() {
        let is_below = |atom: &&Atom| stratum.binary_search(&atom.relation).is_err();
        let plain = definition.body.iter().filter_map(Literal::atom).filter(is_below).collect_vec();
        for atom in atoms(&definition.body).map(|pair| pair.0).filter(is_below) {
            let others = sites.entry(atom.relation).or_default();
            let is_tied = |other: &&&Atom| other.vars().any(|var| atom.vars().contains(&var));
            let beside = plain.iter().filter(|_| others.len() < MOST_CALLS).filter(is_tied).map(|&it| it.clone());
            let site = Site { owner, definition: position, atom: atom.clone(), beside: beside.collect() };
            others.push(site);
        }
    }
}

/// How many different values an atom gives to some variables.
fn values(atom: &Atom, size: &Estimate, is_counted: impl Fn(Var) -> bool) -> f64 {
    let (mut rows, mut values) = (size.rows, 1.0);
    for (term, count) in atom.arguments.iter().zip(&size.values) {
        match term.var() {
            None => rows /= count,
            Some(var) if is_counted(var) => values *= count,
            Some(_) => {}
        }
    }
    rows.min(values).max(1.0)
}

/// The atom that gives the fewest values to a call, with how many, if that is few enough.
fn binder<'s>(site: &'s Site, stratum: &[Relation], sizes: &BTreeMap<Relation, Estimate>) -> Option<(&'s Atom, f64)> {
    let weigh = |other: &'s Atom| {
        let is_shared = |var| other.vars().contains(&var) && site.atom.vars().contains(&var);
        let given = values(other, sizes.get(&other.relation)?, is_shared);
        (FEWER * given <= values(&site.atom, sizes.get(&site.atom.relation)?, is_shared)).then_some((other, given))
    };
    site.beside
        .iter()
        .filter(|other| !stratum.contains(&other.relation))
        .filter_map(weigh)
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

fn bind(
    datalog: &mut Datalog,
    stratum: &[Relation],
    Site { owner, definition, atom, .. }: &Site,
    (binder, given): (&Atom, f64),
    sizes: &mut BTreeMap<Relation, Estimate>,
) {
    let is_bound = |term: &Term| term.var().is_none_or(|var| binder.vars().contains(&var));
    let pattern: Pattern =
        atom.arguments.iter().map(|it| if is_bound(it) { Argument::Bound } else { Argument::Free }).collect();
    let (name, first_new) = (datalog.call_name(atom.relation, &pattern), datalog.program.predicates.len());
    let answers = datalog.helper(Some(atom.predicate()), name.clone(), pattern.len(), Derived::default());
    let caller = &mut datalog.relations.entry(*owner).or_default().definitions[*definition];
    let mut is_found = false;
    change_atoms(&mut caller.body, &mut |other, _| {
        if !is_found && other.relation == atom.relation && other.arguments == atom.arguments {
            (other.relation, is_found) = (answers, true);
        }
    });
    let seed = caller.with(columns(&atom.arguments, &pattern, Argument::is_given), vec![binder.clone().into()]);
    magic::rewrite(datalog, stratum, &Call { callee: atom.relation, pattern: &pattern, name: &name, seed, answers });
    for helper in datalog.helpers_since(first_new) {
        sizes.insert(helper, Estimate::new(given, vec![given; datalog.program.width(helper)], false));
    }
}
