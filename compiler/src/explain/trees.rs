//! Draws the algebra of a relation as a tree, for the rules as written and as lowered alike.

use std::collections::BTreeSet;

use itertools::Itertools;
use tertium_plan::{Comparison, Function, Stored, atom_text};

use super::Outline;
use crate::algebra::{Algebra, Expression, Join, Lead, NodeId, Operation, Window};
use crate::lower::Form;
use crate::program::*;

pub struct Trees<'a> {
    pub algebra: &'a Algebra,
    /// The predicates that are drawn as if they were exact, though they are not.
    pub indefinite: BTreeSet<PredicateId>,
}

impl Trees<'_> {
    /// Whether a relation is nothing but its stored facts.
    pub fn is_table(&self, relation: Relation) -> bool {
        let derived = self.algebra.datalog.relations.get(&relation);
        let facts = Relation { view: View::Stored(Stored::Facts), ..relation };
        matches!(relation.view, View::Stored(_))
            || derived.is_some_and(|derived| relation.view == View::Exact && derived.reads().eq([facts]))
    }

    fn traits(&self, relation: Relation) -> impl Iterator<Item = &'static str> {
        let is_indefinite = relation.view == View::Exact && self.indefinite.contains(&relation.predicate);
        let traits = [
            (self.is_table(relation), "stored"),
            (self.algebra.recursive.contains(&relation), "recursive"),
            (is_indefinite, "indefinite"),
        ];
        traits.into_iter().filter_map(|(holds, word)| holds.then_some(word))
    }

    fn scan_note(&self, relation: Relation) -> String {
        ["atomic"].into_iter().chain(self.traits(relation)).join(", ")
    }

    /// A section that combines the trees of a relation's definitions.
    pub fn section(&self, relation: Relation, trees: Vec<Outline>) -> Outline {
        let (datalog, columns) = (&self.algebra.datalog, self.algebra.column_names(relation));
        let keyword = match datalog.program[relation.predicate].role {
            Role::Query if datalog.program.is_shown_term(relation.predicate) => "#show ",
            Role::Query => "query ",
            _ => "",
        };
        let form = datalog.kept_form(relation).unwrap_or(datalog.relations[&relation].form);
        let combined = match (form, trees.len()) {
            (_, 0) => vec![Outline::new("no rows", "", trees)],
            (Form::Best(column, function), _) => {
                vec![Outline::new(format!("{} {}", function.name(), columns[column]), "", trees)]
            }
            (Form::Only(group), _) => {
                vec![Outline::new(format!("keep rows alone on {}", columns[..group].join(", ")), "", trees)]
            }
            (Form::Combined(function, _), _) => {
                vec![Outline::new(format!("combine the parts of {}", function.name()), "", trees)]
            }
            (_, 1) => trees,
            _ => vec![Outline::new("union", "", trees)],
        };
        let name = atom_text(&datalog.program.relation_name(relation), columns, ", ");
        let section = Outline::new(format!("{keyword}{name}"), self.traits(relation).join(", "), combined);
        Outline { defines: vec![relation], ..section }
    }

    /// The tree of one of a relation's definitions, with its place.
    pub fn definition(&self, relation: Relation, index: usize) -> Outline {
        let definition = &self.algebra.datalog.relations[&relation].definitions[index];
        let expression = &self.algebra.expressions[&relation][index];
        let mut drawing = Drawing { trees: self, expression, shown: Vec::new() };
        let mut tree = drawing.tree(expression.nodes.len() - 1);
        if definition.head != terms(expression.root().columns.iter().copied()) {
            let head = definition.head.iter().map(|term| drawing.printer().term(term)).join(", ");
            let is_projected = matches!(expression.root().operation, Operation::Project(_));
            tree = Outline::new(
                format!("project {head}").trim_end(),
                "",
                if is_projected { tree.children } else { vec![tree] },
            );
        }
        let place = definition.origin.iter().map(|origin| origin.place());
        let note = [tree.note.clone()].into_iter().chain(place).filter(|part| !part.is_empty()).join(", ");
        Outline { note, ..tree }
    }
}

/// How a join runs, and why its first input leads.
fn how(Join { inputs, lead, .. }: &Join) -> String {
    let reason = match lead {
        Lead::Recursive => "each round's new rows",
        Lead::Largest => "the first, as the largest",
        Lead::Central => "the first, as it has every key",
        Lead::Narrowest => "the first, as the narrowest",
    };
    format!("{} from {reason}", if inputs.len() > 2 { "adaptive," } else { "indexed," })
}

struct Drawing<'a> {
    trees: &'a Trees<'a>,
    expression: &'a Expression,
    /// The nodes with several readers that have been drawn.
    shown: Vec<NodeId>,
}

