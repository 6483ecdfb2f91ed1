//! Arithmetic and comparison, shared so that constants fold exactly as rows evaluate.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::NoValue;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    Negate,
    Absolute,
    /// Flips every bit.
    Complement,
}

impl Unary {
    pub fn apply(self, operand: i64) -> Result<i64, NoValue> {
        match self {
            Unary::Negate => operand.checked_neg(),
            Unary::Absolute => operand.checked_abs(),
            Unary::Complement => Some(!operand),
        }
        .ok_or(NoValue::Overflow)
    }

    pub fn text(self, operand: &str) -> String {
        match self {
            Unary::Negate => format!("-{operand}"),
            Unary::Absolute => format!("|{operand}|"),
            Unary::Complement => format!("~{operand}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    BitAnd,
    BitOr,
    BitXor,
}

impl Binary {
    pub fn apply(self, left: i64, right: i64) -> Result<i64, NoValue> {
        match self {
            Binary::Divide | Binary::Remainder if right == 0 => return Err(NoValue::Undefined),
            Binary::Power if left == 0 && right < 0 => return Err(NoValue::Undefined),
            Binary::Add => left.checked_add(right),
            Binary::Subtract => left.checked_sub(right),
            Binary::Multiply => left.checked_mul(right),
            Binary::Divide => left.checked_div(right),
            Binary::Remainder => Some(left.wrapping_rem(right)),
            // As in clingo, a negative exponent gives zero.
            Binary::Power if right < 0 => Some(0),
            Binary::Power if (-1..=1).contains(&left) && right > 0 => Some(left.pow(2 - (right % 2) as u32)),
            Binary::Power => u32::try_from(right).ok().and_then(|exponent| left.checked_pow(exponent)),
            Binary::BitAnd => Some(left & right),
            Binary::BitOr => Some(left | right),
            Binary::BitXor => Some(left ^ right),
        }
        .ok_or(NoValue::Overflow)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Binary::Add => "+",
            Binary::Subtract => "-",
            Binary::Multiply => "*",
            Binary::Divide => "/",
            Binary::Remainder => "\\",
            Binary::Power => "**",
            Binary::BitAnd => "&",
            Binary::BitOr => "?",
            Binary::BitXor => "^",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::Less => ordering.is_lt(),
            Comparison::AtMost => ordering.is_le(),
            Comparison::Greater => ordering.is_gt(),
            Comparison::AtLeast => ordering.is_ge(),
        }
    }

    pub fn is_ordering(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::NotEqual)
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
            Comparison::Less => Comparison::AtLeast,
            Comparison::AtMost => Comparison::Greater,
            Comparison::Greater => Comparison::AtMost,
            Comparison::AtLeast => Comparison::Less,
        }
    }

    /// The same test with its operands exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            symmetric => symmetric,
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
        }
    }
}
