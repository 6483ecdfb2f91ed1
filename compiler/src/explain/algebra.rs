//! The algebra stage: how each predicate is settled, and the expression of each relation.

use itertools::Itertools;
use tertium_plan::{Stored, atom_text};

use super::Outline;
use crate::Compiled;
use crate::algebra::{Algebra, Expression, NodeId, Operation};
use crate::lower::{Definition, Form, Statement};
use crate::program::*;

impl Compiled {
    pub fn algebra(&self) -> Vec<Outline> {
        let Algebra { datalog, strata, .. } = &self.algebra;
        let verdicts = datalog.verdicts.iter().map(|verdict| {
            let kind = if verdict.cause.is_some() { "indefinite" } else { "definite" };
            let reasons = verdict.cause.iter().map(|cause| format!("it {cause}")).chain([verdict.reason.clone()]);
            let text = format!("{}: {kind}, {}", datalog.program[verdict.predicate], verdict.method);
            Outline::new(text, reasons.filter(|reason| !reason.is_empty()).join("; "), Vec::new())
        });
        let clauses = datalog
            .compiled_clauses
            .iter()
            .map(|(kind, text)| Outline::new(format!("{kind:5} {text}"), "", Vec::new()));
        let statements = datalog.statements.iter().map(|statement| self.statement(statement));
        let mut sections =
            vec![Outline::new(format!("predicates, under {}", self.plan.semantics), "", verdicts.collect())];
        sections.push(Outline::new("compiled clauses", "", clauses.collect()));
        sections.extend(
            strata
                .iter()
                .flatten()
                .filter(|&&relation| !self.is_table(relation))
                .map(|&relation| self.relation(relation)),
        );
        sections.push(Outline::new("ground statements, partitioned into clusters", "", statements.collect()));
        sections.retain(|section| !section.children.is_empty());
        sections
    }

    /// Whether a relation is nothing but its stored facts.
    fn is_table(&self, relation: Relation) -> bool {
        let derived = self.algebra.datalog.relations.get(&relation);
        let facts = Relation { view: View::Stored(Stored::Facts), ..relation };
        matches!(relation.view, View::Stored(_))
            || derived.is_some_and(|derived| relation.view == View::Exact && derived.reads().eq([facts]))
    }

    fn is_recursive(&self, relation: Relation) -> bool {
        self.algebra.recursive.contains(&relation)
    }

    fn relation(&self, relation: Relation) -> Outline {
        let Algebra { datalog, expressions, .. } = &self.algebra;
        let derived = &datalog.relations[&relation];
        let is_query = datalog.program[relation.predicate].role == Role::Query;
        let name = atom_text(&datalog.program.relation_name(relation), self.algebra.column_names(relation), ", ");
        let mut trees = Vec::new();
        for (definition, expression) in derived.definitions.iter().zip(&expressions[&relation]) {
            let mut drawing = Drawing { compiled: self, definition, expression, shown: Vec::new() };
            let mut tree = drawing.tree(expression.nodes.len() - 1);
            if definition.head != terms(expression.root().columns.iter().copied()) {
                let head = definition.head.iter().map(|term| drawing.printer().term(term)).join(", ");
                let inputs = if matches!(expression.root().operation, Operation::Project(_)) {
                    tree.children
                } else {
                    vec![tree]
                };
                tree = Outline::new(format!("project {head}").trim_end(), "", inputs);
            }
            let place = definition.origin.iter().map(|origin| origin.place());
            let note = [tree.note.clone()].into_iter().chain(place).filter(|part| !part.is_empty()).join(", ");
            trees.push(Outline { note, ..tree });
        }
        let combined = match (derived.form, trees.len()) {
            (_, 0) => vec![Outline::new("no rows", "", trees)],
            (Form::Only(group), _) => vec![Outline::new(
                format!("keep rows alone on {}", self.algebra.column_names(relation)[..group].join(", ")),
                "",
                trees,
            )],
            (_, 1) => trees,
            _ => vec![Outline::new("union", "", trees)],
        };
        Outline::new(
            format!("{}{name}", if is_query { "query " } else { "" }),
            if self.is_recursive(relation) { "recursive" } else { "" },
            combined,
        )
    }

    fn statement(&self, statement: &Statement) -> Outline {
        let program = &self.algebra.datalog.program;
        let text = match statement.rule.head {
            Head::Definition(_) => {
                Printer::new(program, &statement.rule.variables).rule(&statement.rule.head, &statement.rule.body)
            }
            _ => statement.origin.text.clone(),
        };
        let reads = statement.reads().map(|read| Outline::new(program.relation_name(read), "", Vec::new()));
        Outline::new(text, &statement.origin.place(), reads.collect())
    }
}

struct Drawing<'a> {
    compiled: &'a Compiled,
    definition: &'a Definition,
    expression: &'a Expression,
    /// The nodes with several readers that have been drawn.
    shown: Vec<NodeId>,
}

impl Drawing<'_> {
    fn printer(&self) -> Printer<'_> {
        Printer::new(&self.compiled.algebra.datalog.program, &self.definition.variables)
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
        let note = match &nodes[id].operation {
            Operation::Scan(atom) if self.compiled.is_recursive(atom.relation) => "atomic, recursive".to_owned(),
            Operation::Scan(atom) => {
                if self.compiled.is_table(atom.relation) { "atomic, stored" } else { "atomic" }.to_owned()
            }
            _ if is_shared => format!("shared {}", self.shown.len()),
            _ => String::new(),
        };
        Outline::new(self.text(id), note, inputs.into_iter().map(|input| self.tree(input)).collect())
    }

    fn text(&self, id: NodeId) -> String {
        let (nodes, printer) = (&self.expression.nodes, self.printer());
        let list = |word: &str, vars: &[Var]| format!("{word} {}", vars.iter().map(|&var| printer.var(var)).join(", "));
        match &nodes[id].operation {
            Operation::Unit => "one empty row".to_owned(),
            Operation::Scan(atom) => printer.atom(atom),
            &Operation::Join(left, right) => {
                let shared =
                    nodes[left].columns.iter().copied().filter(|var| nodes[right].columns.contains(var)).collect_vec();
                let only_filters = [left, right].iter().any(|&side| nodes[side].columns.len() == shared.len());
                if shared.is_empty() {
                    "product".to_owned()
                } else {
                    list(if only_filters { "intersect on" } else { "join on" }, &shared)
                }
            }
            &Operation::Difference(_, right) if nodes[right].columns.is_empty() => "difference".to_owned(),
            &Operation::Difference(_, right) => list("difference on", &nodes[right].columns),
            Operation::Select(_, left, comparison, right) => {
                format!("select {} {} {}", printer.expr(left), comparison.symbol(), printer.expr(right))
            }
            Operation::Extend(_, var, value)
                if self.definition.variables[*var].origin == VariableOrigin::Expression =>
            {
                format!("extend {}", printer.expr(value))
            }
            Operation::Extend(_, var, value) => format!("extend {} = {}", printer.var(*var), printer.expr(value)),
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
