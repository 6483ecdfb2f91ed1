//! One expression → operators. Selections and projections are fused into the join or map before them.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_plan::{Comparison, Function, Join, JoinAtom, NodeId, Operator, Slot, Step, Token, Transform, Value};

use super::Emitter;
use crate::algebra::{self, Expression, Operation};
use crate::lower::Definition;
use crate::program::{Atom, Expr, Term, Var};

/// Rows that some steps have yet to be run on.
#[derive(Clone)]
struct Pending {
    source: Source,
    /// The names of the source's columns, and of those that the steps add.
    names: Vec<String>,
    steps: Vec<Step>,
    slots: BTreeMap<Var, Slot>,
}

#[derive(Clone)]
enum Source {
    Node(NodeId),
    Join(Vec<JoinAtom>),
}

/// A node, and the column that holds each variable.
type Placed = (NodeId, BTreeMap<Var, usize>);

struct Builder<'e, 'a> {
    emitter: &'e mut Emitter<'a>,
    definition: &'e Definition,
    nodes: &'e [algebra::Node],
    done: Vec<Pending>,
}

impl Emitter<'_> {
    pub(super) fn expression(&mut self, definition: &Definition, expression: &Expression, names: &[String]) -> NodeId {
        let mut builder = Builder { emitter: self, definition, nodes: &expression.nodes, done: Vec::new() };
        for node in &expression.nodes {
            let pending = builder.operation(node);
            builder.done.push(pending);
        }
        builder.finish(expression.nodes.len() - 1, &definition.head, names.to_vec())
    }
}

impl Pending {
    fn slot(&self, term: &Term) -> Slot {
        match term {
            Term::Var(var) => self.slots[var].clone(),
            Term::Const(value) => Slot::Constant(value.clone()),
        }
    }

    fn tokens(&self, expr: &Expr) -> Vec<Token> {
        match expr {
            Expr::Term(term) => vec![Token::Push(self.slot(term))],
            Expr::Unary(operator, operand) => [self.tokens(operand), vec![Token::Unary(*operator)]].concat(),
            Expr::Binary(operator, both) => {
                [self.tokens(&both[0]), self.tokens(&both[1]), vec![Token::Binary(*operator)]].concat()
            }
        }
    }

    fn add_column(&mut self, step: Step) -> Slot {
        self.steps.push(step);
        self.names.push(String::new());
        Slot::Column(self.names.len() - 1)
    }

    fn value(&mut self, expr: &Expr) -> Slot {
        match expr.term() {
            Some(term) => self.slot(term),
            None => self.add_column(Step::Compute(self.tokens(expr))),
        }
    }
}

impl Builder<'_, '_> {
    fn names(&self, vars: &[Var]) -> Vec<String> {
        vars.iter().map(|&var| self.definition.variables[var].name.clone()).collect()
    }

    fn start(&self, (node, columns): Placed) -> Pending {
        let slots = columns.into_iter().map(|(var, column)| (var, Slot::Column(column))).collect();
        Pending {
            source: Source::Node(node),
            names: self.emitter.plan.nodes[node].columns.clone(),
            steps: Vec::new(),
            slots,
        }
    }

    fn origin(&mut self) -> usize {
        self.emitter.origin(&self.definition.origin.as_deref().cloned().unwrap_or_default())
    }

    /// Builds the operator that gives an algebra node's rows as these terms.
    fn finish(&mut self, input: algebra::NodeId, terms: &[Term], names: Vec<String>) -> NodeId {
        let Pending { source, steps, names: before, .. } = self.done[input].clone();
        let output = terms.iter().map(|term| self.done[input].slot(term)).collect_vec();
        let can_fail = steps.iter().any(|step| !matches!(step, Step::Filter(..)));
        let is_identity = steps.is_empty() && output.iter().cloned().eq((0..before.len()).map(Slot::Column));
        let transform = Transform { steps, output, origin: can_fail.then(|| self.origin()) };
        match source {
            Source::Node(node) if is_identity => node,
            Source::Node(input) => self.emitter.node(Operator::Map { input, transform }, names),
            Source::Join(atoms) => {
                let test =
                    |step| if let Step::Filter(left, test, right) = step { Some((left, test, right)) } else { None };
                let tests = transform.steps.into_iter().filter_map(test).collect();
                self.emitter.node(Operator::Join(Join { atoms, tests, output: transform.output }), names)
            }
        }
    }

    /// The rows in exactly these columns.
    fn shaped(&mut self, input: algebra::NodeId, vars: &[Var]) -> Placed {
        (
            self.finish(input, &crate::program::terms(vars.iter().copied()), self.names(vars)),
            vars.iter().copied().zip(0..).collect(),
        )
    }

    /// The rows in any columns. Reading a node as it is lets several joins share one index of it.
    fn placed(&mut self, input: algebra::NodeId) -> Placed {
        let (pending, vars) = (&self.done[input], &self.nodes[input].columns);
        let column =
            |var: &Var| if let Slot::Column(column) = pending.slots[var] { Some((*var, column)) } else { None };
        match (&pending.source, vars.iter().map(column).collect::<Option<BTreeMap<_, _>>>()) {
            (&Source::Node(node), Some(columns))
                if pending.steps.is_empty() && pending.names.len() <= vars.len() + 1 =>
            {
                (node, columns)
            }
            _ => self.shaped(input, vars),
        }
    }

    /// The rows so far, ready for arithmetic, which a join cannot do.
    fn for_arithmetic(&mut self, input: algebra::NodeId, sides: &[&Expr], always: bool) -> Pending {
        if matches!(self.done[input].source, Source::Join(..))
            && (always || sides.iter().any(|side| side.term().is_none()))
        {
            let placed = self.placed(input);
            return self.start(placed);
        }
        self.done[input].clone()
    }

