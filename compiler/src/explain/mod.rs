//! Plans for people: as an outline, as JSON, or as a drawing.

mod algebra;
mod dataflow;

use std::fmt::Write;

use serde::Serialize;
use tertium_plan::visible;

pub use dataflow::dataflow;

/// Notes start in this column, where the text leaves room.
const NOTE_COLUMN: usize = 56;

/// Deeper lines are not indented further, so that the text grows no faster than the plan.
const DEEPEST_INDENT: usize = 120;

/// One line of an explanation, with those below it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Outline {
    pub text: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub note: String,
    /// In a dataflow, the operator's number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<usize>,
    /// In a dataflow, the operators that it reads.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reads: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<Outline>,
}

impl Outline {
    pub fn new(text: impl Into<String>, note: impl Into<String>, children: Vec<Outline>) -> Self {
        Outline { text: text.into(), note: note.into(), children, ..Outline::default() }
    }

    fn write_line(&self, out: &mut String, lead: &str) {
        let line = format!("{lead}{}", visible(&self.text));
        let _ = if self.note.is_empty() {
            writeln!(out, "{line}")
        } else {
            writeln!(out, "{line:NOTE_COLUMN$} {}", visible(&self.note))
        };
    }

    fn write_children(&self, out: &mut String, indent: &str) {
        for (index, child) in self.children.iter().enumerate() {
            let (branch, below) =
                if index + 1 == self.children.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            child.write_line(out, &format!("{indent}{branch}"));
            child.write_children(out, &format!("{indent}{}", if indent.len() < DEEPEST_INDENT { below } else { "" }));
        }
    }

    fn write_dot(&self, out: &mut String, count: &mut usize) -> String {
        *count += 1;
        let name = self.node.map_or(format!("line{count}"), |node| format!("node{node}"));
        let label =
            [&self.text, &self.note].map(|text| visible(text).replace('\\', "\\\\").replace('"', "\\\"")).join("\\n");
        let label = label.strip_suffix("\\n").filter(|_| self.note.is_empty()).unwrap_or(&label);
        if self.children.iter().any(|child| child.node.is_some()) {
            let _ = writeln!(out, "  subgraph cluster_{name} {{\n  label=\"{label}\";");
            self.children.iter().for_each(|child| drop(child.write_dot(out, count)));
            out.push_str("  }\n");
            return name;
        }
        let _ = writeln!(out, "  {name} [label=\"{label}\"];");
        let children: Vec<String> = self.children.iter().map(|child| child.write_dot(out, count)).collect();
        for input in children.into_iter().chain(self.reads.iter().map(|node| format!("node{node}"))) {
            let _ = writeln!(out, "  {input} -> {name};");
        }
        name
    }
}

/// Sections, each a heading with trees below it.
pub fn text(sections: &[Outline]) -> String {
    let mut out = String::new();
    for section in sections {
        out.push_str(if out.is_empty() { "" } else { "\n" });
        section.write_line(&mut out, "");
        for tree in &section.children {
            tree.write_line(&mut out, "  ");
            tree.write_children(&mut out, "  ");
        }
    }
    out
}

/// A Graphviz drawing, in which rows flow along the arrows.
pub fn dot(sections: &[Outline]) -> String {
    let (mut out, mut count) = ("digraph plan {\n  rankdir=BT;\n  node [shape=box];\n".to_owned(), 0);
    sections.iter().for_each(|section| drop(section.write_dot(&mut out, &mut count)));
    out + "}\n"
}
