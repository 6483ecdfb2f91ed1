//! The operators of a plan, and the order in which they are built.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Measure;
use crate::{Binary, Builtin, Comparison, Semantics, Settle, Unary, Value};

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
    /// With preferences, each level and what the best worlds cost there.
    #[serde(default)]
    pub cost: Option<NodeId>,
    pub checks: Vec<Check>,
    pub origins: Vec<Origin>,
    /// The predicates whose ground disjunctions are rows of a [`Stored::Disjuncts`] input.
    pub takes_disjunctions: Vec<Signature>,
    /// Whether checks find each overflow that is an error. Without them, one in an operator may be none,
    /// since a literal that runs later could have ruled its instance out.
    pub checks_overflow: bool,
    /// How the rules were fitted to decimals, dates and gaps. The plan serves for any rows that call for the same.
    #[serde(default)]
    pub fittings: Vec<String>,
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
    /// Under `#key`, the facts that share their key with another. They are not among the `Facts`.
    Rivals,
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

/// Rows that must not exist.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub offenders: NodeId,
    pub origin: OriginId,
    pub fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    /// Each row is one derived value that is outside its column's type.
    OutsideType,
    /// Each row is a negative weight, for which a total that was rewritten as joins needs the solver after all.
    NegativeWeight,
    /// Each row is an overflow, or with a column, the error that has this place in [`crate::NoValue::ALL`].
    Overflow,
}

/// The clause that part of a plan came from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    /// None for a clause that no file holds, and several where any of some rules may be at fault.
    pub places: Vec<Location>,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: usize,
}

impl Origin {
    /// `file:line`, for people.
    pub fn place(&self) -> String {
        let places: Vec<_> = self.places.iter().map(|Location { file, line }| format!("{file}:{line}")).collect();
        places.join(" or ")
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub operator: Operator,
    /// The name of each column, for people.
    pub columns: Vec<String>,
    /// The relation that the node computes or helps to compute, for people.
    pub label: String,
    pub subject: Subject,
    /// How many rows the compiler guessed.
    pub estimate: Option<u64>,
}

/// The part of the user's program that a generated relation works for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Predicate(String),
    Constraint,
    #[default]
    Rule,
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Subject::Predicate(name) => write!(out, "`{name}`"),
            Subject::Constraint => out.write_str("a constraint"),
            Subject::Rule => out.write_str("a rule"),
        }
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
    Join(Join),
    /// All the rows of all the inputs, repeats included.
    Union(Vec<NodeId>),
    Distinct(NodeId),
    /// Groups a set of rows by its first `group` columns.
    Aggregate {
        input: NodeId,
        group: usize,
        function: Function,
        origin: OriginId,
        /// Whether the last column is to be added to the weight, as [`Step::Split`] gives it.
        #[serde(default)]
        is_split: bool,
    },
    /// Never inside a loop.
    Window(Window),
    /// Makes one part, with the number 0, of the parts of each group. Its rows are the group's values, or its two ends.
    /// Never inside a loop.
    Combine {
        input: NodeId,
        function: Function,
        measure: Measure,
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
    /// What each cluster adds to one of [`Settle::totals`]: a group, a number for the part, and two values.
    Parts(usize),
}

impl Operator {
    /// The nodes whose rows the operator reads.
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            Self::Input(_) | Self::Unit | Self::Variable | Self::Settled { .. } | Self::Parts(_) => vec![],
            Self::Map { input, .. }
            | Self::Aggregate { input, .. }
            | Self::Combine { input, .. }
            | Self::Distinct(input)
            | Self::Result(input) => {
                vec![*input]
            }
            Self::Join(join) => join.atoms.iter().map(|atom| atom.node).collect(),
            Self::Window(window) => vec![window.groups, window.rows],
            Self::Union(inputs) => inputs.clone(),
        }
    }

    /// In a loop with these changing nodes: whether it can take a row back, and whether it can make new values.
    pub fn effects(&self, changes: impl Fn(NodeId) -> bool) -> (bool, bool) {
        match self {
            Self::Join(join) => (join.atoms.iter().any(|atom| atom.is_negated && changes(atom.node)), false),
            // Whoever reads such rows in a loop comes to no harm from one that has been bettered.
            Self::Aggregate { function, .. } if function.is_keep() => (false, false),
            Self::Aggregate { .. } | Self::Window(_) | Self::Combine { .. } => (true, true),
            Self::Map { transform, .. } => {
                (false, transform.steps.iter().any(|step| !matches!(step, Step::Filter(..))))
            }
            _ => (false, false),
        }
    }
}

/// The ways to give variables values, so that each atom is a row, each negated atom is none, and each test holds.
///
/// A [`Slot::Column`] here is a variable. Each variable is in an atom that is not negated.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Join {
    /// From two to [`MOST_JOINED`]. The first is not negated, and is the one to start from where there is a choice.
    pub atoms: Vec<JoinAtom>,
    /// Those that narrow a search most come first.
    pub tests: Vec<(Slot, Comparison, Slot)>,
    pub output: Vec<Slot>,
}

