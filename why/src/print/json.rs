//! One JSON object with all of an explanation.

use std::collections::VecDeque;

use itertools::Itertools;
use serde_json::json;

use super::{is_shareable, uses};
use crate::doubt::{Doubt, Listing, Rest, World};
use crate::prove::{Node, NodeId, Proof, Step};
use crate::{Explanation, Finding};

/// Deeper steps go into `lemmas`, since many readers of JSON refuse more than 128 levels.
const MOST_DEPTH: usize = 40;

pub fn json(explanation @ Explanation { goal, semantics, finding }: &Explanation) -> String {
    let (truth, rest) = (
        explanation.truth(),
        match finding {
            Finding::True(proof) => proofs(proof, &[("proof", 0)]),
            Finding::False { proof, tree, refutation } => {
                let falsity = if refutation.is_some() { "refuted" } else { "assumed" };
                let roots = [("proof", tree.or(*refutation)), ("refutation", *refutation)];
                let roots = roots.into_iter().filter_map(|(key, root)| Some((key, root?))).collect_vec();
                format!(",\"falsity\":\"{falsity}\"{}", proofs(proof, &roots))
            }
            Finding::Indefinite(found) => doubt(found),
            Finding::Weighed(found) => super::weighed::json(goal, found),
        },
    );
    format!("{{\"goal\":{},\"truth\":\"{truth}\"{rest},\"semantics\":\"{semantics}\"}}\n", json!(goal))
}

fn doubt(Doubt { sources, disjunctions, hypotheses, with, without }: &Doubt) -> String {
    let listing = |key: &str, Listing { sets, rest }: &Listing| {
        format!(",\"{key}\":{},\"more_{key}\":{}", json!(sets), *rest != Rest::Nothing)
    };
    let world = |World { holding, failing }: &World| json!({ "holds": holding, "fails": failing });
    let worlds = json!({ "with": world(with), "without": world(without) });
    let listed = json!(sources.sets.iter().map(|it| json!({ "rule": it.place, "given": it.given })).collect_vec());
    let sets = listing("disjunctions", disjunctions) + &listing("hypotheses", hypotheses);
    format!("{sets},\"worlds\":{worlds},\"sources\":{listed},\"more_sources\":{}", sources.rest != Rest::Nothing)
}

struct Writer<'a> {
    proof: &'a Proof,
    out: String,
    uses: Vec<usize>,
    has_a_place: Vec<bool>,
    lemmas: VecDeque<NodeId>,
}

fn proofs(proof: &Proof, roots: &[(&str, NodeId)]) -> String {
    let (uses, has_a_place) = (uses(proof, roots.iter().map(|root| root.1)), vec![false; proof.len()]);
    let mut writer = Writer { proof, out: String::new(), uses, has_a_place, lemmas: VecDeque::new() };
    for &(key, root) in roots {
        writer.out += &format!(",\"{key}\":");
        writer.mention(root, 0);
    }
    let mut opening = ",\"lemmas\":[";
    while let Some(lemma) = writer.lemmas.pop_front() {
        writer.out += std::mem::replace(&mut opening, ",");
        writer.write(lemma, 0, true);
    }
    writer.out + if opening == "," { "]" } else { "" }
}

impl Writer<'_> {
    fn field(&mut self, key: &str, value: impl serde::Serialize) {
        self.out.extend([",\"", key, "\":", &json!(value).to_string()]);
    }

    fn open(&mut self, node: &Node) {
        self.out.extend(["{\"goal\":", &json!(node.goal).to_string()]);
    }

    /// Writes the node here, or else refers to the one place where it is written.
    fn mention(&mut self, id: NodeId, depth: usize) {
        let node = &self.proof[id];
        let is_new = !std::mem::replace(&mut self.has_a_place[id], true);
        if !is_shareable(node) || is_new && depth < MOST_DEPTH {
            return self.write(id, depth, is_shareable(node) && self.uses[id] > 1);
        }
        self.lemmas.extend(is_new.then_some(id));
        self.open(node);
        self.field("see", id);
        self.field("leaf", if node.is_negative() || node.step == Step::Dead { "dead" } else { "empty" });
        self.out += ",\"children\":[]}";
    }

    fn write(&mut self, id: NodeId, depth: usize, has_id: bool) {
        let node = &self.proof[id];
        let (step, leaf) = names(node.step);
        // In a positive tree these are leaves, and the proof of the atom that they fail on stands beside it.
        let is_failure = matches!(node.step, Step::Negated | Step::Satisfied);
        self.open(node);
        self.field("step", step);
        if has_id {
            self.field("id", id);
        }
        node.place.iter().for_each(|place| self.field("rule", place));
        if let Some([head, positive, negative]) = &node.instance {
            self.field("instance", json!({ "head": head, "positive": positive, "negative": negative }));
        }
        if let Step::Search { holds } | Step::Cut { holds } = node.step {
            self.field("holds", holds);
        }
        if node.has_more {
            self.field("more", true);
        }
        if is_failure || node.children.is_empty() {
            self.field("leaf", leaf);
        }
        self.out += if is_failure { ",\"children\":[],\"because\":" } else { ",\"children\":[" };
        for (position, &child) in node.children.iter().enumerate() {
            self.out += if position == 0 { "" } else { "," };
            self.mention(child, depth + 1);
        }
        self.out += if is_failure { "}" } else { "]}" };
    }
}

/// The step's name, and its kind where it is a leaf.
fn names(step: Step) -> (&'static str, &'static str) {
    match step {
        Step::Fact => ("fact", "empty"),
        Step::Rule => ("rule", "empty"),
        Step::Cases => ("cases", "empty"),
        Step::Case => ("case", "empty"),
        Step::Supposed => ("supposed", "empty"),
        Step::Computed => ("computed", "empty"),
        Step::Contradiction => ("contradiction", "constraint"),
        Step::Refuted => ("refuted", "constraint"),
        Step::Unsupported => ("unsupported", "dead"),
        Step::Bettered => ("bettered", "failure"),
        Step::Dead => ("dead", "dead"),
        Step::Negated => ("negated", "failure"),
        Step::Satisfied => ("satisfied", "failure"),
        Step::Search { .. } => ("search", "search"),
        Step::Unblocked => ("unblocked", "subsumed"),
        Step::Cut { .. } => ("cut", "cut"),
    }
}
