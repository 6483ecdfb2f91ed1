//! The functions of text. Positions count characters, from 1.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use regex::Regex;

use super::Builtin;
use crate::{Kind, NoValue, Number, Value};

/// The longest text that a function may build.
pub const MOST_TEXT_BYTES: usize = 1 << 20;
/// Patterns that come from the data are forgotten past this many.
const MOST_PATTERNS: usize = 1000;
/// The most steps that one edit distance may take.
const MOST_EDIT_STEPS: usize = 1 << 30;

/// What calls keep for those that follow.
#[derive(Default)]
pub struct Scratch {
    patterns: HashMap<Arc<str>, Option<Regex>>,
    last_split: Option<Split>,
}

struct Split {
    text: Arc<str>,
    separator: Arc<str>,
    pieces: Vec<Range<usize>>,
}

/// Why a regular expression does not parse.
pub fn pattern_fault(pattern: &str) -> Option<String> {
    let report = Regex::new(pattern).err()?.to_string();
    Some(report.lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned())
}

fn built(text: String) -> Result<Value, NoValue> {
    if text.len() <= MOST_TEXT_BYTES { Ok(text.into()) } else { Err(NoValue::TooLong) }
}

pub(super) fn concat(values: &[Value]) -> Result<Value, NoValue> {
    if let [text @ Value::Text(_)] = values {
        return Ok(text.clone());
    }
    let mut text = String::new();
    for value in values {
        if text.len() <= MOST_TEXT_BYTES {
            let _ = write!(text, "{}", value.view());
        }
    }
    built(text)
}

/// The characters that the text has among the `count` from a position on.
fn substring(text: &str, from: i64, count: i64) -> &str {
    let byte = |position: i64| {
        let before = usize::try_from(position.max(1) - 1).unwrap_or(usize::MAX);
        text.char_indices().nth(before).map_or(text.len(), |(at, _)| at)
    };
    &text[byte(from)..byte(from.saturating_add(count))]
}

impl Scratch {
    pub(super) fn apply(&mut self, function: Builtin, text: &Arc<str>, rest: &[Value]) -> Result<Value, NoValue> {
        let (count, test) = (|count: usize| Value::Int(count as i64), |holds: bool| Value::Int(holds.into()));
        let read = |kind: Kind| kind.read(text).map(Value::from).ok_or(NoValue::Undefined);
        Ok(match (function, rest) {
            (Builtin::Number, []) => Number::read(text)?.into(),
            (Builtin::Date, []) => read(Kind::Date)?,
            (Builtin::Time, []) => read(Kind::Time)?,
            (Builtin::Timestamp, []) => read(Kind::Timestamp)?,
            (Builtin::Length, []) => count(text.chars().count()),
            (Builtin::Lower, []) => built(text.to_lowercase())?,
            (Builtin::Upper, []) => built(text.to_uppercase())?,
            (Builtin::Trim, []) => text.trim().into(),
            (Builtin::Substring, &[Value::Int(from), Value::Int(count @ 0..)]) => substring(text, from, count).into(),
            (Builtin::Replace, [Value::Text(old), Value::Text(_)]) if old.is_empty() => Value::Text(Arc::clone(text)),
            (Builtin::Replace, [Value::Text(old), Value::Text(new)]) => {
                if text.matches(&**old).count().saturating_mul(new.len()) > MOST_TEXT_BYTES {
                    return Err(NoValue::TooLong);
                }
                built(text.replace(&**old, new))?
            }
            (Builtin::Levenshtein, [Value::Text(other)])
                if text.len().saturating_mul(other.len()) > MOST_EDIT_STEPS =>
            {
                return Err(NoValue::TooLong);
            }
            (Builtin::Levenshtein, [Value::Text(other)]) => count(strsim::levenshtein(text, other)),
            (Builtin::Pieces, [Value::Text(separator)]) => count(self.pieces(text, separator).len()),
            (Builtin::Split, [Value::Text(separator), Value::Int(number @ 1..)]) => {
                let piece = self.pieces(text, separator).get(*number as usize - 1).ok_or(NoValue::Undefined)?;
                text[piece.clone()].into()
            }
            (Builtin::Contains, [Value::Text(part)]) => test(text.contains(&**part)),
            (Builtin::StartsWith, [Value::Text(part)]) => test(text.starts_with(&**part)),
            (Builtin::EndsWith, [Value::Text(part)]) => test(text.ends_with(&**part)),
            (Builtin::Matches, [Value::Text(pattern)]) => test(self.pattern(pattern)?.is_match(text)),
            (Builtin::Extract, [Value::Text(pattern)]) => {
                let pattern = self.pattern(pattern)?;
                let found = pattern.captures(text).and_then(|groups| groups.get(usize::from(groups.len() > 1)));
                found.ok_or(NoValue::Undefined)?.as_str().into()
            }
            _ => return Err(NoValue::Undefined),
        })
    }

    fn pattern(&mut self, pattern: &Arc<str>) -> Result<&Regex, NoValue> {
        if !self.patterns.contains_key(pattern) {
            if self.patterns.len() == MOST_PATTERNS {
                self.patterns.clear();
            }
            self.patterns.insert(Arc::clone(pattern), Regex::new(pattern).ok());
        }
        self.patterns[pattern].as_ref().ok_or(NoValue::Undefined)
    }

    /// An empty separator parts each character from the next.
    fn pieces(&mut self, text: &Arc<str>, separator: &Arc<str>) -> &[Range<usize>] {
        self.last_split
            .take_if(|last| !(Arc::ptr_eq(&last.text, text) || last.text == *text) || last.separator != *separator);
        let split = || {
            let mut start = 0;
            let place = |piece: &str| {
                let range = start..start + piece.len();
                start = range.end + separator.len();
                range
            };
            let pieces = text.split(&**separator).map(place).filter(|it| !it.is_empty() || !separator.is_empty());
            Split { text: Arc::clone(text), separator: Arc::clone(separator), pieces: pieces.collect() }
        };
        &self.last_split.get_or_insert_with(split).pieces
    }
}
