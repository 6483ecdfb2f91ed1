//! Values, and how they are written in programs.

use std::fmt::{self, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// One cell of a row. Values are ordered as the variants are, and text by its bytes.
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

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Value::Int(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::Text(text.into())
    }
}

/// Writes the value as a program would, so that it reads back as itself.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Inf => out.write_str("#inf"),
            Value::Sup => out.write_str("#sup"),
            Value::Int(number) => write!(out, "{number}"),
            Value::Text(text) if is_bare(text) => out.write_str(text),
            Value::Text(text) => {
                out.write_char('"')?;
                for character in text.chars() {
                    match character {
                        '"' | '\\' => write!(out, "\\{character}")?,
                        _ => write_visibly(out, character)?,
                    }
                }
                out.write_char('"')
            }
        }
    }
}

fn is_bare(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_lowercase())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && text != "not"
}

/// Whether a terminal would act on the character instead of showing it.
pub fn is_invisible(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn write_visibly(out: &mut impl Write, character: char) -> fmt::Result {
    match character {
        '\n' => out.write_str("\\n"),
        '\t' => out.write_str("\\t"),
        '\r' => out.write_str("\\r"),
        _ if is_invisible(character) => write!(out, "{}", character.escape_unicode()),
        _ => out.write_char(character),
    }
}

/// The text with escapes in place of control characters.
pub fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let _ = write_visibly(&mut shown, character);
    }
    shown
}

/// Writes `name(a,b)`, or `name` alone where there are no arguments.
pub fn atom_text<T: fmt::Display>(name: &str, arguments: impl IntoIterator<Item = T>, separator: &str) -> String {
    let arguments: Vec<String> = arguments.into_iter().map(|argument| argument.to_string()).collect();
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(separator)) }
}
