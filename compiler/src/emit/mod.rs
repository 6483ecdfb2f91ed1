//! Algebra → a dataflow plan. Equal operators are built once, and each in the outermost loop that can hold it.

mod bounded;
mod expressions;
mod loops;
mod passes;
mod settle;
mod steps;

use std::collections::BTreeMap;

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_plan::{
    Check, Fault, Function, Input, Node, NodeId, Operator, Origin, OriginId, Output, Plan, Settle, Slot, Stage,
    Transform,
};

pub use steps::transform;

use crate::Options;
use crate::algebra::Algebra;
use crate::lower::{Definition, Form, Sought};
use crate::program::{Relation, View};
use passes::Passes;

struct Emitter<'a> {
    algebra: &'a Algebra,
    plan: Plan,
    /// How many loops are around each node.
    depths: Vec<usize>,
    /// The stages so far of the whole plan, and of each loop that is being built.
    open_stages: Vec<Vec<Stage>>,
    built: HashMap<(Operator, usize), NodeId>,
    origins: HashMap<Origin, OriginId>,
    relations: BTreeMap<Relation, NodeId>,
    /// The relations that read each one. `None` stands for the plan's consumers, which read its roots.
    readers: BTreeMap<Relation, Vec<Option<Relation>>>,
    /// The relation that new nodes help to compute.
    building: Option<Relation>,
    /// The rows that new nodes are guessed to have.
    estimate: Option<f64>,
}

pub fn emit(algebra: &Algebra, options: &Options) -> Plan {
    let datalog = &algebra.datalog;
    let plan = Plan {
        semantics: options.semantics,
        inputs: Vec::new(),
        nodes: Vec::new(),
        stages: Vec::new(),
        settle: Settle::default(),
        outputs: Vec::new(),
        cost: None,
        checks: Vec::new(),
        origins: Vec::new(),
        takes_disjunctions: Vec::new(),
        checks_overflow: options.checks_overflow,
        fittings: Vec::new(),
    };
    let reads =
        datalog.relations.iter().flat_map(|(&reader, derived)| derived.reads().map(move |read| (read, Some(reader))));
    let readers =
        reads.chain(datalog.roots().into_iter().map(|root| (root, None))).into_group_map().into_iter().collect();
    let (built, origins, relations) = Default::default();
    let mut emitter = Emitter {
        algebra,
        plan,
        depths: Vec::new(),
        open_stages: vec![Vec::new()],
        built,
        origins,
        relations,
        readers,
        building: None,
        estimate: None,
    };

    let passes = Passes::new(algebra);
    for pass in 0..=passes.count {
        algebra
            .strata
            .iter()
            .filter(|stratum| passes.before(stratum[0]) == pass)
            .for_each(|stratum| emitter.stratum(stratum));
        if pass < passes.count {
            emitter.settle(&passes, pass);
        }
    }
    emitter.finish()
}

