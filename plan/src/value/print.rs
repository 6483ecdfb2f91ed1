//! How values are written: in programs, and plainly.

use std::fmt::{self, Write};

use super::{Value, View};

/// Writes the value plainly, as a table's cell: with no quotes, and no `@date(…)` around a date.
impl fmt::Display for View<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            View::Inf => out.write_str("#inf"),
            View::Null => out.write_str("#null"),
            View::Int(number) => write!(out, "{number}"),
            View::Decimal(number) => write!(out, "{number}"),
            View::Date(date) => write!(out, "{date}"),
            View::Time(time) => write!(out, "{time}"),
            View::Timestamp(timestamp) => write!(out, "{timestamp}"),
            View::Text(text) => out.write_str(text),
            View::Sup => out.write_str("#sup"),
        }
    }
}

/// Writes the value as a program would, so that it reads back as itself.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Date(date) => write!(out, "@date(\"{date}\")"),
            Value::Time(time) => write!(out, "@time(\"{time}\")"),
            Value::Timestamp(timestamp) => write!(out, "@timestamp(\"{timestamp}\")"),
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
            _ => write!(out, "{}", self.view()),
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
