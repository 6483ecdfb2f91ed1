//! Dates, times of day and timestamps, in the Gregorian calendar from the year 1 to 9999.

use std::fmt;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

pub const MICROS_PER_SECOND: i64 = 1_000_000;
const MICROS_PER_DAY: i64 = 86_400 * MICROS_PER_SECOND;
/// The number of 1970-01-01, where 0001-01-01 is day 1.
const EPOCH: i32 = 719_163;

/// A day from 0001-01-01 to 9999-12-31.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "i64", try_from = "i64")]
pub struct Date(i32);

/// A time of day, to the microsecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "i64", try_from = "i64")]
pub struct Time(i64);

/// A date and a time of day, with no time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "i64", try_from = "i64")]
pub struct Timestamp(i64);

impl Date {
    /// 0001-01-01.
    pub const MIN: Date = Date(1 - EPOCH);
    /// 9999-12-31.
    pub const MAX: Date = Date(2_932_896);

    /// The date, if the calendar has it.
    pub fn new(year: i64, month: i64, day: i64) -> Option<Date> {
        let date = NaiveDate::from_ymd_opt(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?)?;
        Date::from_days((date.num_days_from_ce() - EPOCH).into())
    }

    /// The date this many days after 1970-01-01.
    #[inline]
    pub fn from_days(days: i64) -> Option<Date> {
        (Date::MIN.days()..=Date::MAX.days()).contains(&days).then_some(Date(days as i32))
    }

    /// The days since 1970-01-01.
    #[inline]
    pub const fn days(self) -> i64 {
        self.0 as i64
    }

    /// The year, and the month and day from 1.
    pub fn parts(self) -> [i64; 3] {
        let date = NaiveDate::from_num_days_from_ce_opt(self.0 + EPOCH).unwrap_or_default();
        [date.year().into(), date.month().into(), date.day().into()]
    }

    /// From 1 for Monday to 7 for Sunday.
    pub fn weekday(self) -> i64 {
        (self.days() + 3).rem_euclid(7) + 1
    }
}

impl Time {
    /// 00:00:00.
    pub const MIDNIGHT: Time = Time(0);

    /// The time, if a day has it.
    pub fn new(hour: i64, minute: i64, second: i64, micro: i64) -> Option<Time> {
        let parts = [(hour, 24), (minute, 60), (second, 60), (micro, MICROS_PER_SECOND)];
        let add = |sum, (part, size)| (0..size).contains(&part).then(|| sum * size + part);
        parts.into_iter().try_fold(0, add).map(Time)
    }

    /// The time this many microseconds after midnight, if that is within the day.
    #[inline]
    pub fn from_micros(micros: i64) -> Option<Time> {
        (0..MICROS_PER_DAY).contains(&micros).then_some(Time(micros))
    }

    /// The microseconds since midnight.
    #[inline]
    pub const fn micros(self) -> i64 {
        self.0
    }

    /// The hour, minute, second and microsecond.
    pub fn parts(self) -> [i64; 4] {
        let seconds = self.0 / MICROS_PER_SECOND;
        [seconds / 3600, seconds / 60 % 60, seconds % 60, self.0 % MICROS_PER_SECOND]
    }

    /// The time this many microseconds later. It wraps at midnight.
    pub fn after(self, micros: i128) -> Time {
        Time((i128::from(self.0) + micros % i128::from(MICROS_PER_DAY)).rem_euclid(MICROS_PER_DAY.into()) as i64)
    }
}

impl Timestamp {
    /// That time on that day.
    pub fn new(date: Date, time: Time) -> Timestamp {
        Timestamp(date.days() * MICROS_PER_DAY + time.0)
    }

    /// The timestamp this many microseconds after 1970-01-01T00:00:00.
    #[inline]
    pub fn from_micros(micros: i64) -> Option<Timestamp> {
        let range = Date::MIN.days() * MICROS_PER_DAY..(Date::MAX.days() + 1) * MICROS_PER_DAY;
        range.contains(&micros).then_some(Timestamp(micros))
    }

    /// The microseconds since 1970-01-01T00:00:00.
    #[inline]
    pub const fn micros(self) -> i64 {
        self.0
    }

    /// Its day.
    pub fn date(self) -> Date {
        Date(self.0.div_euclid(MICROS_PER_DAY) as i32)
    }

    /// Its time of day.
    pub fn time(self) -> Time {
        Time(self.0.rem_euclid(MICROS_PER_DAY))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [year, month, day] = self.parts();
        write!(out, "{year:04}-{month:02}-{day:02}")
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([hour, minute, second, mut fraction], mut width) = (self.parts(), 6);
        write!(out, "{hour:02}:{minute:02}:{second:02}")?;
        if fraction == 0 {
            return Ok(());
        }
        while fraction % 10 == 0 {
            (fraction, width) = (fraction / 10, width - 1);
        }
        write!(out, ".{fraction:0width$}")
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}T{}", self.date(), self.time())
    }
}

/// Stored as a count, which is checked as it is read.
macro_rules! counted {
    ($kind:ident, $count:ident, $from:ident) => {
        impl From<$kind> for i64 {
            fn from(value: $kind) -> i64 {
                value.$count()
            }
        }

        impl TryFrom<i64> for $kind {
            type Error = &'static str;

            fn try_from(count: i64) -> Result<Self, Self::Error> {
                $kind::$from(count).ok_or("outside the calendar")
            }
        }
    };
}

counted!(Date, days, from_days);
counted!(Time, micros, from_micros);
counted!(Timestamp, micros, from_micros);
