//! Comparisons. No ordering holds of `#null`, so the opposite of an ordering is not the reverse ordering.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    NotLess,
    NotAtMost,
    NotGreater,
    NotAtLeast,
}

impl Comparison {
    #[inline]
    pub fn holds(self, left: View, right: View) -> bool {
        match (left, right) {
            (View::Null, _) | (_, View::Null) if !self.is_equality() => !self.is_ordering(),
            _ => self.accepts(left.cmp(&right)),
        }
    }

    /// Whether it holds of values in this order, neither of which is a gap.
    #[inline]
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::Less | Comparison::NotAtLeast => ordering.is_lt(),
            Comparison::AtMost | Comparison::NotGreater => ordering.is_le(),
            Comparison::Greater | Comparison::NotAtMost => ordering.is_gt(),
            Comparison::AtLeast | Comparison::NotLess => ordering.is_ge(),
        }
    }

    /// `=` or `!=`.
    #[inline]
    pub fn is_equality(self) -> bool {
        matches!(self, Comparison::Equal | Comparison::NotEqual)
    }

    /// `<`, `<=`, `>` or `>=`.
    #[inline]
    pub fn is_ordering(self) -> bool {
        matches!(self, Comparison::Less | Comparison::AtMost | Comparison::Greater | Comparison::AtLeast)
    }

    /// Whether the right side is above the left: `<` or `<=`.
    pub fn is_upper_bound(self) -> bool {
        matches!(self, Comparison::Less | Comparison::AtMost)
    }

    /// The comparison that holds exactly where this one fails.
    pub fn negated(self) -> Self {
        match self {
            Comparison::Equal => Comparison::NotEqual,
            Comparison::NotEqual => Comparison::Equal,
            Comparison::Less => Comparison::NotLess,
            Comparison::AtMost => Comparison::NotAtMost,
            Comparison::Greater => Comparison::NotGreater,
            Comparison::AtLeast => Comparison::NotAtLeast,
            Comparison::NotLess => Comparison::Less,
            Comparison::NotAtMost => Comparison::AtMost,
            Comparison::NotGreater => Comparison::Greater,
            Comparison::NotAtLeast => Comparison::AtLeast,
        }
    }

    /// The same test for values that are no gaps, which a search can use.
    pub fn without_gaps(self) -> Self {
        match self {
            Comparison::NotLess => Comparison::AtLeast,
            Comparison::NotAtMost => Comparison::Greater,
            Comparison::NotGreater => Comparison::AtMost,
            Comparison::NotAtLeast => Comparison::Less,
            other => other,
        }
    }

    /// The same test with its operands exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            Comparison::Equal | Comparison::NotEqual => self,
            _ => self.negated().mirrored().negated(),
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
            Comparison::NotLess => "not <",
            Comparison::NotAtMost => "not <=",
            Comparison::NotGreater => "not >",
            Comparison::NotAtLeast => "not >=",
        }
    }
}
