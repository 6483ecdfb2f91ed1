//! What Parquet's stored values mean.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescriptor;
use tertium_catalog::Dictionary;
use tertium_catalog::View;
use tertium_plan::{Date, Number, Time, Timestamp, Value};

use crate::cells::{Column, Datum};

#[derive(Clone, Copy)]
pub enum Meaning {
    Plain,
    Unsigned,
    /// With its scale.
    Decimal(u32),
    Date,
    Time(Unit),
    Timestamp(Unit),
    Uuid,
    Half,
    Unfit(&'static str),
}

#[derive(Clone, Copy)]
pub enum Unit {
    Millis,
    Micros,
    Nanos,
}

impl Unit {
    #[inline]
    fn micros(self, count: i64) -> i64 {
        match self {
            Unit::Millis => count.saturating_mul(1000),
            Unit::Micros => count,
            Unit::Nanos => count.div_euclid(1000),
        }
    }
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        let unit = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => Unit::Millis,
            TimeUnit::MICROS => Unit::Micros,
            TimeUnit::NANOS => Unit::Nanos,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Time(time)), _) => Meaning::Time(unit(&time.unit)),
            (Some(LogicalType::Timestamp(timestamp)), _) => Meaning::Timestamp(unit(&timestamp.unit)),
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (Some(LogicalType::Float16), _) => Meaning::Half,
            (Some(LogicalType::Geometry(_) | LogicalType::Geography(_)), _) => Meaning::Unfit("a geometry"),
            (_, Old::DECIMAL) => Meaning::Decimal(column.type_scale().unsigned_abs()),
            (_, Old::DATE) => Meaning::Date,
            (_, Old::TIME_MILLIS) => Meaning::Time(Unit::Millis),
            (_, Old::TIME_MICROS) => Meaning::Time(Unit::Micros),
            (_, Old::TIMESTAMP_MILLIS) => Meaning::Timestamp(Unit::Millis),
            (_, Old::TIMESTAMP_MICROS) => Meaning::Timestamp(Unit::Micros),
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Meaning::Unsigned,
            (_, Old::INTERVAL) => Meaning::Unfit("an interval"),
            (_, Old::BSON) => Meaning::Unfit("a BSON document"),
            _ => Meaning::Plain,
        }
    }
}

/// What a column's integers count, where each becomes a word with no further look.
#[derive(Clone, Copy)]
pub enum Counting {
    Ones,
    /// With the number of decimal places.
    Fractions(u32),
    Days,
}

impl Counting {
    /// `takes` says whether values of the same kind as one are loaded as they are.
    pub fn of(meaning: Meaning, takes: impl Fn(View) -> bool) -> Option<Self> {
        let (counting, example) = match meaning {
            Meaning::Plain => (Counting::Ones, View::Int(0)),
            Meaning::Decimal(scale @ ..=18) => {
                (Counting::Fractions(scale), Number { coefficient: 1, scale }.value().ok()?)
            }
            Meaning::Date => (Counting::Days, View::Date(Date::MIN)),
            _ => return None,
        };
        takes(example).then_some(counting)
    }

    #[inline(always)]
    pub fn word(self, count: i64, dictionary: &Dictionary) -> Option<u32> {
        match self {
            Counting::Ones => Some(dictionary.fixed(count, 0)),
            Counting::Fractions(scale) => Some(dictionary.fixed(count, scale)),
            Counting::Days => Dictionary::in_place(View::Date(Date::from_days(count)?)),
        }
    }
}

/// A value of one of Parquet's physical types.
pub trait Stored {
    /// `scratch` holds any text that has to be made.
    fn datum<'a>(&'a self, meaning: Meaning, scratch: &'a mut String) -> Datum<'a>;

    #[inline(always)]
    fn count(&self) -> Option<i64> {
        None
    }
}

#[inline]
fn decimal(coefficient: i128, scale: u32) -> Datum<'static> {
    Number { coefficient, scale }.value().map_or(Datum::TOO_LARGE, Datum::Value)
}

#[inline(always)]
fn count(count: i64, meaning: Meaning) -> Datum<'static> {
    match meaning {
        Meaning::Decimal(scale) => decimal(count.into(), scale),
        Meaning::Date => Datum::moment(Date::from_days(count).map(View::Date)),
        Meaning::Time(unit) => Datum::moment(Time::from_micros(unit.micros(count)).map(View::Time)),
        Meaning::Timestamp(unit) => Datum::moment(Timestamp::from_micros(unit.micros(count)).map(View::Timestamp)),
        _ => Datum::Value(View::Int(count)),
    }
}

impl Stored for bool {
    fn datum<'a>(&'a self, _: Meaning, _: &'a mut String) -> Datum<'a> {
        Datum::boolean(*self)
    }
}

impl Stored for i32 {
    #[inline(always)]
    fn count(&self) -> Option<i64> {
        Some((*self).into())
    }

    #[inline(always)]
    fn datum<'a>(&'a self, meaning: Meaning, _: &'a mut String) -> Datum<'a> {
        count(if matches!(meaning, Meaning::Unsigned) { self.cast_unsigned().into() } else { (*self).into() }, meaning)
    }
}

impl Stored for i64 {
    #[inline(always)]
    fn count(&self) -> Option<i64> {
        Some(*self)
    }

    #[inline(always)]
    fn datum<'a>(&'a self, meaning: Meaning, scratch: &'a mut String) -> Datum<'a> {
        match meaning {
            // As digits it can still fill a `text` column, as a hash often should.
            Meaning::Unsigned if *self < 0 => long_integer(self.cast_unsigned(), scratch),
            _ => count(*self, meaning),
        }
    }
}

