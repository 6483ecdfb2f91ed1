//! Values: their kinds, their order, and how they are read and written.

mod calendar;
mod kinds;
mod number;
mod print;
mod spelling;
mod sum;
mod wide;

use std::cmp::Ordering;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use calendar::{Date, MICROS_PER_SECOND, Time, Timestamp};
pub use kinds::KindSet;
pub use number::{Decimal, Number, Rounding};
pub use print::{atom_text, is_invisible, visible};
pub use spelling::DayOrder;
pub use sum::Sum;

/// One cell of a row. Values are ordered as the variants are, but numbers lie on one line. Text goes by its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Value {
    /// `#inf`, below every other value: the maximum of nothing.
    Inf,
    /// `#null`, a gap. It has a place when rows are sorted, but no ordering in a program holds of it.
    Null,
    Int(i64),
    /// Never a whole number.
    Decimal(Decimal),
    Date(Date),
    Time(Time),
    Timestamp(Timestamp),
    /// `oslo` and `"oslo"` are the same value.
    Text(Arc<str>),
    /// `#sup`, above every other value: the minimum of nothing.
    Sup,
}

/// A borrowed [`Value`], ordered alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View<'a> {
    Inf,
    Null,
    Int(i64),
    Decimal(Decimal),
    Date(Date),
    Time(Time),
    Timestamp(Timestamp),
    Text(&'a str),
    Sup,
}

/// Which variant a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Inf,
    Null,
    Int,
    Decimal,
    Date,
    Time,
    Timestamp,
    Text,
    Sup,
}

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum NoValue {
    /// Division by zero, arithmetic on text, or a call outside its domain. The instance is dropped.
    Undefined,
    /// A whole number needs more than 64 bits, or a date leaves the years 1 to 9999. This is an error.
    Overflow,
    /// `/` or `\` met a fraction. This is an error.
    Fraction,
    /// Text is past the limit. This is an error.
    TooLong,
    /// A date, a time or a timestamp was ordered against another kind. This is an error.
    Unordered,
}

impl NoValue {
    /// Each at the number of its variant.
    pub const ALL: [NoValue; 5] =
        [NoValue::Undefined, NoValue::Overflow, NoValue::Fraction, NoValue::TooLong, NoValue::Unordered];

    pub fn is_error(self) -> bool {
        self != NoValue::Undefined
    }
}

impl Kind {
    pub fn is_temporal(self) -> bool {
        matches!(self, Kind::Date | Kind::Time | Kind::Timestamp)
    }
}

impl Value {
    #[inline]
    pub fn view(&self) -> View<'_> {
        match self {
            Value::Inf => View::Inf,
            Value::Null => View::Null,
            Value::Int(number) => View::Int(*number),
            Value::Decimal(number) => View::Decimal(*number),
            Value::Date(date) => View::Date(*date),
            Value::Time(time) => View::Time(*time),
            Value::Timestamp(timestamp) => View::Timestamp(*timestamp),
            Value::Text(text) => View::Text(text),
            Value::Sup => View::Sup,
        }
    }

    pub fn kind(&self) -> Kind {
        self.view().kind()
    }
}

impl View<'_> {
    #[inline]
    pub fn kind(self) -> Kind {
        match self {
            View::Inf => Kind::Inf,
            View::Null => Kind::Null,
            View::Int(_) => Kind::Int,
            View::Decimal(_) => Kind::Decimal,
            View::Date(_) => Kind::Date,
            View::Time(_) => Kind::Time,
            View::Timestamp(_) => Kind::Timestamp,
            View::Text(_) => Kind::Text,
            View::Sup => Kind::Sup,
        }
    }

    #[inline]
    pub fn number(self) -> Option<Number> {
        match self {
            View::Int(number) => Some(number.into()),
            View::Decimal(number) => Some(number.into()),
            _ => None,
        }
    }
}

impl Ord for View<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (View::Int(left), View::Int(right)) => left.cmp(right),
            (View::Text(left), View::Text(right)) => left.cmp(right),
            (View::Date(left), View::Date(right)) => left.cmp(right),
            (View::Time(left), View::Time(right)) => left.cmp(right),
            (View::Timestamp(left), View::Timestamp(right)) => left.cmp(right),
            _ => match (self.number(), other.number()) {
                (Some(left), Some(right)) => left.compare(right),
                _ => self.kind().cmp(&other.kind()),
            },
        }
    }
}

impl PartialOrd for View<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        self.view().cmp(&other.view())
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<'a> From<&'a Value> for View<'a> {
    #[inline]
    fn from(value: &'a Value) -> Self {
        value.view()
    }
}

impl From<View<'_>> for Value {
    #[inline]
    fn from(view: View) -> Self {
        match view {
            View::Inf => Value::Inf,
            View::Null => Value::Null,
            View::Int(number) => Value::Int(number),
            View::Decimal(number) => Value::Decimal(number),
            View::Date(date) => Value::Date(date),
            View::Time(time) => Value::Time(time),
            View::Timestamp(timestamp) => Value::Timestamp(timestamp),
            View::Text(text) => text.into(),
            View::Sup => Value::Sup,
        }
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Value::Int(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::Text(text.into())
    }
}
