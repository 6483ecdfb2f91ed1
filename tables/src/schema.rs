//! What a table is loaded into: columns and their types, whatever the format of the file.

use std::collections::BTreeSet;

use tertium_plan::Value;

/// The arguments of one predicate.
#[derive(Clone, Debug)]
pub struct Schema {
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    /// Absent where the predicate is not declared.
    pub name: Option<String>,
    pub kind: Kind,
    /// Whether the program orders its values or computes with them.
    pub is_ordered: bool,
}

#[derive(Clone, Debug, Default)]
// A plain tag, since it is tested for every cell.
#[repr(u8)]
pub enum Kind {
    /// Each cell has the type that it looks like.
    #[default]
    Any,
    Int,
    Text,
    /// Like `Any`, but each cell must be a member.
    Enumerated {
        name: String,
        members: BTreeSet<Value>,
    },
}

impl Schema {
    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    /// The declared names, if it has columns and they have names.
    pub(crate) fn names(&self) -> Option<Vec<&str>> {
        let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_deref()).collect::<Option<_>>()?;
        (!names.is_empty()).then_some(names)
    }
}