    fn operation(&mut self, node: &algebra::Node) -> Pending {
        let in_order = |built| (built, node.columns.iter().copied().zip(0..).collect());
        let names = self.names(&node.columns);
        let placed = match node.operation {
            Operation::Scan(ref atom) => return self.scan(atom),
            Operation::Join(left, right) => return self.join(left, right),
            Operation::Project(input) => return self.done[input].clone(),
            Operation::Select(input, ref left, comparison, ref right) => {
                let mut pending = self.for_arithmetic(input, &[left, right], false);
                let filter = Step::Filter(pending.value(left), comparison, pending.value(right));
                pending.steps.push(filter);
                return pending;
            }
            Operation::Extend(input, var, ref value) => {
                let mut pending = self.for_arithmetic(input, &[value], false);
                let slot = pending.value(value);
                pending.slots.insert(var, slot);
                return pending;
            }
            Operation::Interval(input, var, ref low, ref high) => {
                let mut pending = self.for_arithmetic(input, &[], true);
                let interval = Step::Interval(pending.value(low), pending.value(high));
                let slot = pending.add_column(interval);
                pending.slots.insert(var, slot);
                return pending;
            }
            Operation::Unit => in_order(self.emitter.node(Operator::Unit, names)),
            Operation::Difference(left, right) => {
                let (right_vars, (left, columns)) = (&self.nodes[right].columns, self.placed(left));
                let right = self.shaped(right, right_vars).0;
                let all = 0..self.emitter.plan.nodes[left].arity();
                let atoms = vec![
                    JoinAtom { node: left, variables: all.clone().collect(), is_negated: false },
                    JoinAtom {
                        node: right,
                        variables: right_vars.iter().map(|var| columns[var]).collect(),
                        is_negated: true,
                    },
                ];
                let antijoin =
                    Operator::Join(Join { atoms, tests: Vec::new(), output: all.map(Slot::Column).collect() });
                (self.emitter.node(antijoin, self.emitter.plan.nodes[left].columns.clone()), columns)
            }
            Operation::Distinct(input) => {
                let input = self.shaped(input, &node.columns).0;
                in_order(self.emitter.node(Operator::Distinct(input), names))
            }
            Operation::Union(ref inputs) => {
                let parts = inputs.iter().map(|&input| self.shaped(input, &node.columns).0).collect();
                in_order(self.emitter.union(parts, &names))
            }
            Operation::Aggregate(function, groups, ref elements) => {
                in_order(self.aggregate(function, groups, elements, names))
            }
        };
        self.start(placed)
    }

    fn scan(&mut self, atom: &Atom) -> Pending {
        let node = self.emitter.relation(atom.relation);
        let mut pending = self.start((node, BTreeMap::new()));
        for (column, term) in atom.arguments.iter().enumerate() {
            match term {
                Term::Var(var) if !pending.slots.contains_key(var) => {
                    drop(pending.slots.insert(*var, Slot::Column(column)))
                }
                _ => pending.steps.push(Step::Filter(Slot::Column(column), Comparison::Equal, pending.slot(term))),
            }
        }
        pending
    }

    fn join(&mut self, left: algebra::NodeId, right: algebra::NodeId) -> Pending {
        let ((left, left_columns), (right, right_columns)) = (self.placed(left), self.placed(right));
        let shared = right_columns.iter().filter_map(|(var, &column)| Some((column, *left_columns.get(var)?)));
        let shared: BTreeMap<usize, usize> = shared.collect();
        let [left_names, right_names] = [left, right].map(|node| self.emitter.plan.nodes[node].columns.clone());
        let columns =
            right_columns.into_iter().map(|(var, column)| (var, left_names.len() + column)).chain(left_columns);
        let slots = columns.map(|(var, column)| (var, Slot::Column(column))).collect();
        Pending {
            source: Source::Join(vec![
                JoinAtom { node: left, variables: (0..left_names.len()).collect(), is_negated: false },
                JoinAtom {
                    node: right,
                    variables: (0..right_names.len())
                        .map(|at| *shared.get(&at).unwrap_or(&(left_names.len() + at)))
                        .collect(),
                    is_negated: false,
                },
            ]),
            names: [left_names, right_names].concat(),
            steps: Vec::new(),
            slots,
        }
    }

    fn aggregate(
        &mut self,
        function: Function,
        groups: algebra::NodeId,
        elements: &[(Vec<Term>, algebra::NodeId)],
        names: Vec<String>,
    ) -> NodeId {
        let group = &self.nodes[groups].columns;
        let longest = elements.iter().map(|element| element.0.len()).max().unwrap_or(0).max(1);
        let mut row_names = self.names(group);
        row_names
            .extend(["length".to_owned()].into_iter().chain((1..=longest).map(|position| format!("term{position}"))));
        let tuples = elements.iter().map(|(tuple, input)| (tuple.len() as i64, &tuple[..], *input));
        let mut parts = Vec::new();
        for (length, tuple, input) in tuples.chain([(-1, &[][..], groups)]) {
            let number = |number| Term::Const(Value::Int(number));
            let mut terms =
                [crate::program::terms(group.iter().copied()), vec![number(length)], tuple.to_vec()].concat();
            terms.resize(row_names.len(), number(0));
            parts.push(self.finish(input, &terms, row_names.clone()));
        }
        let rows = self.emitter.union(parts, &row_names);
        let (input, origin) = (self.emitter.node(Operator::Distinct(rows), row_names), self.origin());
        self.emitter.node(Operator::Aggregate { input, group: group.len(), function, origin }, names)
    }
}
