//! How rows describe the ground program that the joins leave open.

use serde::{Deserialize, Serialize};

use crate::{Comparison, NodeId, OriginId, Signature, Slot};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settle {
    pub predicates: Vec<OpenPredicate>,
    pub statements: Vec<Statement>,
    /// Whether the rounds of default negation must start from nothing known, because their order matters.
    pub from_first_round: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OpenPredicate {
    pub signature: Signature,
    /// The rows that are possible but not sure. Any other atom that a statement names is
    /// true if it is in the head or the positive body, and false if it is negated.
    pub open: NodeId,
    /// Whether the predicate stands for part of a query, and so has no name that users know.
    pub internal: bool,
}

/// A family of ground statements, one for each row of `instances`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statement {
    pub kind: StatementKind,
    /// A set of rows. Absent for stored disjunctions, which exist as long as they have elements.
    pub instances: Option<NodeId>,
    /// How many columns name an instance.
    pub key: usize,
    pub atoms: Vec<Pattern>,
    pub elements: Vec<Elements>,
    pub origin: OriginId,
    /// The body in the user's terms, to say which facts break a constraint.
    pub witness: Vec<Shown>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StatementKind {
    /// A disjunctive rule. An instance with no head is a constraint.
    Rule,
    /// Each head atom is optional, and the number that hold must pass each comparison.
    Choice(Vec<(Comparison, Slot)>),
    /// Part of a query: the head holds in a world exactly where one of its bodies does.
    Definition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Head,
    Positive,
    Negative,
}

/// An atom that every instance has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    pub part: Part,
    pub predicate: usize,
    pub arguments: Vec<Slot>,
}

/// Atoms of which an instance has any number. Each row is an instance's key, then the arguments.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Elements {
    pub part: Part,
    pub predicate: usize,
    pub rows: NodeId,
}

/// A literal to print. An absent argument prints as `_`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shown {
    pub is_negated: bool,
    pub name: String,
    pub arguments: Vec<Option<Slot>>,
}

impl Settle {
    /// The nodes that feed the ground program.
    pub fn inputs(&self) -> impl Iterator<Item = NodeId> + '_ {
        let statements = self.statements.iter().flat_map(|statement| {
            statement.instances.into_iter().chain(statement.elements.iter().map(|elements| elements.rows))
        });
        self.predicates.iter().map(|predicate| predicate.open).chain(statements)
    }
}

impl Statement {
    pub fn is_constraint(&self) -> bool {
        let mut parts = self.atoms.iter().map(|atom| atom.part).chain(self.elements.iter().map(|all| all.part));
        self.kind == StatementKind::Rule && parts.all(|part| part != Part::Head)
    }

    /// Whether every instance has exactly one head atom.
    pub fn has_one_head(&self) -> bool {
        self.atoms.iter().filter(|atom| atom.part == Part::Head).count() == 1
            && self.elements.iter().all(|elements| elements.part != Part::Head)
    }
}
