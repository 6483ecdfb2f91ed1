//! Writes files, each whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic};

use super::{Format, Printer, csv};
use crate::Answers;
use crate::database::Disjunction;

fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    let help = "check that the folder exists, has space, and may be written to";
    Diagnostic::new(Code::File, format!("cannot write this: {}", error.kind()), help)
        .in_file(path.to_string_lossy(), None)
}

/// Writes beside the path and then renames, which also replaces a link in place of following it.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), Diagnostic> {
    let attempt = || {
        // A device or a pipe must be written to, never replaced.
        if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
            && (!path.is_symlink() || path.starts_with("/dev"))
        {
            let file = File::options().write(true).open(path)?;
            let mut out = BufWriter::new(&file);
            return write(&mut out).and_then(|()| out.flush());
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opened like any file, so that it gets the usual permissions.
        let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        let mut out = BufWriter::with_capacity(1 << 16, draft.as_file());
        write(&mut out).and_then(|()| out.flush())?;
        drop(out);
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|error| unwritable(path, &error))
}

pub fn write_files(
    folder: &Path,
    printer: &mut Printer,
    answers: &Answers,
    disjunctions: &[Disjunction],
) -> Result<(), Diagnostic> {
    fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    let extension = match printer.format {
        Format::Json => "jsonl",
        Format::Csv => "csv",
        _ => "txt",
    };
    let uses = answers.relations().counts_by(|relation| relation.name());
    for relation in answers.relations() {
        // The language keeps `/` and `.` out of names, but a plan file could hold any.
        let name =
            relation.name().replace(|character: char| !character.is_alphanumeric() && !"_-'".contains(character), "_");
        let arity = if uses[relation.name()] > 1 { format!(".{}", relation.signature.arity) } else { String::new() };
        (printer.csv, printer.follows_table) = (csv::Layout::new(&[relation], printer.purpose), None);
        write_whole(&folder.join(format!("{name}{arity}.{extension}")), |out| {
            if printer.format == Format::Csv {
                printer.csv.header(out)?;
            }
            printer.relation(out, relation, disjunctions)
        })?;
    }
    Ok(())
}
