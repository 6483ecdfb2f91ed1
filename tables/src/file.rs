//! A path → its bytes, unpacked.

use std::io::{ErrorKind, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;
use tertium_diagnostics::{Code, Diagnostic, nearest};
use tertium_plan::TableFormat;

use crate::finding::stopped;
use crate::limits::{GZIP_BYTES, GZIP_RATIO};

pub fn read(path: &str) -> Result<Vec<u8>, Diagnostic> {
    std::fs::read(path).map_err(|error| unreadable(path, &error))
}

pub fn unreadable(path: &str, error: &std::io::Error) -> Diagnostic {
    let (cause, help) = match error.kind() {
        ErrorKind::NotFound => ("it does not exist".into(), near_path(path).unwrap_or("check the path".into())),
        ErrorKind::PermissionDenied => ("permission is denied".into(), "make it readable".into()),
        ErrorKind::NotADirectory => ("a file is where a folder should be".into(), "check the path".into()),
        _ if Path::new(path).is_dir() => ("it is a folder".into(), "name a file in it".into()),
        _ => (error.to_string(), "check the path and the disk".into()),
    };
    Diagnostic::new(Code::File, format!("cannot read `{path}`: {cause}"), help)
}

fn near_path(path: &str) -> Option<String> {
    let path = Path::new(path);
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = names_in(folder).ok()?;
    let name = path.file_name()?.to_str()?;
    let near = nearest(name, names.iter().map(String::as_str).filter(|other| *other != name))?;
    Some(format!("did you mean `{}`?", path.with_file_name(near).display()))
}

/// In order. A name that is not Unicode is no predicate's, and is left out.
pub fn names_in(folder: &Path) -> std::io::Result<Vec<String>> {
    let entries = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
    let mut names: Vec<String> = entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    Ok(names)
}

/// A name without `.gz`, as its stem and its extension in lower case.
pub fn split_name(name: &str) -> (&str, String) {
    let split = |name| str::rsplit_once(name, '.').unwrap_or((name, ""));
    let (stem, extension) = match split(name) {
        (rest, extension) if extension.eq_ignore_ascii_case("gz") => split(rest),
        parts => parts,
    };
    (stem, extension.to_ascii_lowercase())
}

pub fn format_of(extension: &str) -> Option<TableFormat> {
    match extension {
        "csv" => Some(TableFormat::Csv),
        "tsv" => Some(TableFormat::Tsv),
        "facts" => Some(TableFormat::Facts),
        _ => None,
    }
}

/// Goes by content and not by name, since browsers unpack files and keep their names.
pub fn unpack(bytes: Vec<u8>, name: &str, is_halted: &dyn Fn() -> bool) -> Result<Vec<u8>, Diagnostic> {
    const STEP: u64 = 4 << 20;
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let most = GZIP_BYTES.max(bytes.len().saturating_mul(GZIP_RATIO));
    let (mut decoder, mut unpacked) = (GzDecoder::new(&bytes[..]), Vec::new());
    let fault = loop {
        match decoder.by_ref().take(STEP).read_to_end(&mut unpacked) {
            Ok(_) if unpacked.len() > most => {
                let message =
                    format!("the file unpacks to over {} MiB and {GZIP_RATIO} times its size", GZIP_BYTES >> 20);
                break Diagnostic::limit("gzip expansion", message, "if that is intended, unpack it first");
            }
            Ok(_) if is_halted() => break stopped(),
            Ok(0) => {
                // Tapes and block devices pad with zeros, and `cat` joins one packed file to the next.
                let rest = decoder.into_inner();
                let Some(next) = rest.iter().position(|&byte| byte != 0) else { return Ok(unpacked) };
                decoder = GzDecoder::new(&rest[next..]);
            }
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                break Diagnostic::limit("memory", "the unpacked file does not fit", "split it into smaller files");
            }
            Err(_) => {
                break Diagnostic::new(Code::File, "this gzip file is damaged or cut short", "fetch or pack it again");
            }
        }
    };
    Err(fault.in_file(name, None))
}
