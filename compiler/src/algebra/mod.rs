//! Datalog → relational algebra over named variables.
//!
//! This is Reiter's decomposition: `and` is intersection, `or` union, `not` difference, and `exists` projection.

mod order;
mod planner;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium_plan::{Comparison, Function, Stored};

use crate::lower::{Datalog, Form};
use crate::program::*;
use order::Sizes;

pub type NodeId = usize;

pub struct Algebra {
    pub datalog: Datalog,
    /// Groups of mutually recursive relations, each after those that it reads.
    pub strata: Vec<Vec<Relation>>,
    pub recursive: BTreeSet<Relation>,
    /// The columns of each predicate.
    names: Vec<Vec<String>>,
    /// One for each of a relation's definitions.
    pub expressions: BTreeMap<Relation, Vec<Expression>>,
}

/// Each node comes after its inputs, and the last is the result. A node may be read more than once.
pub struct Expression {
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub operation: Operation,
    pub columns: Vec<Var>,
    pub rows: f64,
    /// Whether no row can come twice.
    pub is_set: bool,
    /// Whether it can have more rows than any relation that it reads.
    pub can_grow: bool,
    /// Whether it reads the recursion that it is part of.
    pub changes: bool,
}

pub enum Operation {
    /// One row with no columns.
    Unit,
    Scan(Atom),
    /// On the variables that both sides have. The right side is the one to index.
    Join(NodeId, NodeId),
    /// The right side is a set, over some of the left side's variables.
    Difference(NodeId, NodeId),
    Select(NodeId, Expr, Comparison, Expr),
    Extend(NodeId, Var, Expr),
    Interval(NodeId, Var, Expr, Expr),
    /// Onto the node's columns.
    Project(NodeId),
    Distinct(NodeId),
    Union(Vec<NodeId>),
    /// The columns are a group and then the result. The first input lists the groups, and each other gives tuples.
    Aggregate(Function, NodeId, Vec<(Vec<Term>, NodeId)>),
}

impl Operation {
    pub fn inputs(&self) -> Vec<NodeId> {
        match *self {
            Self::Unit | Self::Scan(_) => Vec::new(),
            Self::Join(left, right) | Self::Difference(left, right) => vec![left, right],
            Self::Select(input, ..)
            | Self::Extend(input, ..)
            | Self::Interval(input, ..)
            | Self::Project(input)
            | Self::Distinct(input) => vec![input],
            Self::Union(ref inputs) => inputs.clone(),
            Self::Aggregate(_, groups, ref elements) => {
                [groups].into_iter().chain(elements.iter().map(|element| element.1)).collect()
            }
        }
    }
}

impl Expression {
    pub fn root(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }
}

impl Algebra {
    pub fn new(datalog: Datalog) -> Self {
        let (strata, mut expressions, mut sizes) =
            (datalog.all_strata(), BTreeMap::new(), Sizes::new(&datalog.program));
        for stratum in &strata {
            let mut estimates = Vec::new();
            for &relation in stratum {
                let derived = &datalog.relations[&relation];
                let planned = derived
                    .definitions
                    .iter()
                    .map(|definition| planner::plan(definition, &sizes, stratum))
                    .collect_vec();
                let rows: f64 = planned.iter().map(|expression| expression.root().rows).sum();
                estimates.push((relation, if derived.form == Form::Rare { rows * order::RARE } else { rows }));
                expressions.insert(relation, planned);
            }
            sizes.extend(estimates);
        }
        let recursive = strata.iter().filter(|stratum| datalog.is_recursive(stratum)).flatten().copied().collect();
        Algebra { names: datalog.program.column_names(), datalog, strata, recursive, expressions }
    }

    /// The names of a relation's columns: as declared, or else as its first rule has them.
    pub fn column_names(&self, relation: Relation) -> Vec<String> {
        let program = &self.datalog.program;
        if program[relation.predicate].role != Role::Helper && relation.view != View::Stored(Stored::Disjuncts) {
            return self.names[relation.predicate].clone();
        }
        let definitions = self.datalog.relations.get(&relation).into_iter().flat_map(|derived| &derived.definitions);
        let written = definitions.filter(|definition| definition.origin.is_some()).collect_vec();
        let numbered = numbered_variables(program.width(relation));
        let name = |column: usize| {
            let named =
                written.iter().find_map(|definition| Some(&definition.variables[definition.head[column].var()?]));
            named.unwrap_or(&numbered[column]).name.clone()
        };
        (0..numbered.len()).map(name).collect()
    }
}
