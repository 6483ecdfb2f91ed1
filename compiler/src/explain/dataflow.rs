//! The dataflow stage: the operators as they run. It needs nothing but the plan.

use itertools::Itertools;
use tertium_plan::*;

use super::Outline;

/// `measured` gives what a run found out about an operator.
pub fn dataflow(plan: &Plan, measured: &dyn Fn(NodeId) -> Option<String>) -> Vec<Outline> {
    let describer = Describer { plan, measured };
    let outputs = plan.outputs.iter().map(|output| {
        let indefinite = output.indefinite_rows.map(|node| format!(", indefinite #{node}")).unwrap_or_default();
        let text = format!(
            "{}: true #{}{indefinite}",
            atom_text(&output.predicate.name, &output.columns, ", "),
            output.true_rows
        );
        Outline {
            reads: [Some(output.true_rows), output.indefinite_rows].into_iter().flatten().collect(),
            ..Outline::new(text, "", Vec::new())
        }
    });
    vec![
        Outline::new(format!("dataflow, under {}", plan.semantics), "", describer.stages(&plan.stages, &[])),
        Outline::new("outputs", "", outputs.collect()),
    ]
}

struct Describer<'a> {
    plan: &'a Plan,
    measured: &'a dyn Fn(NodeId) -> Option<String>,
}

impl Describer<'_> {
    fn stages(&self, stages: &[Stage], variables: &[(NodeId, NodeId)]) -> Vec<Outline> {
        let mut lines = variables
            .iter()
            .map(|&(variable, next)| self.line(variable, format!("last round's #{next}"), vec![next]))
            .collect_vec();
        let mut passes = 0..;
        for stage in stages {
            match stage {
                Stage::Node(node) => lines.push(self.node(*node)),
                Stage::Loop(fixpoint) => {
                    let note = if fixpoint.only_adds { "only adds rows" } else { "may take rows back" };
                    lines.push(Outline::new("loop", note, self.stages(&fixpoint.stages, &fixpoint.variables)));
                    lines.extend(fixpoint.results.iter().map(|&result| self.node(result)));
                }
                Stage::Settle if self.plan.settle.inputs().next().is_none() => {}
                Stage::Settle => lines.push(self.settle(passes.next().unwrap_or_default())),
            }
        }
        lines
    }

    fn settle(&self, pass: usize) -> Outline {
        let Settle { predicates, statements, .. } = &self.plan.settle;
        let line = |text, note: &str, reads| Outline { reads, ..Outline::new(text, note, Vec::new()) };
        let open = predicates
            .iter()
            .filter(|one| one.pass <= pass)
            .map(|one| line(format!("#{} open rows of {}", one.open, one.signature.name), "", vec![one.open]));
        let statements = statements.iter().filter(|one| one.pass <= pass).map(|statement| {
            let reads = statement
                .instances
                .into_iter()
                .chain(statement.elements.iter().map(|elements| elements.rows))
                .collect_vec();
            let origin @ Origin { text, .. } = &self.plan.origins[statement.origin];
            line(
                format!("{} instances of {text}", reads.iter().map(|node| format!("#{node}")).join(", ")),
                &origin.place(),
                reads,
            )
        });
        Outline::new("partition into clusters, and solve", "", open.chain(statements).collect())
    }

    fn line(&self, id: NodeId, what: String, reads: Vec<NodeId>) -> Outline {
        let Node { columns, label, .. } = &self.plan.nodes[id];
        let note = (self.measured)(id).into_iter().chain([label.clone()]).join("  ");
        Outline {
            node: Some(id),
            reads,
            ..Outline::new(format!("#{id} ({}) = {what}", columns.join(", ")), note, Vec::new())
        }
    }

    fn node(&self, id: NodeId) -> Outline {
        let operator = &self.plan.nodes[id].operator;
        let names = |node: NodeId| &self.plan.nodes[node].columns;
        let keyed = |node: NodeId, key: &[usize]| {
            format!("#{node} by ({})", key.iter().map(|&column| &names(node)[column]).join(", "))
        };
        let what = match operator {
            Operator::Input(input) => {
                let Input { predicate, stored } = &self.plan.inputs[*input];
                format!(
                    "{} of {}",
                    ["facts", "negative facts", "disjuncts", "rivals"][*stored as usize],
                    predicate.name
                )
            }
            Operator::Unit => "one empty row".to_owned(),
            Operator::Map { input, transform } => format!("map #{input}{}", steps(transform, names(*input).clone())),
            Operator::Join(join) => self.join(join),
            Operator::Window(Window { groups, rows, key, bounds, function, .. }) => {
                let bound = |&(comparison, column): &(Comparison, usize)| {
                    format!("{} {} {}", names(*rows)[*key], comparison.symbol(), names(*groups)[column])
                };
                let (rows, bounds) = (keyed(*rows, &(0..*key).collect_vec()), bounds.iter().map(bound).join(" and "));
                format!("running {} of {rows} for each #{groups} where {bounds}", function.name())
            }
            Operator::Union(inputs) if inputs.is_empty() => "no rows".to_owned(),
            Operator::Union(inputs) => format!("union {}", inputs.iter().map(|input| format!("#{input}")).join(", ")),
            Operator::Distinct(input) => format!("distinct #{input}"),
            Operator::Aggregate { input, group, function, .. } => {
                format!("{} of {}", function.name(), keyed(*input, &(0..*group).collect_vec()))
            }
            Operator::Combine { input, function, .. } => {
                format!("combine the parts of {} in #{input}", function.name())
            }
            Operator::Parts(total) => {
                let total = &self.plan.settle.totals[*total];
                format!(
                    "each cluster's part of {} over {}",
                    total.function.name(),
                    self.plan.settle.predicates[total.predicate].signature.name
                )
            }
            Operator::Variable => "last round's rows".to_owned(),
            Operator::Result(of) => format!("final #{of}"),
            Operator::Settled { predicate, is_true } => {
                format!(
                    "{} rows of {}, as solved",
                    if *is_true { "true" } else { "indefinite" },
                    self.plan.settle.predicates[*predicate].signature.name
                )
            }
        };
        self.line(id, what, operator.inputs())
    }

    /// Each variable is named after its first column, with primes where two would share a name.
    fn join(&self, Join { atoms, tests, output }: &Join) -> String {
        let mut names = std::collections::BTreeMap::new();
        for (var, column) in
            atoms.iter().flat_map(|atom| atom.variables.iter().zip(&self.plan.nodes[atom.node].columns))
        {
            let mut primed = (0..).map(|primes| format!("{column}{}", "'".repeat(primes)));
            let free = primed.find(|name| !names.values().contains(name)).unwrap_or_default();
            names.entry(*var).or_insert(free);
        }
        let slot = |slot: &Slot| match slot {
            Slot::Column(var) => names[var].clone(),
            Slot::Constant(value) => value.to_string(),
        };
        let atom = |JoinAtom { node, variables, is_negated }: &JoinAtom| {
            let columns = variables.iter().map(|var| &names[var]).join(", ");
            format!("{}#{node}({columns})", if *is_negated { "not " } else { "" })
        };
        let tests = tests.iter().map(|(left, test, right)| format!("{} {} {}", slot(left), test.symbol(), slot(right)));
        format!("join {} to ({})", atoms.iter().map(atom).chain(tests).join(", "), output.iter().map(slot).join(", "))
    }
}

