//! A drawing for Graphviz.

use itertools::Itertools;

use super::{label, uses};
use crate::doubt::{Doubt, Rest};
use crate::prove::{NodeId, Proof, Step};
use crate::{Explanation, Finding};

const TRUE: &str = "palegreen";
const FALSE: &str = "mistyrose";
const OPEN: &str = "lightyellow";

pub fn dot(Explanation { goal, semantics, finding, .. }: &Explanation) -> String {
    let (verdict, lines) = match finding {
        Finding::True(proof) => ("true", steps(proof, [0])),
        Finding::False { proof, tree, refutation } => {
            let verdict = if refutation.is_some() { "false (refuted)" } else { "false (assumed)" };
            (verdict, steps(proof, refutation.iter().chain(tree).copied()))
        }
        Finding::Weighed(found) => {
            let (verdict, colour) = [("false", FALSE), ("indefinite", OPEN), ("true", TRUE)][found.truth as usize];
            (verdict, vec![vertex(0, super::weighed::lines(goal, found).join("\n").trim(), colour)])
        }
        Finding::Indefinite(found) => ("indefinite", doubt(goal, found)),
    };
    let title = quoted(&format!("{goal} is {verdict} under {semantics}"));
    format!("digraph why {{\n  label={title}; labelloc=t;\n  node [shape=box, style=filled];\n{}}}\n", lines.concat())
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

fn vertex(id: usize, text: &str, colour: &str) -> String {
    format!("  n{id} [label={}, fillcolor={colour}];\n", quoted(text))
}

fn steps(proof: &Proof, roots: impl IntoIterator<Item = NodeId>) -> Vec<String> {
    let mut lines = Vec::new();
    for id in uses(proof, roots).into_iter().positions(|count| count > 0) {
        let node = &proof[id];
        let colour = match node.step {
            Step::Fact | Step::Rule | Step::Computed => TRUE,
            Step::Search { holds: true } | Step::Cut { holds: true } => TRUE,
            Step::Cases | Step::Case | Step::Supposed => OPEN,
            _ => FALSE,
        };
        let more = if node.has_more || matches!(node.step, Step::Cut { .. }) { "\n(and more)" } else { "" };
        lines.push(vertex(id, &(label(node) + more), colour));
        lines.extend(node.children.iter().map(|child| format!("  n{id} -> n{child};\n")));
    }
    lines
}

fn doubt(goal: &str, Doubt { disjunctions, hypotheses, with, without, .. }: &Doubt) -> Vec<String> {
    let mut parts = Vec::new();
    for (listing, edge, before, between) in
        [(disjunctions, "one of", "", "\nor "), (hypotheses, "if", "not ", "\nand not ")]
    {
        parts.extend(listing.sets.iter().map(|set| (edge, format!("{before}{}", set.join(between)), OPEN)));
        parts.extend((listing.rest != Rest::Nothing).then(|| (edge, "(and perhaps more)".to_owned(), OPEN)));
    }
    for (world, edge, colour) in [(with, "a world with it", TRUE), (without, "a world without it", FALSE)] {
        parts.push((edge, format!("{{{}}}", world.holding.join(",\n")), colour));
    }
    let mut lines = vec![vertex(0, goal, OPEN)];
    for ((edge, text, colour), id) in parts.into_iter().zip(1..) {
        lines.extend([vertex(id, &text, colour), format!("  n0 -> n{id} [label=\"{edge}\"];\n")]);
    }
    lines
}
