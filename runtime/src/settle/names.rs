//! How the parts of the open ground program are referred to.

use tertium_plan::Value;

pub type AtomId = usize;
pub type InstanceId = usize;

/// An atom of one of [`tertium_plan::Settle::predicates`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroundAtom {
    pub predicate: usize,
    pub arguments: Vec<Value>,
}