fn steps(transform: &Transform, mut names: Vec<String>) -> String {
    let mut text = String::new();
    for step in &transform.steps {
        let slot = |slot: &Slot| match slot {
            Slot::Column(column) => names[*column].clone(),
            Slot::Constant(value) => value.to_string(),
        };
        let added = match step {
            Step::Filter(left, comparison, right) => {
                text += &format!(" where {} {} {}", slot(left), comparison.symbol(), slot(right));
                continue;
            }
            Step::Interval(low, high) => format!("{}..{}", slot(low), slot(high)),
            Step::Split(value) => {
                let (value, first) = (slot(value), names.len() + 1);
                names.extend([first, first + 1].map(|number| format!("${number}")));
                text += &format!(" with ${first} + ${} = {value}", first + 1);
                continue;
            }
            Step::Fault(tokens) => format!("the error of {}", infix(tokens, slot)),
            Step::Compute(tokens) | Step::Bound { value: tokens, .. } => infix(tokens, slot),
        };
        names.push(format!("${}", names.len() + 1));
        text += &format!(" with ${} = {added}", names.len());
    }
    text
}

fn infix(tokens: &[Token], slot: impl Fn(&Slot) -> String) -> String {
    let mut operands: Vec<String> = Vec::new();
    for token in tokens {
        let mut pop = || operands.pop().unwrap_or_default();
        let text = match token {
            Token::Push(value) => slot(value),
            Token::Unary(operator) => operator.text(&pop()),
            Token::Call(function, count) => {
                let arguments = operands.split_off(operands.len().saturating_sub(*count));
                format!("@{}({})", function.name(), arguments.join(", "))
            }
            Token::Binary(operator) => {
                let (right, left) = (pop(), pop());
                format!("({left} {} {right})", operator.symbol())
            }
        };
        operands.push(text);
    }
    operands.concat()
}
