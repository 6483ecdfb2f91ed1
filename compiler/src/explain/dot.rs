//! Outlines as Graphviz drawings.

use std::collections::BTreeMap;
use std::fmt::Write;

use itertools::Itertools;
use tertium_plan::visible;

use super::Outline;
use crate::program::Relation;

/// A label's lines are broken at about this many characters.
const LABEL_WIDTH: usize = 48;

#[derive(Default)]
struct Drawing {
    out: String,
    boxes: usize,
    /// The boxes that give rows to each relation.
    definers: BTreeMap<Relation, Vec<String>>,
    /// Each leaf that reads a relation, and how many sections before it give that relation rows.
    scans: Vec<(Relation, String, usize)>,
}

/// A drawing in which rows flow upwards along the arrows. A dashed one leads from a relation to where it is read.
pub fn dot(sections: &[Outline]) -> String {
    let mut drawing = Drawing::default();
    for section in sections {
        let name = drawing.draw(section);
        section.defines.iter().for_each(|&relation| drawing.definers.entry(relation).or_default().push(name.clone()));
    }
    let Drawing { mut out, definers, scans, .. } = drawing;
    for (relation, leaf, earlier) in scans {
        for (index, definer) in definers.get(&relation).into_iter().flatten().enumerate() {
            // An arrow that closes a recursion must not turn its tree upside down.
            let _ = writeln!(out, "  {definer} -> {leaf} [style=dashed, constraint={}];", index < earlier);
        }
    }
    format!(
        "digraph plan {{\n  rankdir=BT;\n  ranksep=0.3;\n  packmode=array_t2;\n  pack=24;\n  node [shape=box];\n{out}}}\n"
    )
}

impl Drawing {
    /// Returns the name of the outline's own box.
    fn draw(&mut self, outline: &Outline) -> String {
        self.boxes += 1;
        let name = outline.node.map_or(format!("line{}", self.boxes), |node| format!("node{node}"));
        let own = lines(outline, "").join("\\n");
        if outline.is_list {
            let items = outline.children.iter().flat_map(|child| lines(child, "    ")).join("\\l");
            let _ = writeln!(self.out, "  {name} [shape=note, label=\"{own}\\n\\n{items}\\l\"];");
            return name;
        }
        if outline.children.iter().any(|child| child.node.is_some()) {
            let _ = writeln!(self.out, "  subgraph cluster_{name} {{\n  label=\"{own}\";");
            outline.children.iter().for_each(|child| drop(self.draw(child)));
            self.out.push_str("  }\n");
            return name;
        }
        let style = if outline.defines.is_empty() { "" } else { "style=bold, " };
        let _ = writeln!(self.out, "  {name} [{style}label=\"{own}\"];");
        if let Some(relation) = outline.scans {
            self.scans.push((relation, name.clone(), self.definers.get(&relation).map_or(0, Vec::len)));
        }
        let children = outline.children.iter().map(|child| self.draw(child)).collect_vec();
        for input in children.into_iter().chain(outline.reads.iter().map(|node| format!("node{node}"))) {
            let _ = writeln!(self.out, "  {input} -> {name};");
        }
        name
    }
}

/// The text and then the note, in lines that are ready to stand in quotes.
fn lines(outline: &Outline, note_indent: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for (text, indent) in [(&outline.text, ""), (&outline.note, note_indent)] {
        let first = lines.len();
        for word in visible(text).split_inclusive(' ') {
            match lines[first..].last_mut() {
                Some(line) if line.len() + word.len() <= LABEL_WIDTH => line.push_str(word),
                _ => lines.push(format!("{indent}{word}")),
            }
        }
    }
    lines.iter().map(|line| line.trim_end().replace('\\', "\\\\").replace('"', "\\\"")).collect()
}
