//! The operators of a plan, and the order in which they are built.

use serde::{Deserialize, Serialize};

use crate::{Binary, Comparison, Semantics, Settle, Unary, Value};

/// An index into [`Plan::nodes`].
pub type NodeId = usize;

/// An index into [`Plan::origins`].
pub type OriginId = usize;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub semantics: Semantics,
    pub inputs: Vec<Input>,
    pub nodes: Vec<Node>,
    /// Every node once, each after those that it reads.
    pub stages: Vec<Stage>,
    pub settle: Settle,
    pub outputs: Vec<Output>,
    pub checks: Vec<Check>,
    pub origins: Vec<Origin>,
    /// The predicates whose ground disjunctions are rows of a [`Stored::Disjuncts`] input.
    pub takes_disjunctions: Vec<Signature>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Signature {
    pub name: String,
    pub arity: usize,
}

/// A kind of stored clause that reaches the dataflow as rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stored {
    /// `p(a).`
    Facts,
    /// `:- p(a).`
    Denials,
    /// The atoms of `p(a) | q(b).`, each after a number that names the disjunction.
    Disjuncts,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Input {
    pub predicate: Signature,
    pub stored: Stored,
}

impl Input {
    pub fn arity(&self) -> usize {
        self.predicate.arity + usize::from(self.stored == Stored::Disjuncts)
    }
}

/// An output relation. No row is in both nodes, or twice in one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub predicate: Signature,
    pub columns: Vec<String>,
    pub true_rows: NodeId,
    pub indefinite_rows: Option<NodeId>,
}

/// Rows that must not exist, such as derived values outside their column's type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub offenders: NodeId,
    pub origin: OriginId,
}

/// The clause that part of a plan came from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    /// `file:line`, or nothing for a clause that no file holds.
    pub place: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub operator: Operator,
    /// The name of each column, for people.
    pub columns: Vec<String>,
    /// The relation that the node computes or helps to compute, for people.
    pub label: String,
}

/// What the user calls the subject of a node's label, such as `open p` or `p[options, line 3]`.
pub fn subject(label: &str) -> String {
    let (outside, inside) = label.split_once('[').unwrap_or((label, ""));
    match (outside.rsplit(' ').next().unwrap_or_default(), inside.strip_prefix("not ")) {
        ("", Some(negated)) => format!("`{}`", negated.split(']').next().unwrap_or_default()),
        ("", None) => "a rule".to_owned(),
        ("constraint", _) if !inside.is_empty() => "a constraint".to_owned(),
        (name, _) => format!("`{name}`"),
    }
}

impl Node {
    pub fn arity(&self) -> usize {
        self.columns.len()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operator {
    /// The set of rows stored for one of [`Plan::inputs`].
    Input(usize),
    /// One row with no columns.
    Unit,
    Map {
        input: NodeId,
        transform: Transform,
    },
    /// The transform sees the left columns, then the right ones. Its steps cannot fail.
    Join {
        left: NodeId,
        right: NodeId,
        left_key: Vec<usize>,
        right_key: Vec<usize>,
        transform: Transform,
    },
    /// The left rows whose `key` columns are no row of `right`, which must be a set.
    Antijoin {
        left: NodeId,
        right: NodeId,
        key: Vec<usize>,
    },
    /// All the rows of all the inputs, repeats included.
    Union(Vec<NodeId>),
    Distinct(NodeId),
    /// Groups a set of rows by its first `group` columns.
    Aggregate {
        input: NodeId,
        group: usize,
        function: Function,
        origin: OriginId,
    },
    /// Empty in a loop's first round, and then what the round before gave it.
    Variable,
    /// The rows of a node inside a loop, once the loop has ended.
    Result(NodeId),
    /// The open rows of one of [`Settle::predicates`] that proved true, or else indefinite.
    Settled {
        predicate: usize,
        is_true: bool,
    },
}

impl Operator {
    /// The nodes whose rows the operator reads.
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            Self::Input(_) | Self::Unit | Self::Variable | Self::Settled { .. } => vec![],
            Self::Map { input, .. } | Self::Aggregate { input, .. } | Self::Distinct(input) | Self::Result(input) => {
                vec![*input]
            }
            Self::Join { left, right, .. } | Self::Antijoin { left, right, .. } => vec![*left, *right],
            Self::Union(inputs) => inputs.clone(),
        }
    }
}

/// What a group of rows becomes.
///
/// For all but `Only`, a row is the group's columns, then the length of a tuple, then the tuple.
/// A length of -1 holds no tuple: it makes an empty group known. The result is the group and one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
    /// Keeps a row that is alone in its group.
    Only,
}

impl Function {
    pub fn name(self) -> &'static str {
        match self {
            Function::Count => "#count",
            Function::Sum => "#sum",
            Function::Min => "#min",
            Function::Max => "#max",
            Function::Only => "only row",
        }
    }
}

/// Runs steps on a row, each of which drops it or adds a column, and then picks the output columns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Transform {
    pub steps: Vec<Step>,
    pub output: Vec<Slot>,
    /// The clause to blame for arithmetic that fails. Absent where no step can.
    pub origin: Option<OriginId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Filter(Slot, Comparison, Slot),
    /// Adds the value of an expression in postfix order.
    Compute(Vec<Token>),
    /// Adds each integer between two bounds, making one row for each.
    Interval(Slot, Slot),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Slot {
    Column(usize),
    Constant(Value),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Token {
    Push(Slot),
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Node(NodeId),
    Loop(Loop),
    /// Runs [`Plan::settle`], which every [`Operator::Settled`] node follows.
    Settle,
}

/// A fixpoint. Loops nest two deep at most: recursion inside recursion through `not`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loop {
    /// Each [`Operator::Variable`] of the loop, with the node that gives it its next value.
    pub variables: Vec<(NodeId, NodeId)>,
    pub stages: Vec<Stage>,
    /// The [`Operator::Result`] nodes by which rows leave.
    pub results: Vec<NodeId>,
    /// Whether no operator in the loop ever takes a row back.
    pub only_adds: bool,
    /// Whether arithmetic in the loop makes new values, so that it might never end.
    pub invents_values: bool,
}

/// The most integers that one interval may hold.
pub const MOST_INTERVAL_VALUES: i128 = 10_000_000;
