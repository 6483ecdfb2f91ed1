//! The file that a finding is about.

use tertium_diagnostics::Diagnostic;

use crate::finding::Finding;

/// What a position in a file is counted in.
#[derive(Clone)]
pub struct Origin {
    pub name: String,
    pub has_lines: bool,
}

impl Origin {
    /// The finding is at a line, or at a row where the format has no lines.
    pub fn report(&self, finding: Finding) -> Diagnostic {
        let (at, mut diagnostic) = finding.into_parts();
        if !self.has_lines {
            diagnostic.message = format!("row {at}: {}", diagnostic.message);
        }
        diagnostic.in_file(&self.name, self.has_lines.then_some(at))
    }

    pub fn position(&self, at: usize) -> String {
        format!("{} {at}", if self.has_lines { "line" } else { "row" })
    }
}