pub const MOST_JOINED: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JoinAtom {
    /// A set, if the atom is negated.
    pub node: NodeId,
    /// One for each column.
    pub variables: Vec<usize>,
    pub is_negated: bool,
}

/// For each group, an aggregate of the rows that share its key and whose position lies within its bounds.
/// The result is the group and one value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Window {
    /// A set of rows that start with the key.
    pub groups: NodeId,
    /// A set of rows: the key, a position, a weight, and whatever else tells tuples apart.
    pub rows: NodeId,
    /// How many columns the key has.
    pub key: usize,
    /// A row's position must be ordered in each of these ways against a column of the group.
    pub bounds: Vec<(Comparison, usize)>,
    pub function: Function,
    pub origin: OriginId,
}

/// What a group of rows becomes.
///
/// For an aggregate of the language, a row is the group's columns, then the length of a tuple, then the tuple.
/// A length of -1 holds no tuple: it makes an empty group known. The result is the group and one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Function {
    Count,
    Sum,
    /// Of `Min`, `Max`, `Least` and `Greatest`, a gap is the result only where there is nothing else.
    Min,
    Max,
    Average,
    /// Keeps the row whose one other column is least. A loop that only adds rows gives out each that is best so far.
    Least,
    Greatest,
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
            Function::Average => "#avg",
            Function::Least => "#keep min",
            Function::Greatest => "#keep max",
            Function::Only => "only row",
        }
    }

    pub fn is_keep(self) -> bool {
        matches!(self, Function::Least | Function::Greatest)
    }

    /// Whether its result is one of its values, and if so whether the least.
    pub fn prefers_least(self) -> Option<bool> {
        match self {
            Function::Min | Function::Least => Some(true),
            Function::Max | Function::Greatest => Some(false),
            _ => None,
        }
    }

    /// The result for no tuples.
    pub fn of_nothing(self) -> Value {
        match self.prefers_least() {
            Some(true) => Value::Sup,
            Some(false) => Value::Inf,
            None if self == Function::Average => Value::Null,
            None => Value::Int(0),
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
    /// The same, for a bound that only narrows a search. Where it fails or a time could wrap, it is `#sup`, or else `#inf`.
    Bound {
        value: Vec<Token>,
        is_upper: bool,
    },
    /// Keeps a row only if the expression is an error there, and adds that error's place in [`crate::NoValue::ALL`].
    Fault(Vec<Token>),
    /// Adds each integer between two bounds, making one row for each.
    Interval(Slot, Slot),
    /// Adds two columns whose sum is the value: its whole part and its fraction. Far more numbers are their own words
    /// in that form. Any other value is followed by zero.
    Split(Slot),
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
    /// With how many arguments.
    Call(Builtin, usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Node(NodeId),
    Loop(Loop),
    /// Runs the next pass of [`Plan::settle`]. The nodes that have its results follow it.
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
    /// Whether its rules hold those values within bounds.
    #[serde(default)]
    pub is_bounded: bool,
}

/// The most integers that one interval may hold.
pub const MOST_INTERVAL_VALUES: i128 = 10_000_000;

impl Step {
    /// How many columns it adds.
    pub fn width(&self) -> usize {
        match self {
            Step::Filter(..) => 0,
            Step::Split(_) => 2,
            _ => 1,
        }
    }
}

impl Stage {
    /// The [`Loop::all_variables`] of a loop.
    pub fn variables(&self) -> Vec<(NodeId, NodeId)> {
        if let Stage::Loop(fixpoint) = self { fixpoint.all_variables() } else { Vec::new() }
    }
}

impl Loop {
    /// With those of the loops inside it.
    pub fn all_variables(&self) -> Vec<(NodeId, NodeId)> {
        self.variables.iter().copied().chain(self.stages.iter().flat_map(Stage::variables)).collect()
    }

    /// Every node defined inside the loop, at any depth.
    pub fn members(&self) -> Vec<NodeId> {
        let of_stage = |stage: &Stage| match stage {
            Stage::Node(node) => vec![*node],
            Stage::Loop(inner) => [inner.members(), inner.results.clone()].concat(),
            Stage::Settle => vec![],
        };
        self.variables.iter().map(|pair| pair.0).chain(self.stages.iter().flat_map(of_stage)).collect()
    }

    /// Every node that the loop reads from outside.
    pub fn imports(&self, plan: &Plan) -> Vec<NodeId> {
        let inside = self.members();
        let read = inside.iter().chain(&self.results).flat_map(|&node| plan.nodes[node].operator.inputs());
        let mut known: std::collections::BTreeSet<NodeId> = inside.iter().copied().collect();
        read.chain(self.variables.iter().map(|pair| pair.1)).filter(|&node| known.insert(node)).collect()
    }
}
