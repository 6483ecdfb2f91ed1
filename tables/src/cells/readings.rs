//! What a cell means under each of two spellings: `.` or `,` as the decimal mark, and the day or the month first.

use tertium_plan::{Date, DayOrder, NoValue, Number, TableOptions, Time, Timestamp, View};

use super::misfits::Misfit;
use crate::Kind;

const MARKS: [char; 2] = ['.', ','];
const ORDERS: [DayOrder; 2] = [DayOrder::DayFirst, DayOrder::MonthFirst];

pub type Readings = [Option<View<'static>>; 2];

/// How messages speak of a column's two readings.
pub struct Choice {
    pub subject: &'static str,
    pub meanings: [&'static str; 2],
    pub options: [&'static str; 2],
}

pub fn choice(kind: &Kind) -> Choice {
    match kind {
        Kind::Date | Kind::Timestamp => Choice {
            subject: "order of day and month",
            meanings: ["the day first", "the month first"],
            options: ["dates=dmy", "dates=mdy"],
        },
        _ => Choice {
            subject: "decimal mark",
            meanings: ["`.` as the decimal mark", "`,` as the decimal mark"],
            options: ["decimal=\".\"", "decimal=\",\""],
        },
    }
}

/// The reading that the options choose for a column of this type.
pub fn stated(kind: &Kind, options: &TableOptions) -> Option<usize> {
    match kind {
        Kind::Date | Kind::Timestamp => ORDERS.iter().position(|&order| Some(order) == options.dates),
        _ => MARKS.iter().position(|&mark| Some(mark) == options.decimal),
    }
}

pub fn number(text: &str) -> Result<Readings, Misfit> {
    if let Some(size) = text.strip_prefix('−').filter(|size| !size.starts_with('−')) {
        return number(&format!("-{size}"));
    }
    // Most decimals have a point that cannot set off thousands.
    let point = text.bytes().rposition(|byte| byte == b'.');
    let plain = point.filter(|point| text.len() - point != 4).and_then(|_| Number::parse(text).ok());
    if plain.is_some() {
        return Ok([plain, None]);
    }
    let numbers = MARKS.map(|mark| Number::read_with(text, mark));
    match numbers.map(Result::ok) {
        [None, None] if numbers.contains(&Err(NoValue::Overflow)) => Err(Misfit::TooLarge),
        readings => Ok(readings),
    }
}

/// Nothing, unless the type is a date, a time or a timestamp.
pub fn moment(kind: &Kind, text: &str) -> Readings {
    let read = |order| match kind {
        Kind::Time => Time::read(text).map(View::Time),
        Kind::Timestamp => Timestamp::read(text, order).map(View::Timestamp),
        Kind::Date => {
            let midnight = || Timestamp::read(text, order).filter(|moment| moment.time() == Time::MIDNIGHT);
            Date::read(text, order).or_else(|| midnight().map(Timestamp::date)).map(View::Date)
        }
        _ => None,
    };
    let has_year_first = text.as_bytes().first_chunk::<4>().is_some_and(|year| year.iter().all(u8::is_ascii_digit));
    if has_year_first || matches!(kind, Kind::Time) { [read(ORDERS[0]); 2] } else { ORDERS.map(read) }
}
