//! Tables from Python: anything with Arrow's stream interface, or else an iterable of rows.

use std::sync::OnceLock;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, TimeUnit};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyString};
use tertium::{Date, Datum, Time, Timestamp};

use crate::calls::{Stop, misfit};
use crate::values::{Classes, boolean};

/// How many rows are read between two looks for Ctrl-C.
const STRETCH: usize = 1 << 14;

pub enum Table {
    Rows(Vec<Vec<Datum>>),
    Frame(Frame),
}

pub struct Frame {
    names: Vec<String>,
    batches: Vec<RecordBatch>,
    /// The first cell that no value can stand for. The columns end there.
    fault: OnceLock<PyErr>,
}

/// Gives a row's value. Nothing, if it is out of range.
type Reader<'a> = Box<dyn Fn(usize) -> Option<Datum> + Send + 'a>;

impl Table {
    /// The whole of a stream is read at once, since a DuckDB connection can have only one open.
    pub fn of(table: &Bound<PyAny>) -> PyResult<Table> {
        let py = table.py();
        if table.hasattr("__arrow_c_stream__")? {
            let mut reader = stream(&table.call_method0("__arrow_c_stream__")?)?;
            let names = reader.schema().fields().iter().map(|field| field.name().clone()).collect();
            let mut batches = Vec::new();
            while let Some(batch) = py.detach(|| reader.next()) {
                batches.push(batch.map_err(unreadable)?);
                py.check_signals()?;
            }
            return Ok(Table::Frame(Frame { names, batches, fault: OnceLock::new() }));
        }
        let has_other_items = table.is_instance_of::<PyString>() || table.is_instance_of::<PyDict>();
        let Some(rows) = table.try_iter().ok().filter(|_| !has_other_items) else {
            let kind = table.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "a {kind} is not a table: give a frame, or an iterable of tuples"
            )));
        };
        let classes = Classes::new(py)?;
        rows.map(|row| py.check_signals().and_then(|()| classes.row(&row?))).collect::<PyResult<_>>().map(Table::Rows)
    }
}

fn unreadable(error: arrow_schema::ArrowError) -> PyErr {
    misfit("E017", format!("cannot read the frame: {error}"), "give a table of columns, and not one series")
}

#[expect(unsafe_code, reason = "a frame can be read without a copy in no other way")]
fn stream(capsule: &Bound<PyAny>) -> PyResult<RecordBatchStreamReader> {
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by Arrow's specification, a capsule of this name points to a valid stream, which its reader may move
    // out. `from_raw` leaves a released one in its place, so the capsule's own destructor does nothing more.
    RecordBatchStreamReader::try_new(unsafe { FFI_ArrowArrayStream::from_raw(pointer.cast().as_ptr()) })
        .map_err(unreadable)
}

impl Frame {
    /// The values of each column that the predicate takes.
    pub fn columns<'a>(
        &'a self,
        relation: &'a str,
        declared: Option<Vec<&str>>,
        stop: &'a Stop,
    ) -> PyResult<Vec<impl Iterator<Item = Datum> + Send + use<'a>>> {
        let column = |pick: usize| {
            let (name, mut rows) = (&self.names[pick], 0);
            let readers = self.batches.iter().map(|batch| {
                let kind = batch.column(pick).data_type();
                let unfit = || {
                    misfit(
                        "E022",
                        format!("the column `{name}` of `{relation}` holds {kind}"),
                        "convert it, or leave it out",
                    )
                };
                Ok((reader(batch.column(pick)).ok_or_else(unfit)?, batch.num_rows()))
            });
            let cells =
                readers.collect::<PyResult<Vec<_>>>()?.into_iter().flat_map(|(reader, len)| (0..len).map(reader));
            Ok(cells.map_while(move |cell| {
                rows += 1;
                if cell.is_none() {
                    let message = format!("row {rows} of the column `{name}` of `{relation}` is out of range");
                    self.fault.get_or_init(|| misfit("E022", message, "give the column as text, or leave the row out"));
                }
                cell.filter(|_| rows % STRETCH != 0 || !stop.is_wanted())
            }))
        };
        self.picks(relation, declared)?.into_iter().map(column).collect()
    }

    /// Whether the columns were read to their ends.
    pub fn finish(self, stop: &Stop) -> PyResult<()> {
        self.fault.into_inner().map_or(Ok(()), Err)?;
        if stop.is_wanted() { stop.reach(None) } else { Ok(()) }
    }

    /// By name where the frame has all the declared ones, as in a file with a header. Otherwise by position.
    fn picks(&self, relation: &str, declared: Option<Vec<&str>>) -> PyResult<Vec<usize>> {
        // pandas passes on the numbers of a filtered frame's rows.
        let all: Vec<usize> =
            (0..self.names.len()).filter(|&at| !self.names[at].starts_with("__index_level_")).collect();
        let Some(declared) = declared else { return Ok(all) };
        let plain = |name: &str| name.trim().to_lowercase().replace([' ', '-'], "_");
        let find = |name: &&str| {
            let exact = all.iter().find(|&&at| self.names[at] == *name);
            exact.or_else(|| all.iter().find(|&&at| plain(&self.names[at]) == plain(name))).copied()
        };
        let found: Vec<_> = declared.iter().map(find).collect();
        let Some(missing) = found.iter().position(Option::is_none) else {
            return Ok(found.into_iter().flatten().collect());
        };
        if all.len() == declared.len() && found.iter().zip(&all).all(|(found, at)| found.is_none_or(|it| it == *at)) {
            return Ok(all);
        }
        let message =
            format!("the frame for `{relation}` has no column `{}`, only {}", declared[missing], self.names.join(", "));
        Err(misfit("E021", message, "rename the frame's columns, or those of the `#decl`"))
    }
}

