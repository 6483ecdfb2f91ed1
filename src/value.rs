//! The values that the library takes and gives.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tertium_plan::{self as plan, Date, Decimal, Kind, Number, Time, Timestamp, View};

/// One cell of a row. Values are ordered as the variants are, and text by its bytes.
///
/// A decimal, date, time, timestamp or gap appears as the text that it prints as. [`Datum`] tells them apart.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Value {
    /// `#inf`, below every other value: the maximum of nothing.
    Inf,
    /// A 64-bit integer.
    Int(i64),
    /// Text. `oslo` and `"oslo"` are the same value.
    Text(Arc<str>),
    /// `#sup`, above every other value: the minimum of nothing.
    Sup,
}

/// One cell of a row, of any kind. These are ordered as the variants are, but numbers lie on one line.
///
/// ```
/// use tertium::{Date, Datum, Program, Value};
///
/// let mut program: Program = "kept(Day, Price) :- sale(Day, Price). #show kept/2.".parse()?;
/// let sale = [Datum::from(Date::new(2024, 2, 29)), Datum::number("19.90").expect("a number")];
/// program.insert_data("sale", [sale.clone()])?;
///
/// let answers = program.run()?;
/// let kept = answers.relation("kept").expect("an output");
/// assert_eq!(kept.data()[0].tuple, sale);
/// assert_eq!(kept.rows()[0].tuple, [Value::from("2024-02-29"), Value::from("19.9")]);
/// # Ok::<(), tertium::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Datum {
    /// `#inf`, below every other value.
    Inf,
    /// `#null`, a gap. `None` converts to it.
    Null,
    /// A whole number, however it was written.
    Int(i64),
    /// Any other number.
    Decimal(Decimal),
    /// A day.
    Date(Date),
    /// A time of day.
    Time(Time),
    /// A day and a time.
    Timestamp(Timestamp),
    /// Text.
    Text(Arc<str>),
    /// `#sup`, above every other value.
    Sup,
}

impl Datum {
    /// The number that a program writes as this text, such as `-2.5` or `1e-9`.
    pub fn number(text: &str) -> Option<Datum> {
        Number::parse(text).ok().map(|view| Datum::of(view.into()))
    }

    /// `coefficient / 10^scale`, rounded to 34 digits. Nothing, if that is a whole number beyond 64 bits.
    pub fn decimal(coefficient: i128, scale: u32) -> Option<Datum> {
        Number { coefficient, scale }.value().ok().map(|view| Datum::of(view.into()))
    }

    /// The shortest decimal that prints a float, and a gap for NaN. Nothing, for a whole number beyond 64 bits.
    pub fn float(float: f64) -> Option<Datum> {
        if float.is_nan() { Some(Datum::Null) } else { Number::from_f64(float).ok().map(|view| Datum::of(view.into())) }
    }

    /// The nearest float, if this is a number.
    pub fn to_f64(&self) -> Option<f64> {
        self.view().number().map(Number::to_f64)
    }

    /// The text, if this is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Datum::Text(text) = self { Some(text) } else { None }
    }

    pub(crate) fn of(value: plan::Value) -> Datum {
        match value {
            plan::Value::Inf => Datum::Inf,
            plan::Value::Null => Datum::Null,
            plan::Value::Int(number) => Datum::Int(number),
            plan::Value::Decimal(number) => Datum::Decimal(number),
            plan::Value::Date(date) => Datum::Date(date),
            plan::Value::Time(time) => Datum::Time(time),
            plan::Value::Timestamp(timestamp) => Datum::Timestamp(timestamp),
            plan::Value::Text(text) => Datum::Text(text),
            plan::Value::Sup => Datum::Sup,
        }
    }

    pub(crate) fn view(&self) -> View<'_> {
        match self {
            Datum::Inf => View::Inf,
            Datum::Null => View::Null,
            Datum::Int(number) => View::Int(*number),
            Datum::Decimal(number) => View::Decimal(*number),
            Datum::Date(date) => View::Date(*date),
            Datum::Time(time) => View::Time(*time),
            Datum::Timestamp(timestamp) => View::Timestamp(*timestamp),
            Datum::Text(text) => View::Text(text),
            Datum::Sup => View::Sup,
        }
    }

    pub(crate) fn stored(self) -> plan::Value {
        if let Datum::Text(text) = self { plan::Value::Text(text) } else { self.view().into() }
    }
}

/// A row for the engine.
pub(crate) fn stored<V: Into<Datum>>(row: impl IntoIterator<Item = V>) -> Vec<plan::Value> {
    row.into_iter().map(|cell| cell.into().stored()).collect()
}

/// A row from the engine.
pub(crate) fn convert<V: From<Datum>>(row: Vec<plan::Value>) -> Vec<V> {
    row.into_iter().map(|value| Datum::of(value).into()).collect()
}

impl Value {
    /// The value itself, and any other that appears as it.
    pub(crate) fn readings(&self) -> Vec<View<'_>> {
        match self {
            Value::Inf => vec![View::Inf],
            Value::Int(number) => vec![View::Int(*number)],
            Value::Sup => vec![View::Sup],
            Value::Text(text) => {
                let fraction = Number::parse(text).ok().filter(|number| number.kind() == Kind::Decimal);
                let moments = [Kind::Date, Kind::Time, Kind::Timestamp].into_iter().filter_map(|kind| kind.read(text));
                let gap = (&**text == "#null").then_some(View::Null);
                let others = moments.chain(fraction).filter(|other| other.to_string() == **text).chain(gap);
                [View::Text(text)].into_iter().chain(others).collect()
            }
        }
    }
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        match value {
            Value::Inf => Datum::Inf,
            Value::Int(number) => Datum::Int(number),
            Value::Text(text) => Datum::Text(text),
            Value::Sup => Datum::Sup,
        }
    }
}

impl From<Datum> for Value {
    fn from(datum: Datum) -> Self {
        match datum {
            Datum::Inf => Value::Inf,
            Datum::Int(number) => Value::Int(number),
            Datum::Text(text) => Value::Text(text),
            Datum::Sup => Value::Sup,
            other => other.view().to_string().into(),
        }
    }
}

impl<T: Into<Datum>> From<Option<T>> for Datum {
    fn from(value: Option<T>) -> Self {
        value.map_or(Datum::Null, Into::into)
    }
}

macro_rules! conversions {
    ($target:ident: $($source:ty => $variant:ident),*) => {$(
        impl From<$source> for $target {
            fn from(value: $source) -> Self {
                $target::$variant(value.into())
            }
        }
    )*};
}

conversions!(Value: i64 => Int, &str => Text, String => Text);
conversions!(Datum: i64 => Int, &str => Text, String => Text, Decimal => Decimal);
conversions!(Datum: Date => Date, Time => Time, Timestamp => Timestamp);

impl Ord for Datum {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.view().cmp(&other.view())
    }
}

impl PartialOrd for Datum {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// Writes the value as a program would, so that it reads back as itself.
impl fmt::Display for Datum {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().stored().fmt(out)
    }
}

/// Writes the value as a program would, so that it reads back as itself.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Datum::from(self.clone()).fmt(out)
    }
}
