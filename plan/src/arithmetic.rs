//! Arithmetic, shared so that constants fold exactly as rows evaluate.

use serde::{Deserialize, Serialize};

use crate::{Date, Kind, KindSet, NoValue, Number, Timestamp, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    Negate,
    Absolute,
    /// Flips every bit.
    Complement,
}

impl Unary {
    pub fn apply(self, operand: View) -> Result<View<'static>, NoValue> {
        match (self, operand) {
            (_, View::Int(number)) => self.of_integer(number).map(View::Int),
            (_, View::Null) => Ok(View::Null),
            (Unary::Absolute, View::Decimal(number)) if number.coefficient() > 0 => Ok(View::Decimal(number)),
            (Unary::Negate | Unary::Absolute, View::Decimal(number)) => Number::from(number).negated().value(),
            _ => Err(NoValue::Undefined),
        }
    }

    /// What it may give for an operand of these kinds.
    pub fn result(self, operand: KindSet) -> KindSet {
        operand & (KindSet::NUMBERS | Kind::Null)
    }

    #[inline]
    pub fn of_integer(self, operand: i64) -> Result<i64, NoValue> {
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
    /// The only integer that can give the left side when it is multiplied by the right. It may not, and must be tested.
    Unscale,
}

impl Binary {
    pub fn apply(self, left: View, right: View) -> Result<View<'static>, NoValue> {
        let seconds = |micros| Number::of_micros(micros).value();
        match (self, left, right, left.number(), right.number()) {
            (_, View::Int(left), View::Int(right), ..) => self.of_integers(left, right).map(View::Int),
            (_, View::Null, ..) | (_, _, View::Null, ..) => Ok(View::Null),
            (.., Some(left), Some(right)) => self.of_fractions(left, right),
            (Binary::Add, moment, _, _, Some(step)) | (Binary::Add, _, moment, Some(step), _) => later(moment, step),
            (Binary::Subtract, moment, _, _, Some(step)) => later(moment, step.negated()),
            (Binary::Subtract, View::Date(left), View::Date(right), ..) => Ok(View::Int(left.days() - right.days())),
            (Binary::Subtract, View::Time(left), View::Time(right), ..) => seconds(left.micros() - right.micros()),
            (Binary::Subtract, View::Timestamp(left), View::Timestamp(right), ..) => {
                seconds(left.micros() - right.micros())
            }
            _ => Err(NoValue::Undefined),
        }
    }

    /// What it may give for operands of these kinds.
    pub fn result(self, left: KindSet, right: KindSet) -> KindSet {
        let of_pair = |(left, right): (Kind, Kind)| match (self, left, right) {
            (_, Kind::Null, _) | (_, _, Kind::Null) => Kind::Null.into(),
            (_, Kind::Int, Kind::Int) | (Binary::Subtract, Kind::Date, Kind::Date) => Kind::Int.into(),
            (_, Kind::Int | Kind::Decimal, Kind::Int | Kind::Decimal) => KindSet::NUMBERS,
            (Binary::Add | Binary::Subtract, moment, Kind::Int | Kind::Decimal)
            | (Binary::Add, Kind::Int | Kind::Decimal, moment) => KindSet::TEMPORAL & moment,
            (Binary::Subtract, ..) if left == right && left.is_temporal() => KindSet::NUMBERS,
            _ => KindSet::EMPTY,
        };
        left.iter().flat_map(|left| right.iter().map(move |right| (left, right))).map(of_pair).collect()
    }

    /// At least one of them is no integer.
    fn of_fractions(self, left: Number, right: Number) -> Result<View<'static>, NoValue> {
        match self {
            Binary::Add => left.plus(right),
            Binary::Subtract => left.plus(right.negated()),
            Binary::Multiply => left.times(right),
            Binary::Divide | Binary::Remainder => Err(NoValue::Fraction),
            Binary::Power if right.scale == 0 => left.power(right.coefficient as i64),
            Binary::Power if left.coefficient < 0 || left.coefficient == 0 && right.coefficient < 0 => {
                Err(NoValue::Undefined)
            }
            Binary::Power => Number::from_computed(left.to_f64().powf(right.to_f64())),
            Binary::Unscale => Ok(View::Int(0)),
            Binary::BitAnd | Binary::BitOr | Binary::BitXor => Err(NoValue::Undefined),
        }
    }

    #[inline]
    pub fn of_integers(self, left: i64, right: i64) -> Result<i64, NoValue> {
        match self {
            Binary::Divide | Binary::Remainder if right == 0 => return Err(NoValue::Undefined),
            Binary::Power if left == 0 && right < 0 => return Err(NoValue::Undefined),
            Binary::Add => left.checked_add(right),
            Binary::Subtract => left.checked_sub(right),
            Binary::Multiply => left.checked_mul(right),
            Binary::Divide | Binary::Unscale => left.checked_div(right),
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
            Binary::Divide | Binary::Unscale => "/",
            Binary::Remainder => "\\",
            Binary::Power => "**",
            Binary::BitAnd => "&",
            Binary::BitOr => "?",
            Binary::BitXor => "^",
        }
    }
}

/// A date some days later, or a time or a timestamp some seconds later.
fn later(moment: View, step: Number) -> Result<View<'static>, NoValue> {
    let sum = |start: i64, step: i128| step.checked_add(start.into())?.try_into().ok();
    let moved = match moment {
        View::Date(date) if step.scale == 0 => {
            sum(date.days(), step.coefficient).and_then(Date::from_days).map(View::Date)
        }
        View::Time(time) => step.micros().map(|micros| View::Time(time.after(micros))),
        View::Timestamp(start) => {
            step.micros().and_then(|micros| Timestamp::from_micros(sum(start.micros(), micros)?)).map(View::Timestamp)
        }
        _ => return Err(NoValue::Undefined),
    };
    moved.ok_or(NoValue::Overflow)
}
