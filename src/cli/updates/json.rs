//! The lines of an update stream that are JSON.

use serde::Deserialize;
use serde_json::value::RawValue;
use tertium_diagnostics::{Code, Diagnostic, Place};
use tertium_plan::{Number, Value};

use crate::Changes;

const FORMS: &str = r#"write {"insert":"edge","tuple":[1,2]}, the same with "remove", or {"commit":true}"#;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    insert: Option<String>,
    remove: Option<String>,
    /// Raw, since a float would lose a decimal's digits.
    #[serde(borrow)]
    tuple: Option<Vec<&'a RawValue>>,
    commit: Option<bool>,
}

/// Adds the line's change, or else returns true for a commit.
pub fn read(place: &Place, changes: &mut Changes) -> Result<bool, Diagnostic> {
    let fault = |message: String| Diagnostic::new(Code::Update, message, FORMS).at(place.clone());
    let line: Line = serde_json::from_str(place.text()).map_err(|error| {
        let cause = error.to_string();
        fault(format!("this JSON is not an update: {}", cause.split(" at line ").next().unwrap_or_default()))
    })?;
    let (is_added, relation, tuple) = match line {
        Line { insert: None, remove: None, tuple: None, commit: Some(true) } => return Ok(true),
        Line { insert: Some(name), remove: None, tuple: Some(tuple), commit: None } => (true, name, tuple),
        Line { insert: None, remove: Some(name), tuple: Some(tuple), commit: None } => (false, name, tuple),
        _ => return Err(fault("this JSON is neither one change nor a commit".to_owned())),
    };
    let values =
        tuple.into_iter().map(|cell| value(cell.get()).ok_or_else(|| fault(format!("`{cell}` is not a value"))));
    changes.row(is_added, relation, values.collect::<Result<_, _>>()?, place.clone());
    Ok(false)
}

/// It reads what `--format json` writes.
fn value(json: &str) -> Option<Value> {
    match json {
        "null" => Some(Value::Null),
        "true" | "false" => Some(json.into()),
        r##""#inf""## => Some(Value::Inf),
        r##""#sup""## => Some(Value::Sup),
        _ if json.starts_with('"') => serde_json::from_str::<String>(json).ok().map(|text| text.as_str().into()),
        _ => Number::parse(json).ok().map(Value::from),
    }
}