impl Emitter<'_> {
    fn finish(mut self) -> Plan {
        let datalog = &self.algebra.datalog;
        for &(true_rows, indefinite_rows) in &datalog.outputs {
            let predicate = true_rows.predicate;
            let output = Output {
                predicate: datalog.program[predicate].signature.clone(),
                columns: self.algebra.column_names(true_rows),
                true_rows: self.relation(true_rows),
                indefinite_rows: indefinite_rows.map(|rows| self.relation(rows)),
            };
            self.plan.outputs.push(output);
        }
        self.plan.cost = datalog.cost.map(|cost| self.relation(cost));
        for check in &datalog.checks {
            let (rows, origin) = (self.relation(check.rows), self.origin(&check.origin));
            let (offenders, fault) = match &check.sought {
                Sought::OutsideType => (rows, Fault::OutsideType),
                Sought::NegativeWeight => (rows, Fault::NegativeWeight),
                Sought::Overflow(None) => (rows, Fault::Overflow),
                Sought::Overflow(Some(value)) => (self.overflowing(rows, value), Fault::Overflow),
            };
            self.plan.checks.push(Check { offenders, origin, fault });
        }
        Plan { stages: self.open_stages.remove(0), ..self.plan }
    }

    fn origin(&mut self, origin: &Origin) -> OriginId {
        *self.origins.entry(origin.clone()).or_insert_with(|| {
            self.plan.origins.push(origin.clone());
            self.plan.origins.len() - 1
        })
    }

    fn origin_of(&mut self, definition: &Definition) -> OriginId {
        self.origin(&definition.origin.as_deref().cloned().unwrap_or_default())
    }

    fn push(&mut self, operator: Operator, columns: Vec<String>, depth: usize) -> NodeId {
        let datalog = &self.algebra.datalog;
        let label = self.building.map(|relation| datalog.program.relation_name(relation)).unwrap_or_default();
        let subject = self.building.map(|relation| datalog.subject(relation.predicate)).unwrap_or_default();
        let is_guessed = !matches!(
            operator,
            Operator::Input(_) | Operator::Settled { .. } | Operator::Parts(_) | Operator::Variable
        );
        let estimate = self.estimate.filter(|_| is_guessed).map(|rows| rows as u64);
        self.plan.nodes.push(Node { operator, columns, label, subject, estimate });
        self.depths.push(depth);
        self.depths.len() - 1
    }

    fn node(&mut self, operator: Operator, columns: Vec<String>) -> NodeId {
        let key = (operator, columns.len());
        if let Some(&known) = self.built.get(&key) {
            return known;
        }
        let depth = key.0.inputs().into_iter().map(|input| self.depths[input]).max().unwrap_or(0);
        let node = self.push(key.0.clone(), columns, depth);
        self.open_stages[depth].push(Stage::Node(node));
        self.built.insert(key, node);
        node
    }

    /// The node of a relation that has been built, or of a source.
    fn relation(&mut self, relation: Relation) -> NodeId {
        if let Some(&node) = self.relations.get(&relation) {
            return node;
        }
        let datalog = &self.algebra.datalog;
        let operator = match relation.view {
            View::Stored(stored) => {
                let input = Input { predicate: datalog.program[relation.predicate].signature.clone(), stored };
                // A stand-in shares its predicate's inputs.
                let known = self.plan.inputs.iter().position(|other| *other == input);
                self.plan.inputs.extend(known.is_none().then_some(input));
                Operator::Input(known.unwrap_or(self.plan.inputs.len() - 1))
            }
            View::Settled { is_true } => {
                Operator::Settled { predicate: self.solved_index(relation.predicate), is_true }
            }
            View::Parts => Operator::Parts(datalog.totals.partition_point(|total| total.0 < relation.predicate)),
            _ => unreachable!("each relation is built before those that read it"),
        };
        let reader = self.building.replace(relation);
        let node = self.node(operator, self.algebra.column_names(relation));
        self.building = reader;
        *self.relations.entry(relation).or_insert(node)
    }

    /// Builds a relation from its definitions. A loop's variable must be made a set even where it is one, to end the loop.
    fn build(&mut self, relation: Relation, is_variable: bool) {
        let algebra = self.algebra;
        let (derived, expressions) = (&algebra.datalog.relations[&relation], &algebra.expressions[&relation]);
        self.building = Some(relation);
        let columns = algebra.column_names(relation);
        let parts = derived
            .definitions
            .iter()
            .zip(expressions)
            .map(|(definition, expression)| self.expression(definition, expression, &columns))
            .collect_vec();
        // Rows that no `distinct` counts could pass the row limit unseen.
        let is_set = derived.form == Form::Disjoint
            || expressions.len() <= 1 && expressions.iter().all(|one| one.root().is_set && !one.root().can_grow);
        self.estimate = Some(expressions.iter().map(|expression| expression.root().estimate.rows).sum());
        let mut node = self.union(parts, &columns);
        self.estimate = Some(algebra.estimates[&relation].rows);
        // In a loop, the rows that have been best so far must count against the row limit.
        let mut needs_distinct = is_variable || !is_set;
        if let Form::Best(column, function) = derived.form {
            (node, needs_distinct) =
                (self.best(node, column, function, &columns), self.depths[node] > 0 || is_variable);
        }
        if needs_distinct {
            node = self.node(Operator::Distinct(node), columns.clone());
        }
        if let (Form::Only(group), Some(first)) = (derived.form, derived.definitions.first()) {
            let origin = self.origin_of(first);
            node = self.node(
                Operator::Aggregate { input: node, group, function: Function::Only, origin, is_split: false },
                columns.clone(),
            );
        }
        if let (Form::Combined(function, measure), Some(first)) = (derived.form, derived.definitions.first()) {
            let origin = self.origin_of(first);
            node = self.node(Operator::Combine { input: node, function, measure, origin }, columns);
        }
        self.relations.insert(relation, node);
    }

    /// The operator wants the column that it compares last.
    fn best(&mut self, rows: NodeId, column: usize, function: Function, columns: &[String]) -> NodeId {
        let (group, origin) = (columns.len() - 1, self.origin(&Origin::default()));
        let exchanged = |at: usize| {
            if at == column {
                group
            } else if at == group {
                column
            } else {
                at
            }
        };
        let inner = (0..=group).map(|at| columns[exchanged(at)].clone()).collect_vec();
        let exchange = |this: &mut Self, input: NodeId, names: &[String]| {
            let transform =
                Transform { output: (0..=group).map(exchanged).map(Slot::Column).collect(), ..Transform::default() };
            if column == group { input } else { this.node(Operator::Map { input, transform }, names.to_vec()) }
        };
        let input = exchange(self, rows, &inner);
        let best = self.node(Operator::Aggregate { input, group, function, origin, is_split: false }, inner);
        exchange(self, best, columns)
    }

    fn union(&mut self, parts: Vec<NodeId>, columns: &[String]) -> NodeId {
        if let [only] = parts[..] { only } else { self.node(Operator::Union(parts), columns.to_vec()) }
    }
}
