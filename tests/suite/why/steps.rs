//! Checks each step of a proof against the ground instances.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde_json::Value;

use super::instances::{Atoms, Facts, Instance, atoms};
use crate::reference::Semantics;

const ABSURD: &str = "#false";

struct Checker<'a> {
    facts: &'a Facts,
    by_id: BTreeMap<u64, &'a Value>,
}

/// Returns the kinds of step that the proofs use.
pub fn check(facts: &Facts, answer: &Value) -> BTreeSet<String> {
    let roots = [&answer["proof"], &answer["refutation"]].into_iter().filter(|root| !root.is_null()).collect_vec();
    let mut nodes = roots.iter().copied().chain(answer["lemmas"].as_array().into_iter().flatten()).collect_vec();
    let mut next = 0;
    while let Some(&node) = nodes.get(next) {
        assert_eq!(node["children"].as_array().unwrap().is_empty(), node["leaf"].is_string(), "{node}");
        nodes.extend(written_children(node));
        next += 1;
    }
    nodes.retain(|node| node["see"].is_null());
    let shared = nodes.iter().filter(|node| !node["id"].is_null());
    let checker = Checker { facts, by_id: shared.map(|&node| (node["id"].as_u64().unwrap(), node)).collect() };
    nodes.iter().for_each(|node| checker.has_no_vicious_circle(node));
    nodes.iter().for_each(|node| checker.step(node));
    for root in roots.into_iter().map(|root| checker.resolved(root)) {
        assert_eq!((goal(root), shows(root)), (goal(answer), Some(answer["truth"] == "true")));
        assert_eq!(checker.suppositions(root), Atoms::new(), "the proof supposes too much");
    }
    nodes.iter().map(|node| step(node).to_owned()).collect()
}

fn written_children(node: &Value) -> impl Iterator<Item = &Value> {
    node["children"].as_array().into_iter().flatten().chain(node.get("because"))
}

fn goal(node: &Value) -> &str {
    node["goal"].as_str().unwrap()
}

fn step(node: &Value) -> &str {
    node["step"].as_str().unwrap()
}

fn line(node: &Value) -> usize {
    node["rule"].as_str().expect("the step has a place").rsplit(':').next().unwrap().parse().unwrap()
}

/// Whether the node shows its goal to be true or false. Nothing for the other nodes.
fn shows(node: &Value) -> Option<bool> {
    match step(node) {
        "fact" | "rule" | "cases" | "supposed" | "contradiction" => Some(true),
        "unsupported" | "refuted" => Some(false),
        "search" => node["holds"].as_bool(),
        _ => None,
    }
}

/// Whether an atom is an instance of one that may have variables.
fn fits(pattern: &str, atom: &str) -> bool {
    let [pattern, atom] = [pattern, atom].map(|text| text.split(['(', ',', ')']).collect_vec());
    let mut values = BTreeMap::new();
    let mut agree = |(&term, &value): (&&str, &&str)| {
        let is_variable = term.starts_with(char::is_uppercase);
        if is_variable { values.entry(term.to_owned()).or_insert(value.to_owned()) == value } else { term == value }
    };
    pattern.len() == atom.len() && pattern.iter().zip(&atom).all(&mut agree)
}