fn primitive<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    datum: impl Fn(T::Native) -> Option<Datum> + Send + 'a,
) -> Reader<'a> {
    let values = array.as_primitive::<T>().values();
    Box::new(move |row| datum(values[row]))
}

fn integer(number: impl TryInto<i64>) -> Option<Datum> {
    number.try_into().ok().map(Datum::Int)
}

fn decimal(coefficient: i128, scale: i8) -> Option<Datum> {
    let zeros = 10_i128.checked_pow(scale.min(0).unsigned_abs().into())?;
    Datum::decimal(coefficient.checked_mul(zeros)?, scale.max(0).unsigned_abs().into())
}

/// The shortest decimal that prints it at its own width.
fn short_float(float: f32) -> Option<Datum> {
    if float.is_finite() { Datum::number(&float.to_string()) } else { Datum::float(float.into()) }
}

/// Nothing, for a type that no value can stand for.
fn reader(array: &dyn Array) -> Option<Reader<'_>> {
    let time = |micros: i64| Time::from_micros(micros).map(Datum::from);
    let moment = |micros: i64| Timestamp::from_micros(micros).map(Datum::from);
    let values: Reader = match *array.data_type() {
        DataType::Null => Box::new(|_| Some(Datum::Null)),
        DataType::Boolean => Box::new(|row| Some(boolean(array.as_boolean().value(row)))),
        DataType::Int8 => primitive::<Int8Type>(array, integer),
        DataType::Int16 => primitive::<Int16Type>(array, integer),
        DataType::Int32 => primitive::<Int32Type>(array, integer),
        DataType::Int64 => primitive::<Int64Type>(array, integer),
        DataType::UInt8 => primitive::<UInt8Type>(array, integer),
        DataType::UInt16 => primitive::<UInt16Type>(array, integer),
        DataType::UInt32 => primitive::<UInt32Type>(array, integer),
        DataType::UInt64 => primitive::<UInt64Type>(array, integer),
        DataType::Float16 => primitive::<Float16Type>(array, |half| short_float(half.to_f32())),
        DataType::Float32 => primitive::<Float32Type>(array, short_float),
        DataType::Float64 => primitive::<Float64Type>(array, Datum::float),
        DataType::Decimal32(_, scale) => primitive::<Decimal32Type>(array, move |it| decimal(it.into(), scale)),
        DataType::Decimal64(_, scale) => primitive::<Decimal64Type>(array, move |it| decimal(it.into(), scale)),
        DataType::Decimal128(_, scale) => primitive::<Decimal128Type>(array, move |it| decimal(it, scale)),
        DataType::Decimal256(_, scale) => {
            primitive::<Decimal256Type>(array, move |it| Datum::number(&format!("{it}e{}", -i32::from(scale))))
        }
        DataType::Date32 => primitive::<Date32Type>(array, |days| Date::from_days(days.into()).map(Datum::from)),
        DataType::Date64 => {
            primitive::<Date64Type>(array, |it| Date::from_days(it.div_euclid(86_400_000)).map(Datum::from))
        }
        DataType::Time32(TimeUnit::Second) => {
            primitive::<Time32SecondType>(array, move |it| time(i64::from(it) * 1_000_000))
        }
        DataType::Time32(_) => primitive::<Time32MillisecondType>(array, move |it| time(i64::from(it) * 1000)),
        DataType::Time64(TimeUnit::Microsecond) => primitive::<Time64MicrosecondType>(array, time),
        DataType::Time64(_) => primitive::<Time64NanosecondType>(array, move |it| time(it / 1000)),
        DataType::Timestamp(unit, _) => match unit {
            TimeUnit::Second => primitive::<TimestampSecondType>(array, move |it| moment(it.checked_mul(1_000_000)?)),
            TimeUnit::Millisecond => {
                primitive::<TimestampMillisecondType>(array, move |it| moment(it.checked_mul(1000)?))
            }
            TimeUnit::Microsecond => primitive::<TimestampMicrosecondType>(array, moment),
            TimeUnit::Nanosecond => primitive::<TimestampNanosecondType>(array, move |it| moment(it.div_euclid(1000))),
        },
        DataType::Utf8 => text(array.as_string::<i32>()),
        DataType::LargeUtf8 => text(array.as_string::<i64>()),
        DataType::Utf8View => text(array.as_string_view()),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let entries: Vec<_> = (0..dictionary.values().len()).map(reader(dictionary.values())?).collect();
            let keys = if entries.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
            Box::new(move |row| entries.get(*keys.get(row)?)?.clone())
        }
        _ => return None,
    };
    Some(match array.nulls() {
        Some(nulls) => Box::new(move |row| if nulls.is_null(row) { Some(Datum::Null) } else { values(row) }),
        None => values,
    })
}

fn text<'a>(array: impl arrow_array::ArrayAccessor<Item = &'a str> + 'a) -> Reader<'a> {
    Box::new(move |row| Some(array.value(row).into()))
}