#[cold]
fn long_integer(number: impl ToString, scratch: &mut String) -> Datum<'_> {
    *scratch = number.to_string();
    Datum::LongInteger(scratch)
}

/// The timestamps of Impala, Hive and Spark: nanoseconds of the day, and a Julian day.
impl Stored for Int96 {
    fn datum<'a>(&'a self, _: Meaning, _: &'a mut String) -> Datum<'a> {
        const JULIAN_EPOCH: i64 = 2_440_588;
        let &[low, high, day] = self.data() else { return Datum::moment(None) };
        let nanos = (u64::from(high) << 32 | u64::from(low)).cast_signed();
        let midnight = Date::from_days(i64::from(day) - JULIAN_EPOCH).map(|date| Timestamp::new(date, Time::MIDNIGHT));
        Datum::moment(
            midnight.and_then(|it| Timestamp::from_micros(it.micros() + nanos.div_euclid(1000))).map(View::Timestamp),
        )
    }
}

impl Stored for f32 {
    #[inline]
    fn datum<'a>(&'a self, _: Meaning, _: &'a mut String) -> Datum<'a> {
        Datum::short_float(*self)
    }
}

impl Stored for f64 {
    #[inline]
    fn datum<'a>(&'a self, _: Meaning, _: &'a mut String) -> Datum<'a> {
        Datum::float(*self)
    }
}

impl Stored for ByteArray {
    #[inline]
    fn datum<'a>(&'a self, meaning: Meaning, scratch: &'a mut String) -> Datum<'a> {
        match (meaning, self.data()) {
            (Meaning::Decimal(scale), bytes) => {
                let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
                let push = |sum: i128, &byte: &u8| Some(sum << 8 | i128::from(byte)).filter(|next| next >> 8 == sum);
                match bytes.iter().try_fold(sign, push) {
                    Some(whole) if scale == 0 && i64::try_from(whole).is_err() => long_integer(whole, scratch),
                    Some(coefficient) => decimal(coefficient, scale),
                    None => long_decimal(bytes, scale),
                }
            }
            (Meaning::Uuid, bytes) if let Ok(bytes) = bytes.try_into() => {
                *scratch = format!("{:032x}", u128::from_be_bytes(bytes));
                [20, 16, 12, 8].into_iter().for_each(|at| scratch.insert(at, '-'));
                Datum::Value(View::Text(scratch))
            }
            (Meaning::Half, &[low, high]) => {
                let half = f16::from_le_bytes([low, high]);
                let rounded = (0..5).filter_map(|digits| format!("{:.digits$e}", half.to_f64()).parse().ok());
                Datum::float({ rounded }.find(|&float| f16::from_f64(float) == half).unwrap_or(half.to_f64()))
            }
            (Meaning::Unfit(what), _) => Datum::Unfit(what),
            (_, bytes) => Datum::bytes(bytes),
        }
    }
}

/// One of more than 128 bits, as BigQuery writes.
#[cold]
fn long_decimal(bytes: &[u8], scale: u32) -> Datum<'static> {
    let digits = (bytes.len() <= 64).then(|| num_bigint::BigInt::from_signed_bytes_be(bytes));
    digits.and_then(|digits| Number::parse(&format!("{digits}e-{scale}")).ok()).map_or(Datum::TOO_LARGE, Datum::Value)
}

impl Stored for FixedLenByteArray {
    #[inline]
    fn datum<'a>(&'a self, meaning: Meaning, scratch: &'a mut String) -> Datum<'a> {
        ByteArray::datum(self, meaning, scratch)
    }
}

/// Whether the statistics show that the chunk has no value that the column needs.
pub fn is_outside(column: &Column, chunk: &ColumnChunkMetaData) -> bool {
    fn check<T: Stored>(column: &Column, meaning: Meaning, statistics: &ValueStatistics<T>) -> Option<bool> {
        let mut scratch = [String::new(), String::new()];
        let [low, high] = scratch.each_mut();
        let (least, most) = (statistics.min_opt()?.datum(meaning, low), statistics.max_opt()?.datum(meaning, high));
        let (Datum::Value(least), Datum::Value(most), needed) = (least, most, &column.wanted.needed) else {
            return None;
        };
        // Statistics say nothing of nulls, and a bound of another kind may be an error to report.
        let ends = [needed.start(), needed.end()].map(Value::view);
        let is_alike = |end: &View| {
            matches!(end, View::Inf | View::Sup)
                || end.kind() == least.kind()
                || end.number().and(least.number()).is_some()
        };
        Some(
            column.keeps(least)
                && column.keeps(most)
                && ends.iter().all(is_alike)
                && (most < ends[0] || least > ends[1]),
        )
    }
    let meaning = Meaning::of(chunk.column_descr());
    // Old writers ordered everything as if it had a sign.
    let is_signed = |statistics: &Statistics| {
        matches!(statistics, Statistics::Int32(_) | Statistics::Int64(_)) && !matches!(meaning, Meaning::Unsigned)
    };
    let outside = match chunk.statistics().filter(|it| !it.is_min_max_deprecated() || is_signed(it)) {
        Some(Statistics::Int32(statistics)) => check(column, meaning, statistics),
        Some(Statistics::Int64(statistics)) => check(column, meaning, statistics),
        Some(Statistics::Double(statistics)) => check(column, meaning, statistics),
        Some(Statistics::ByteArray(statistics)) if matches!(meaning, Meaning::Plain) => {
            check(column, meaning, statistics)
        }
        _ => None,
    };
    outside.unwrap_or(false)
}
