//! Paths and the names of files.

use std::io::ErrorKind;
use std::path::Path;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, nearest};

/// The files that a path with `*` in it stands for, in order. Any other path stands for itself, and so does one that
/// matches nothing.
pub fn matching_files(path: &str) -> Vec<String> {
    let mut files = Vec::new();
    if path.contains('*') && !Path::new(path).exists() {
        let pattern = path.split('*').map(glob::Pattern::escape).join("*");
        // What is hidden, and the lock that Excel keeps beside an open workbook, are not tables.
        let is_table = |file: &Path| {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            let is_asked_for = |start: &str| path.rsplit(['/', '\\']).next().is_some_and(|it| it.starts_with(start));
            !file.is_dir() && [".", "~$"].iter().all(|start| !name.starts_with(start) || is_asked_for(start))
        };
        // A folder that cannot be listed stays among the files, so that reading it fails.
        let kept = |found: glob::GlobResult| match found {
            Ok(file) => is_table(&file).then_some(file),
            Err(error) => Some(error.path().to_owned()),
        };
        let found = glob::glob(&pattern).into_iter().flatten().filter_map(kept);
        files.extend(found.map(|file| file.to_string_lossy().into_owned()).sorted().dedup());
    }
    if files.is_empty() { vec![path.to_owned()] } else { files }
}

pub fn read(path: &str) -> Result<Vec<u8>, Diagnostic> {
    std::fs::read(path).map_err(|error| unreadable(path, &error))
}

pub fn unreadable(path: &str, error: &std::io::Error) -> Diagnostic {
    let (cause, help) = match error.kind() {
        ErrorKind::NotFound if path.contains('*') => {
            ("no file matches it".into(), "check the path; `*` stands for any part of one name".into())
        }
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