impl Drawing<'_> {
    fn printer(&self) -> Printer<'_> {
        Printer::new(&self.trees.algebra.datalog.program, &self.expression.variables)
    }

    fn tree(&mut self, id: NodeId) -> Outline {
        let nodes = &self.expression.nodes;
        let inputs = nodes[id].operation.inputs();
        let readers = nodes[id..].iter().flat_map(|node| node.operation.inputs()).filter(|&input| input == id).count();
        let is_shared = !inputs.is_empty() && readers > 1;
        if let Some(number) = self.shown.iter().position(|&other| other == id) {
            return Outline::new(format!("shared {}", number + 1), "as above", Vec::new());
        }
        self.shown.extend(is_shared.then_some(id));
        let (note, scans) = match &nodes[id].operation {
            Operation::Scan(atom) => (self.trees.scan_note(atom.relation), Some(atom.relation)),
            _ if is_shared => (format!("shared {}", self.shown.len()), None),
            Operation::Join(join) if join.inputs.len() > 1 => (how(join), None),
            _ => (String::new(), None),
        };
        let text = self.text(id);
        Outline { scans, ..Outline::new(text, note, inputs.into_iter().map(|input| self.tree(input)).collect()) }
    }

    fn join(&self, Join { inputs, absent, tests, .. }: &Join) -> String {
        let (nodes, printer) = (&self.expression.nodes, self.printer());
        let on = |word: &str, vars: Vec<Var>| match vars.is_empty() {
            true => word.to_owned(),
            false => format!("{word} on {}", vars.into_iter().map(|var| printer.var(var)).join(", ")),
        };
        let columns = |inputs: &[NodeId]| inputs.iter().flat_map(|&input| nodes[input].columns.clone()).collect_vec();
        let (all, shared) =
            (columns(inputs).into_iter().unique().count(), columns(inputs).into_iter().duplicates().collect_vec());
        let word = match () {
            _ if inputs.iter().any(|&input| nodes[input].columns.len() == all) => "intersect",
            _ if !shared.is_empty() => "join",
            _ if tests.iter().any(|test| test.1.is_ordering()) => "range join",
            _ => "product",
        };
        let tests = tests
            .iter()
            .map(|&(left, test, right)| format!("{} {} {}", printer.var(left), test.symbol(), printer.var(right)))
            .join(" and ");
        let joined =
            (inputs.len() > 1).then(|| on(word, shared) + if tests.is_empty() { "" } else { " where " } + &tests);
        let less = match absent.len() {
            0 => None,
            1 => Some(on("difference", columns(absent))),
            count => Some(format!("difference with the last {count}")),
        };
        joined.into_iter().chain(less).join(", then ")
    }

    fn text(&self, id: NodeId) -> String {
        let (nodes, printer) = (&self.expression.nodes, self.printer());
        let list = |word: &str, vars: &[Var]| format!("{word} {}", vars.iter().map(|&var| printer.var(var)).join(", "));
        match &nodes[id].operation {
            Operation::Unit => "one empty row".to_owned(),
            Operation::Scan(atom) => printer.atom(atom),
            Operation::Join(join) => self.join(join),
            Operation::Bound { value, is_upper, .. } => {
                format!(
                    "extend {}, as the {} end of a search",
                    printer.expr(value),
                    if *is_upper { "upper" } else { "lower" }
                )
            }
            Operation::Extreme(function, _) => {
                let (group, var) = nodes[id].columns.split_at(nodes[id].columns.len() - 1);
                let kept = list(if *function == Function::Min { "keep the least" } else { "keep the greatest" }, var);
                if group.is_empty() { kept } else { list(&format!("{kept} for each"), group) }
            }
            Operation::Window(Window { function, position, bounds, key, .. }) => {
                let bound = |&(test, end): &(Comparison, Var)| {
                    format!("{} {} {}", printer.var(*position), test.symbol(), printer.var(end))
                };
                let running = format!("running {} where {}", function.name(), bounds.iter().map(bound).join(" and "));
                if key.is_empty() { running } else { list(&format!("{running}, for each"), key) }
            }
            Operation::Select(_, left, comparison, right) => {
                format!("select {}", printer.comparison(left, *comparison, right))
            }
            Operation::Extend(_, var, value)
                if self.expression.variables[*var].origin == VariableOrigin::Expression =>
            {
                format!("extend {}", printer.expr(value))
            }
            Operation::Extend(_, var, value) => format!("extend {} = {}", printer.var(*var), printer.expr(value)),
            Operation::Interval(_, var, ..) if self.expression.variables[*var].origin == VariableOrigin::Expression => {
                format!("extend {}", printer.var(*var))
            }
            Operation::Interval(_, var, low, high) => {
                format!("extend {} = {}..{}", printer.var(*var), printer.expr(low), printer.expr(high))
            }
            Operation::Project(_) if nodes[id].columns.is_empty() => "project away all".to_owned(),
            Operation::Project(_) => list("project", &nodes[id].columns),
            Operation::Distinct(_) => "distinct".to_owned(),
            Operation::Union(_) => "union".to_owned(),
            Operation::Aggregate(function, groups, elements) => {
                let tuples =
                    elements.iter().map(|(tuple, _)| tuple.iter().map(|term| printer.term(term)).join(", ")).join("; ");
                let aggregate = format!("{} {{ {tuples} }}", function.name());
                if nodes[*groups].columns.is_empty() {
                    aggregate
                } else {
                    list(&format!("{aggregate} for each"), &nodes[*groups].columns)
                }
            }
        }
    }
}
