//! The errors for cells that do not fit their columns.

use std::borrow::Cow;

use tertium_diagnostics::{Code, nearest};
use tertium_plan::{Value, View};

use super::readings::choice;
use super::{Column, is_moment};
use crate::Kind;
use crate::finding::{Finding, shown};
use crate::records::trim;

pub enum Misfit {
    /// It is not of the column's type in any spelling.
    Type,
    /// It would be, but for the option that states the spelling.
    OtherSpelling,
    Fraction,
    TooLarge,
    Null,
    /// No value can stand for it, and its text says what it is.
    Unfit,
    /// It is this value, which is no member of the enumerated type.
    Outside(Value),
}

/// Without the quotes that a program would give it.
pub fn plain(cell: View<'_>) -> Cow<'_, str> {
    if let View::Text(text) = cell { trim(text).into() } else { cell.to_string().into() }
}

impl Misfit {
    #[cold]
    pub fn error(self, table: &str, column: &Column, cell: View, at: usize) -> Finding {
        const INVALID: &str = "give `#input` the option [invalid=missing]";
        const GAP: &str = "put `?` after the column's type in `#decl` to load it as #null, \
                           or give `#input` the option [missing=\"\"] to skip such rows";
        let (label, kind, text) = (&column.label, &column.wanted.kind, plain(cell));
        let (subject, wanted) = (format!("{} in {label}", shown(&text)), described(kind));
        let (message, help) = match self {
            Misfit::Outside(value) => return outside(table, column, &value, at),
            Misfit::Null => (format!("the cell in {label} has no value, but must be {wanted}"), GAP.to_owned()),
            Misfit::Type if text.is_empty() => {
                (format!("the cell in {label} is empty, but must be {wanted}"), GAP.to_owned())
            }
            Misfit::Unfit => {
                (format!("the cell in {label} holds {text}"), format!("leave the column out, or {INVALID}"))
            }
            Misfit::TooLarge => {
                (format!("{subject} is too large for a 64-bit integer"), "declare the column as `text`".to_owned())
            }
            Misfit::Fraction => (format!("{subject} is not an integer"), "declare the column as `decimal`".to_owned()),
            Misfit::OtherSpelling => {
                let option = choice(kind).options[column.stated.unwrap_or_default()];
                (
                    format!("{subject} is not {wanted} under [{option}]"),
                    format!("correct the cell or the option, or {INVALID}"),
                )
            }
            Misfit::Type => {
                let has_time = matches!(cell, View::Timestamp(_)) || is_moment(&Kind::Timestamp, &text);
                let correct = match kind {
                    Kind::Date | Kind::Time if has_time => "declare the column as `timestamp`",
                    Kind::Date | Kind::Timestamp if text.starts_with(|first: char| first.is_ascii_digit()) => {
                        "write a day that exists, with a year of four digits, as in 2024-12-31"
                    }
                    _ => "correct it, or declare the column as `text`",
                };
                let is_like_mark = text.len() <= 20 && !text.contains(char::is_numeric);
                let mark = if is_like_mark { &text } else { "n/a" };
                let help = format!(
                    "{correct}; if it stands for a gap, give `#input` the option [missing={mark:?}] or [invalid=missing]"
                );
                (format!("{subject} is not {wanted}"), help)
            }
        };
        Finding::new(at, Code::TableCell, message, help)
    }
}

fn described(kind: &Kind) -> &'static str {
    match kind {
        Kind::Int => "an integer",
        Kind::Decimal => "a number",
        Kind::Date => "a date",
        Kind::Time => "a time",
        Kind::Timestamp => "a timestamp",
        Kind::Text => "text",
        Kind::Any | Kind::Enumerated { .. } => "a value of its type",
    }
}

fn outside(table: &str, column: &Column, value: &Value, at: usize) -> Finding {
    let (kind, members) = match &column.wanted.kind {
        Kind::Enumerated { name, members } => (name.as_str(), Some(members)),
        _ => ("", None),
    };
    let value = as_text(value).map_or_else(|| value.clone(), |text| text[..text.floor_char_boundary(200)].into());
    let needed = column.wanted.name.as_ref().map(|name| format!(", as the column `{name}` of `{table}` requires"));
    let message = format!("`{value}` is not of type `{kind}`{}", needed.unwrap_or_default());
    let help = match as_text(&value).and_then(|text| nearest(text, members.into_iter().flatten().filter_map(as_text))) {
        Some(near) => format!("did you mean `{}`?", Value::from(near)),
        None => format!("correct the value, or add it to `#type {kind}`"),
    };
    Finding::new(at, Code::OutsideType, message, help)
}

fn as_text(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
