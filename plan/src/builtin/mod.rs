//! The functions that a program calls with `@`, and a few that only the compiler writes.

mod apply;
mod text;

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub use text::{MOST_TEXT_BYTES, Scratch, pattern_fault};

use crate::{Kind, KindSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Builtin {
    Div,
    Round,
    Floor,
    Ceil,
    Min,
    Max,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan2,
    Radians,
    Concat,
    Length,
    Lower,
    Upper,
    Trim,
    Substring,
    Replace,
    Levenshtein,
    /// The piece with a number. A program leaves that out, and the compiler gives it each in turn.
    Split,
    Extract,
    Contains,
    StartsWith,
    EndsWith,
    Matches,
    Text,
    Number,
    Date,
    Time,
    Timestamp,
    Year,
    Month,
    Day,
    Weekday,
    Hour,
    Minute,
    Second,
    Coalesce,
    /// How many pieces `Split` has.
    Pieces,
    /// Tests the kind of a value, even of a gap.
    Is(KindSet),
    /// -1, 0 or 1, or an error for values that cannot be ordered.
    Order,
    /// Its argument. It marks arithmetic that may round, wrap or meet a gap, and so cannot be run backwards.
    Inexact,
}

/// The functions that a program can call.
const NAMED: &[(&str, Builtin)] = &[
    ("div", Builtin::Div),
    ("round", Builtin::Round),
    ("floor", Builtin::Floor),
    ("ceil", Builtin::Ceil),
    ("min", Builtin::Min),
    ("max", Builtin::Max),
    ("sqrt", Builtin::Sqrt),
    ("exp", Builtin::Exp),
    ("ln", Builtin::Ln),
    ("sin", Builtin::Sin),
    ("cos", Builtin::Cos),
    ("tan", Builtin::Tan),
    ("asin", Builtin::Asin),
    ("acos", Builtin::Acos),
    ("atan2", Builtin::Atan2),
    ("radians", Builtin::Radians),
    ("concat", Builtin::Concat),
    ("length", Builtin::Length),
    ("lower", Builtin::Lower),
    ("upper", Builtin::Upper),
    ("trim", Builtin::Trim),
    ("substring", Builtin::Substring),
    ("replace", Builtin::Replace),
    ("levenshtein", Builtin::Levenshtein),
    ("split", Builtin::Split),
    ("extract", Builtin::Extract),
    ("contains", Builtin::Contains),
    ("starts_with", Builtin::StartsWith),
    ("ends_with", Builtin::EndsWith),
    ("matches", Builtin::Matches),
    ("text", Builtin::Text),
    ("number", Builtin::Number),
    ("date", Builtin::Date),
    ("time", Builtin::Time),
    ("timestamp", Builtin::Timestamp),
    ("year", Builtin::Year),
    ("month", Builtin::Month),
    ("day", Builtin::Day),
    ("weekday", Builtin::Weekday),
    ("hour", Builtin::Hour),
    ("minute", Builtin::Minute),
    ("second", Builtin::Second),
    ("coalesce", Builtin::Coalesce),
];

const TEXT: KindSet = KindSet::of(&[Kind::Text]);
const INT: KindSet = KindSet::of(&[Kind::Int]);
const DATED: KindSet = KindSet::of(&[Kind::Date, Kind::Timestamp]);
const TIMED: KindSet = KindSet::of(&[Kind::Time, Kind::Timestamp]);

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        NAMED.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|pair| pair.0)
    }

    pub fn name(self) -> &'static str {
        match self {
            Builtin::Pieces => "pieces",
            Builtin::Is(INT) => "is_integer",
            Builtin::Is(_) => "has_its_type",
            Builtin::Order => "order",
            _ => NAMED.iter().find(|pair| pair.1 == self).map_or("", |pair| pair.0),
        }
    }

    /// Each way to write a call's arguments. One that ends in `…` takes any number.
    pub fn forms(self) -> &'static [&'static str] {
        use Builtin::*;
        match self {
            Div | Min | Max | Levenshtein | Order => &["A, B"],
            Round => &["X", "X, Digits"],
            Atan2 => &["Y, X"],
            Concat | Coalesce => &["A, B, …"],
            Length | Lower | Upper | Trim => &["Text"],
            Substring => &["Text, From, Count"],
            Replace => &["Text, Old, New"],
            Split | Pieces => &["Text, Separator"],
            Extract | Matches => &["Text, Pattern"],
            Contains | StartsWith | EndsWith => &["Text, Part"],
            Date => &["X", "Year, Month, Day"],
            _ => &["X"],
        }
    }

    /// Whether a program may give it this many arguments.
    pub fn takes(self, arguments: usize) -> bool {
        let counts = |form: &str| -> RangeInclusive<usize> {
            if form.ends_with('…') { 1..=usize::MAX } else { form.split(',').count()..=form.split(',').count() }
        };
        self.forms().iter().any(|form| counts(form).contains(&arguments))
    }

    /// A test is written as a literal. It gives 1 where it holds.
    pub fn is_test(self) -> bool {
        matches!(self, Builtin::Contains | Builtin::StartsWith | Builtin::EndsWith | Builtin::Matches | Builtin::Is(_))
    }

    /// Whether its result is one of its arguments.
    pub fn chooses(self) -> bool {
        matches!(self, Builtin::Min | Builtin::Max | Builtin::Coalesce | Builtin::Inexact)
    }

    /// The kinds for which it can be defined in one of so many arguments, beside `#null`.
    pub fn domain(self, position: usize, arguments: usize) -> KindSet {
        use Builtin::*;
        match (self, position) {
            (Round | Substring, 1..) | (Split, 2) => INT,
            (Date, _) if arguments == 3 => INT,
            (Div | Round | Floor | Ceil | Sqrt | Exp | Ln | Sin | Cos | Tan | Asin | Acos | Atan2 | Radians, _) => {
                KindSet::NUMBERS
            }
            (Min | Max | Concat | Text | Coalesce | Is(_) | Order | Inexact, _) => KindSet::ALL,
            (Number, _) => KindSet::NUMBERS | TEXT,
            (Date | Timestamp, _) => DATED | TEXT,
            (Time, _) => TIMED | TEXT,
            (Year | Month | Day | Weekday, _) => DATED,
            (Hour | Minute | Second, _) => TIMED,
            _ => TEXT,
        }
    }

    /// What it may give for arguments of these kinds.
    pub fn result(self, arguments: &[KindSet]) -> KindSet {
        use Builtin::*;
        let all: KindSet = arguments.iter().copied().collect();
        let known = match self {
            _ if arguments.iter().any(|kinds| kinds.is_empty()) => return KindSet::EMPTY,
            Coalesce if !arguments.iter().all(|kinds| kinds.has(Kind::Null)) => return all - Kind::Null,
            Is(_) | Pieces => return INT,
            Min | Max | Coalesce | Inexact => all,
            Round if arguments.len() == 1 => INT,
            Div | Round | Sqrt | Exp | Ln | Sin | Cos | Tan | Asin | Acos | Atan2 | Radians | Number | Second => {
                KindSet::NUMBERS
            }
            Concat | Lower | Upper | Trim | Substring | Replace | Split | Extract | Text => TEXT,
            Date => Kind::Date.into(),
            Time => Kind::Time.into(),
            Timestamp => Kind::Timestamp.into(),
            _ => INT,
        };
        known | (all & Kind::Null)
    }
}
