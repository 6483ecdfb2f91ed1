//! Plan files: a dataflow, and the program that it was compiled from, as JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use tertium_diagnostics::{Code, Diagnostic};
use tertium_plan::Plan;

use super::Definition;

const FORMAT: &str = "tertium-plan";

/// Raise this whenever an older release could not read what is written, and keep reading each older version.
const VERSION: u64 = 2;

#[derive(Serialize, Deserialize)]
struct Content {
    program: Definition,
    dataflow: Plan,
}

/// FNV-1a, of 64 bits. It finds damage, and is no signature.
pub fn fnv(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// Over the compact JSON, whose keys are sorted.
fn checksum(content: &Json) -> u64 {
    fnv(&content.to_string())
}

#[cfg(feature = "cli")]
impl Definition {
    /// Equal for the same text and options under the same release, wherever the files lie.
    pub(crate) fn fingerprint(&self) -> u64 {
        let sources = self.sources.iter().map(|(_, text)| (String::new(), text.clone())).collect();
        checksum(&json!([env!("CARGO_PKG_VERSION"), Definition { sources, ..self.clone() }]))
    }
}

/// No program starts with a quoted key and a colon, though a choice rule starts with a brace.
pub fn is_plan(path: &str, text: &str) -> bool {
    let key = text.trim_start().strip_prefix('{').and_then(|rest| rest.trim_start().strip_prefix('"'));
    let is_key = |key: &str| {
        ["format", "version", "checksum", "content"]
            .iter()
            .any(|known| known.starts_with(key) || key.starts_with(&format!("{known}\"")))
    };
    key.is_some_and(is_key) || path.ends_with(".plan") || path.ends_with(".json")
}

pub fn write(definition: &Definition, dataflow: Plan) -> String {
    let content = json!(Content { program: definition.clone(), dataflow });
    format!(
        "{{\"format\":\"{FORMAT}\",\"version\":{VERSION},\"checksum\":\"{:016x}\",\n\"content\":{content}}}\n",
        checksum(&content)
    )
}

pub fn read(path: &str, text: &str) -> Result<(Definition, Plan), Diagnostic> {
    let refuse = |message: String, help: &str| Diagnostic::new(Code::Plan, message, help).in_file(path, None);
    let damaged = |cause: &dyn std::fmt::Display| {
        refuse(format!("this plan is damaged: {cause}"), "make it again with `tertium compile`")
    };
    let mut file: Json = serde_json::from_str(text)
        .map_err(|error| if error.is_eof() { damaged(&"it is cut short") } else { damaged(&error) })?;
    if file["format"] != FORMAT {
        return Err(refuse(
            "this JSON is not a Tertium plan".to_owned(),
            "give a program, or a file that `tertium compile` wrote",
        ));
    }
    match file["version"].as_u64() {
        Some(1..=VERSION) => {}
        Some(newer) if newer > VERSION => {
            let message = format!("this plan has format version {newer}, which is newer than this release's {VERSION}");
            return Err(refuse(message, "upgrade Tertium, or compile the program again with this release"));
        }
        _ => return Err(damaged(&"it has no valid version")),
    }
    if file["checksum"] != format!("{:016x}", checksum(&file["content"])) {
        return Err(damaged(&"its checksum does not match"));
    }
    if let (Some(1), Some(dataflow)) = (file["version"].as_u64(), file.pointer_mut("/content/dataflow")) {
        super::format_1::migrate(dataflow);
    }
    let Content { program, dataflow } =
        serde_json::from_value(file["content"].take()).map_err(|error| damaged(&error))?;
    dataflow.validate().map_err(|cause| damaged(&cause))?;
    Ok((program, dataflow))
}
