//! What each function gives. Those of text are in [`super::text`].

use super::{Builtin, Scratch};
use crate::{Date, Kind, NoValue, Number, Rounding, Time, Timestamp, Value, View};

impl Builtin {
    pub fn apply(self, arguments: &[Value], scratch: &mut Scratch) -> Result<Value, NoValue> {
        use Builtin::*;
        let ordered = |left: &Value, right: &Value| match left.kind().is_orderable_with(right.kind()) {
            true => Ok(left.cmp(right)),
            false => Err(NoValue::Unordered),
        };
        Ok(match (self, arguments) {
            (Coalesce, _) => arguments.iter().find(|value| **value != Value::Null).cloned().unwrap_or(Value::Null),
            (Is(kinds), [value]) => Value::Int(kinds.has(value.kind()).into()),
            _ if arguments.contains(&Value::Null) => {
                if self == Pieces {
                    Value::Int(1)
                } else {
                    Value::Null
                }
            }
            (Inexact, [value]) => value.clone(),
            (Order, [left, right]) => Value::Int(ordered(left, right)? as i64),
            (Min | Max, [left, right]) => {
                if ordered(left, right)?.is_lt() == (self == Min) { left } else { right }.clone()
            }
            (Concat | Text, _) => super::text::concat(arguments)?,
            (_, [Value::Text(text), rest @ ..]) => scratch.apply(self, text, rest)?,
            (_, [first, rest @ ..]) => match first.view().number() {
                Some(number) => self.of_number(number, rest)?.into(),
                None => self.of_moment(first.view()).ok_or(NoValue::Undefined)?.into(),
            },
            _ => return Err(NoValue::Undefined),
        })
    }

    fn of_number(self, number: Number, rest: &[Value]) -> Result<View<'static>, NoValue> {
        let float = |function: fn(f64) -> f64| Number::from_computed(function(number.to_f64()));
        let other = |value: &Value| value.view().number().ok_or(NoValue::Undefined);
        match (self, rest) {
            (Builtin::Number, []) => number.value(),
            (Builtin::Div, [divisor]) => number.over(other(divisor)?),
            (Builtin::Round, []) => number.round(0, Rounding::HalfAway),
            (Builtin::Round, &[Value::Int(digits)]) => number.round(digits, Rounding::HalfAway),
            (Builtin::Floor, []) => number.round(0, Rounding::Floor),
            (Builtin::Ceil, []) => number.round(0, Rounding::Ceiling),
            (Builtin::Sqrt, []) => float(f64::sqrt),
            (Builtin::Exp, []) => float(f64::exp),
            (Builtin::Ln, []) if number.coefficient > 0 => float(f64::ln),
            (Builtin::Sin, []) => float(f64::sin),
            (Builtin::Cos, []) => float(f64::cos),
            (Builtin::Tan, []) => float(f64::tan),
            (Builtin::Asin, []) => float(f64::asin),
            (Builtin::Acos, []) => float(f64::acos),
            (Builtin::Radians, []) => float(f64::to_radians),
            (Builtin::Atan2, [x]) => Number::from_computed(number.to_f64().atan2(other(x)?.to_f64())),
            (Builtin::Date, &[Value::Int(month), Value::Int(day)]) if number.scale == 0 => {
                Date::new(number.coefficient as i64, month, day).map(View::Date).ok_or(NoValue::Undefined)
            }
            _ => Err(NoValue::Undefined),
        }
    }

    fn of_moment(self, moment: View) -> Option<View<'static>> {
        let (date, time) = match moment {
            View::Date(date) => (Some(date), None),
            View::Time(time) => (None, Some(time)),
            View::Timestamp(both) => (Some(both.date()), Some(both.time())),
            _ => return None,
        };
        Some(match self {
            Builtin::Date => View::Date(date?),
            Builtin::Time => View::Time(time?),
            Builtin::Timestamp => View::Timestamp(Timestamp::new(date?, time.unwrap_or(Time::MIDNIGHT))),
            Builtin::Year => View::Int(date?.parts()[0]),
            Builtin::Month => View::Int(date?.parts()[1]),
            Builtin::Day => View::Int(date?.parts()[2]),
            Builtin::Weekday => View::Int(date?.weekday()),
            Builtin::Hour => View::Int(time?.parts()[0]),
            Builtin::Minute => View::Int(time?.parts()[1]),
            Builtin::Second => Number::of_micros(time?.micros() % 60_000_000).value().ok()?,
            _ => return None,
        })
    }
}

impl Kind {
    /// A date, a time or a timestamp can be ordered only against its own kind, and against `#inf` and `#sup`.
    pub fn is_orderable_with(self, other: Kind) -> bool {
        let is_neutral = |kind| crate::KindSet::NEUTRAL.has(kind);
        self == other || is_neutral(self) || is_neutral(other) || !self.is_temporal() && !other.is_temporal()
    }
}