impl<'a> Checker<'a> {
    fn resolved(&self, node: &'a Value) -> &'a Value {
        node["see"].as_u64().map_or(node, |id| self.by_id[&id])
    }

    fn children(&self, node: &'a Value) -> Vec<&'a Value> {
        written_children(node).map(|child| self.resolved(child)).collect()
    }

    /// Only a false atom may lead back to itself, and only through positive literals.
    fn has_no_vicious_circle(&self, node: &'a Value) {
        let (mut pending, mut seen) = (self.children(node), BTreeSet::new());
        while let Some(below) = pending.pop().filter(|_| !matches!(step(node), "unsupported" | "dead")) {
            assert!(!std::ptr::eq(below, node), "{} rests on itself", goal(node));
            if seen.insert(std::ptr::from_ref(below)) {
                pending.extend(self.children(below));
            }
        }
    }

    /// The atoms that a node uses as supposed, and that no case inside it supposes.
    fn suppositions(&self, node: &'a Value) -> Atoms {
        let below = || self.children(node).into_iter().flat_map(|child| self.suppositions(child));
        match step(node) {
            "supposed" => Atoms::from([goal(node).to_owned()]),
            "case" | "refuted" => below().filter(|atom| atom != goal(node)).collect(),
            "unsupported" | "search" => Atoms::new(),
            _ => below().collect(),
        }
    }

    /// The instance that a node cites, which must be one of the clause on its line.
    fn cited(&self, node: &Value) -> &'a Instance {
        let parts = match step(node) {
            "fact" => [Atoms::from([goal(node).to_owned()]), Atoms::new(), Atoms::new()],
            _ => ["head", "positive", "negative"].map(|part| atoms(&node["instance"][part])),
        };
        let is_cited = |it: &&Instance| {
            // A choice with no bounds is cited one atom at a time, with that atom's condition in its body.
            let is_whole = it.head == parts[0] && it.positive == parts[1];
            let is_part = it.is_choice && it.head.is_superset(&parts[0]) && it.positive.is_subset(&parts[1]);
            it.line == line(node) && it.negative == parts[2] && (is_whole || is_part && !it.is_bounded())
        };
        self.facts.instances.iter().find(is_cited).unwrap_or_else(|| panic!("no such instance: {node}"))
    }

    fn step(&self, node: &'a Value) {
        let (children, is_of_query) = (self.children(node), self.facts.is_query(goal(node)));
        match step(node) {
            // The instances of a query are formulas. Their conclusions are held to the worlds instead.
            "rule" | "cases" | "contradiction" if line(node) > self.facts.last_line => self.holds_in_worlds(node),
            "unsupported" | "search" if is_of_query || goal(node).starts_with('(') => self.holds_in_worlds(node),
            "fact" | "rule" | "cases" | "contradiction" => self.inference(node, &children),
            "refuted" => {
                assert_eq!(children.iter().map(|it| (goal(it), shows(it))).collect_vec(), [(ABSURD, Some(true))])
            }
            "unsupported" => self.positive_tree(node, &children),
            "search" => {
                assert_ne!(self.facts.semantics, Semantics::Dcwa, "SLIN resolution must decide {}", goal(node));
                self.holds_in_worlds(node);
            }
            "dead" | "negated" | "satisfied" => {
                assert!(step(node) == "dead" || children.len() == 1, "{node}");
                for child in children {
                    assert_eq!((goal(child), shows(child)), (goal(node), Some(step(node) != "dead")));
                    assert_eq!(self.suppositions(child), Atoms::new());
                }
            }
            "case" | "supposed" | "unblocked" | "computed" => {}
            other => panic!("unknown step {other}"),
        }
    }

    fn holds_in_worlds(&self, node: &'a Value) {
        let supposed = self.suppositions(node);
        if supposed.iter().map(String::as_str).chain([goal(node)]).all(|atom| !atom.starts_with('(')) {
            let mut worlds = self.facts.worlds.iter().filter(|world| world.is_superset(&supposed));
            assert!(worlds.all(|world| Some(world.contains(goal(node))) == shows(node)), "{node}");
        }
    }

    /// The body holds, and each way to meet the instance is the goal, or false, or a case that ends in the goal.
    fn inference(&self, node: &'a Value, children: &[&'a Value]) {
        let instance = self.cited(node);
        let shown =
            |holds| children.iter().filter(|it| shows(it) == Some(holds)).map(|it| goal(it).to_owned()).collect();
        let (held, absent): (Atoms, Atoms) = (shown(true), shown(false));
        assert!(instance.positive.is_subset(&held), "a premise is missing: {node}");
        assert!(
            instance.is_classical(self.facts.semantics) || instance.negative.is_subset(&absent),
            "not sure: {node}"
        );
        let count = instance.head.intersection(&held).count();
        let mut options = instance.negative.clone();
        if count < *instance.allowed.start() && *instance.allowed.start() <= instance.head.difference(&absent).count() {
            options.extend(instance.head.difference(&held).cloned());
        }
        assert!(!instance.allowed.contains(&count), "the instance asks for nothing: {node}");
        for case in children.iter().filter(|child| step(child) == "case") {
            let [outcome] = self.children(case)[..] else { panic!("a case has one outcome: {case}") };
            assert!(shows(outcome) == Some(true) && [goal(node), ABSURD].contains(&goal(outcome)), "{case}");
            options.remove(goal(case));
        }
        assert!(
            options.iter().all(|option| option == goal(node) || absent.contains(option)),
            "an option is left: {node}"
        );
    }

    /// Each instance with the goal in its head fails for a reason that is listed under its line.
    fn positive_tree(&self, node: &'a Value, attempts: &[&'a Value]) {
        let semantics = self.facts.semantics;
        for instance in self.facts.instances.iter().filter(|instance| instance.head.contains(goal(node))) {
            let blocks = |attempt: &&'a Value| match (step(attempt), &self.children(attempt)[..]) {
                _ if line(attempt) != instance.line => false,
                ("dead", []) => {
                    instance.positive.iter().any(|atom| fits(goal(attempt), atom) && self.is_out_of_reach(atom))
                }
                ("dead", [below]) => {
                    let passes_on =
                        matches!(semantics, Semantics::Ddr | Semantics::Dcwa) && step(below) != "unsupported";
                    instance.positive.contains(goal(attempt)) && !passes_on
                }
                ("negated", _) => instance.negative.contains(goal(attempt)),
                ("satisfied", _) => {
                    let subsumes = !matches!(semantics, Semantics::Ddr | Semantics::Pws) && !instance.is_choice;
                    subsumes && instance.head.contains(goal(attempt)) && goal(attempt) != goal(node)
                }
                _ => false,
            };
            // Where the rule stops early, the literal that it stops at is bound by rows that this instance lacks.
            let is_unmatched = || {
                instance.positive.iter().any(|atom| self.is_out_of_reach(atom))
                    && attempts.iter().any(|attempt| line(attempt) == instance.line)
            };
            assert!(attempts.iter().any(blocks) || is_unmatched(), "line {} may derive {}", instance.line, goal(node));
        }
        for attempt in attempts.iter().filter(|attempt| attempt.get("instance").is_some()) {
            assert!(
                self.cited(attempt).line == line(attempt) && atoms(&attempt["instance"]["head"]).contains(goal(node))
            );
        }
    }

    /// Whether the atom is outside T↑ω of the live rules.
    fn is_out_of_reach(&self, atom: &str) -> bool {
        let is_live = |it: &&Instance| it.negative.iter().all(|atom| self.facts.truth(atom) != "true");
        let (live, mut reached) = (self.facts.instances.iter().filter(is_live).collect_vec(), Atoms::new());
        while let Some(next) = live.iter().find(|it| it.positive.is_subset(&reached) && !it.head.is_subset(&reached)) {
            reached.extend(next.head.iter().cloned());
        }
        !reached.contains(atom)
    }
}
