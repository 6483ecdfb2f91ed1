//! Holds the disjunctions, worlds and hypotheses of an indefinite atom to their definitions.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde_json::Value;

use super::instances::{Atoms, Facts, atoms};
use crate::reference::Semantics;

/// Past this many, resolving every rule with every other takes too long.
const MOST_RESOLVENTS: usize = 150;

pub fn check(facts: &Facts, answer: &Value) {
    let goal = answer["goal"].as_str().unwrap();
    for (key, holds) in [("with", true), ("without", false)] {
        let [holding, failing] = ["holds", "fails"].map(|part| atoms(&answer["worlds"][key][part]));
        assert!(if holds { &holding } else { &failing }.contains(goal));
        let is_world = match facts.semantics {
            Semantics::Owa => facts.has_model(holding, failing),
            _ => facts.worlds.iter().any(|world| world.is_superset(&holding) && world.is_disjoint(&failing)),
        };
        assert!(is_world, "there is no such world {key} the goal");
    }
    compare(answer, "disjunctions", disjunctions(facts, goal));
    if let Some(wanted) = hypotheses(facts, goal).filter(|_| !facts.is_query(goal)) {
        compare(answer, "hypotheses", wanted);
    }
}

fn compare(answer: &Value, key: &str, wanted: BTreeSet<Atoms>) {
    let listed = answer[key].as_array().unwrap().iter().map(atoms).collect_vec();
    assert!(listed.is_sorted_by_key(Atoms::len) && listed.iter().all_unique(), "{key} are out of order");
    let listed = BTreeSet::from_iter(listed);
    match answer[format!("more_{key}")].as_bool().unwrap() {
        true => assert!(listed.is_subset(&wanted), "{key}: wanted some of {wanted:?}"),
        false => assert_eq!(listed, wanted, "{key}"),
    }
}

fn least(sets: impl Iterator<Item = Atoms>) -> BTreeSet<Atoms> {
    let mut least = BTreeSet::<Atoms>::new();
    for set in sets.sorted_by_key(Atoms::len) {
        if !least.iter().any(|smaller| smaller.is_subset(&set)) {
            least.insert(set);
        }
    }
    least
}

fn disjunctions(facts: &Facts, goal: &str) -> BTreeSet<Atoms> {
    let is_candidate = |atom: &&String| facts.truth(atom) == "indefinite" && (*atom == goal || !facts.is_query(atom));
    let subsets = facts.worlds.iter().flatten().unique().filter(is_candidate).cloned().powerset().map(Atoms::from_iter);
    let unavoidable = subsets.filter(|set| facts.worlds.iter().all(|world| !world.is_disjoint(set)));
    least(unavoidable).into_iter().filter(|set| set.contains(goal)).collect()
}

/// Applies the SLI rule until nothing is new. The NR rules then remove all but the goal from a head.
fn hypotheses(facts: &Facts, goal: &str) -> Option<BTreeSet<Atoms>> {
    let mut derived = BTreeSet::<(Atoms, Atoms)>::new();
    loop {
        let before = derived.len();
        for rule in facts.instances.iter().filter(|rule| !rule.allowed.contains(&0)) {
            let mut resolvents = BTreeSet::from([(rule.head.clone(), rule.negative.clone())]);
            for atom in &rule.positive {
                let pairs = resolvents.iter().cartesian_product(derived.iter().filter(|fact| fact.0.contains(atom)));
                let atom = Atoms::from([atom.clone()]);
                resolvents = pairs.map(|(rule, fact)| (&rule.0 | &(&fact.0 - &atom), &rule.1 | &fact.1)).collect();
            }
            derived.extend(resolvents);
            if derived.len() > MOST_RESOLVENTS {
                return None;
            }
        }
        if derived.len() == before {
            let holding =
                derived.into_iter().filter_map(|(mut head, negative)| head.remove(goal).then(|| &head | &negative));
            return Some(least(holding.filter(|set| set.iter().all(|atom| facts.truth(atom) != "true"))));
        }
    }
}
