//! A relation as Arrow's columns. Each has the narrowest type that holds all of its values exactly.

use std::sync::Arc;

use arrow_array::builder::{LargeStringBuilder, StringBuilder};
use arrow_array::types::*;
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray, RecordBatch, StringArray};
use arrow_schema::ArrowError;
use tertium::{Datum, Relation, Table, Truth};

const MOST_DIGITS: u32 = 38;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Unknown,
    /// The most digits before the point, and after it.
    Number {
        whole: u32,
        scale: u32,
        is_decimal: bool,
    },
    Date,
    Time,
    Timestamp,
    Text,
}

impl Form {
    fn declared(name: Option<&str>) -> Form {
        match name {
            Some(name @ ("int" | "decimal")) => Form::Number { whole: 0, scale: 0, is_decimal: name == "decimal" },
            Some("date") => Form::Date,
            Some("time") => Form::Time,
            Some("timestamp") => Form::Timestamp,
            Some(_) => Form::Text,
            None => Form::Unknown,
        }
    }

    /// A column of several kinds is text.
    fn with(self, cell: &Datum) -> Form {
        let number = |coefficient: i128, scale: u32| {
            let digits = coefficient.unsigned_abs().checked_ilog10().map_or(0, |power| power + 1);
            Form::Number { whole: digits.saturating_sub(scale), scale, is_decimal: scale > 0 }
        };
        let own = match cell {
            Datum::Null => return self,
            Datum::Int(int) => number((*int).into(), 0),
            Datum::Decimal(decimal) => number(decimal.coefficient(), decimal.scale()),
            Datum::Date(_) => Form::Date,
            Datum::Time(_) => Form::Time,
            Datum::Timestamp(_) => Form::Timestamp,
            _ => Form::Text,
        };
        match (self, own) {
            (Form::Number { whole, scale, is_decimal }, Form::Number { whole: more, scale: finer, .. }) => {
                Form::Number { whole: whole.max(more), scale: scale.max(finer), is_decimal: is_decimal || finer > 0 }
            }
            _ if self == own || self == Form::Unknown => own,
            _ => Form::Text,
        }
    }
}

/// Nothing, if a cell that is no gap has no such value.
fn primitive<T: ArrowPrimitiveType>(
    cells: impl ExactSizeIterator<Item = Datum>,
    value: impl Fn(&Datum) -> Option<T::Native>,
) -> Option<PrimitiveArray<T>> {
    let mut builder = PrimitiveArray::<T>::builder(cells.len());
    for cell in cells {
        builder.append_option(if matches!(cell, Datum::Null) { None } else { Some(value(&cell)?) });
    }
    Some(builder.finish())
}

fn shared(array: impl arrow_array::Array + 'static) -> ArrayRef {
    Arc::new(array)
}

fn text(cells: impl ExactSizeIterator<Item = Datum>) -> ArrayRef {
    let mut builder = LargeStringBuilder::with_capacity(cells.len(), 8 * cells.len());
    for cell in cells {
        match cell {
            Datum::Null => builder.append_null(),
            Datum::Text(text) => builder.append_value(text),
            // `Value` has a date as its plain text.
            other => match tertium::Value::from(other) {
                tertium::Value::Text(text) => builder.append_value(text),
                other => builder.append_value(other.to_string()),
            },
        }
    }
    let (offsets, bytes, nulls) = builder.finish().into_parts();
    match i32::try_from(bytes.len()) {
        Ok(_) => {
            let narrow: Vec<i32> = offsets.iter().map(|&offset| offset as i32).collect();
            shared(StringArray::new(arrow_buffer::OffsetBuffer::new(narrow.into()), bytes, nulls))
        }
        Err(_) => shared(arrow_array::LargeStringArray::new(offsets, bytes, nulls)),
    }
}

fn column(table: &Table, column: usize, declared: Option<&str>) -> ArrayRef {
    let cells = || (0..table.len()).map(|row| table.cell(row, column));
    let of_form =
        |form| match form {
            Form::Number { is_decimal: false, .. } => {
                primitive::<Int64Type>(cells(), |cell| if let Datum::Int(int) = cell { Some(*int) } else { None })
                    .map(shared)
            }
            Form::Number { whole, scale, .. } if whole + scale <= MOST_DIGITS => {
                let count = |cell: &Datum| match cell {
                    Datum::Int(int) => Some(i128::from(*int) * 10_i128.pow(scale)),
                    Datum::Decimal(it) => Some(it.coefficient() * 10_i128.pow(scale - it.scale())),
                    _ => None,
                };
                let array = primitive::<Decimal128Type>(cells(), count)?;
                array.with_precision_and_scale(MOST_DIGITS as u8, scale as i8).ok().map(shared)
            }
            Form::Date => primitive::<Date32Type>(cells(), |it| {
                if let Datum::Date(it) = it { it.days().try_into().ok() } else { None }
            })
            .map(shared),
            Form::Time => primitive::<Time64MicrosecondType>(cells(), |it| {
                if let Datum::Time(it) = it { Some(it.micros()) } else { None }
            })
            .map(shared),
            Form::Timestamp => primitive::<TimestampMicrosecondType>(cells(), |it| {
                if let Datum::Timestamp(it) = it { Some(it.micros()) } else { None }
            })
            .map(shared),
            _ => Some(text(cells())),
        };
    // The first value nearly always tells, but for a decimal's scale.
    let form = cells()
        .find(|cell| !matches!(cell, Datum::Null))
        .into_iter()
        .fold(Form::declared(declared), |form, cell| form.with(&cell));
    let guessed = if matches!(form, Form::Number { is_decimal: true, .. }) { None } else { of_form(form) };
    guessed.or_else(|| of_form(cells().fold(form, |form, cell| form.with(&cell)))).unwrap_or_else(|| text(cells()))
}

/// Its columns and then `truth`. A name that is taken gets a `_`.
pub fn batch(relation: &Relation, table: &Table) -> Result<RecordBatch, ArrowError> {
    let mut names: Vec<String> = Vec::new();
    for column in relation.columns() {
        let longer = std::iter::successors(Some(column.clone()), |name| Some(format!("{name}_")));
        names.extend({ longer }.find(|name| name != "truth" && !names.contains(name)));
    }
    let columns = std::thread::scope(|scope| {
        let spawn = |(at, &declared)| scope.spawn(move || column(table, at, declared));
        let threads: Vec<_> = relation.types().iter().enumerate().map(spawn).collect();
        let mut truths = StringBuilder::with_capacity(table.len(), 4 * table.len());
        (0..table.len())
            .for_each(|row| truths.append_value(if table.truth(row) == Truth::True { "true" } else { "indefinite" }));
        let joined =
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        joined.chain([shared(truths.finish())]).collect::<Vec<_>>()
    });
    let named = names.into_iter().chain(["truth".to_owned()]).zip(columns);
    RecordBatch::try_from_iter_with_nullable(named.map(|(name, array)| (name, array, true)))
}
