//! Chooses among the named columns of a format that has a schema or keys.

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, counted, nearest};
use tertium_plan::ColumnChoice;

use crate::finding::{listed, shown};
use crate::limits::LOADED_COLUMNS;
use crate::sample::Row;
use crate::{Request, header, layout};

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Plain,
    /// A list, a map or a record, which is left out where columns go by position.
    Nested,
    /// A member of a record. These come last, and go only by name.
    Member,
}

pub struct Field {
    pub name: String,
    pub shape: Shape,
}

impl AsRef<str> for Field {
    fn as_ref(&self) -> &str {
        &self.name
    }
}

pub fn names(fields: &[Field], picks: &[usize]) -> Option<Vec<String>> {
    Some(picks.iter().map(|&pick| fields[pick].name.clone()).collect())
}

/// The field for each argument.
pub fn choose(request: &Request, fields: &[Field]) -> Result<Vec<usize>, Diagnostic> {
    let row = [Row::of(fields.iter().map(Field::as_ref), 0)];
    let wanted = layout::wanted_names(request);
    let named = wanted.iter().find(|choices| header::by_names(&row, choices).is_some());
    if let (None, Some(choices)) = (named, wanted.last()) {
        let lacking = header::lacking(&row[0], choices);
        return Err(lacks(&lacking, &fields.iter().map(Field::as_ref).collect_vec()));
    }
    let picks = match named.or(request.options.columns.as_ref()) {
        Some(choices) => by_choice(&row[0], fields, choices)?,
        None => fields.iter().positions(|field| field.shape == Shape::Plain).collect(),
    };
    check_width(request, picks.len()).map(|()| picks)
}

fn by_choice(row: &Row, fields: &[Field], choices: &[ColumnChoice]) -> Result<Vec<usize>, Diagnostic> {
    let width = fields.iter().filter(|field| field.shape != Shape::Member).count();
    let picks = header::positions(row, width, choices).map_err(|fault| fault.into_parts().1)?;
    match picks.iter().map(|&pick| &fields[pick]).find(|field| field.shape == Shape::Nested) {
        Some(field) => {
            let message = format!("column {} is nested, and a row holds only plain values", shown(&field.name));
            let help =
                "leave it out, or name a member of a record on `#input`, as in [columns=(\"id\", \"address.city\")]";
            Err(Diagnostic::new(Code::TableShape, message, help))
        }
        None => Ok(picks),
    }
}

pub fn lacks(lacking: &[&str], names: &[&str]) -> Diagnostic {
    const CHOOSE: &str = "choose columns on `#input`, as in [columns=(\"Name\", \"City\")] or [columns=(1, 2)]";
    let has = if names.is_empty() { "none".to_owned() } else { listed(names.iter().copied()) };
    let message = format!("the table's columns lack {}; it has {has}", listed(lacking.iter().copied()));
    let help = match lacking.iter().find_map(|name| Some((name, nearest(name, names.iter().copied())?))) {
        Some((name, near)) => format!("if {} is `{name}`, make the names agree, or {CHOOSE}", shown(near)),
        None => format!("make the names agree, or {CHOOSE}"),
    };
    Diagnostic::new(Code::TableHeader, message, help)
}

pub fn check_width(request: &Request, width: usize) -> Result<(), Diagnostic> {
    const CHOOSE: &str = "name the columns to load with `#decl`, or choose them on `#input`, as in [columns=(1, 3)]";
    let has = format!("the table has {}", counted(width, "column"));
    match request.takes(width) {
        true if width > LOADED_COLUMNS => Err(Diagnostic::limit("arity", has, CHOOSE)),
        true => Ok(()),
        false => Err(Diagnostic::new(Code::TableShape, format!("{has}, but {}", request.arguments()), CHOOSE)),
    }
}

/// The one among a file's tables or sheets that has this name: exactly, or else in any case.
pub fn find_named<'a>(noun: &str, wanted: &str, names: &'a [String]) -> Result<&'a str, Diagnostic> {
    let names = names.iter().map(String::as_str);
    let is_like = |name: &&str| name.trim().to_lowercase() == wanted.trim().to_lowercase();
    names.clone().find(|&name| name == wanted).or_else(|| names.clone().find(is_like)).ok_or_else(|| {
        let has = if names.len() == 0 { "none".to_owned() } else { listed(names.clone()) };
        let example = nearest(wanted, names.clone()).or(names.clone().next()).unwrap_or("name");
        let message = format!("this file has no {noun} {}; it has {has}", shown(wanted));
        Diagnostic::new(Code::File, message, format!("name one on `#input`, as in [{noun}={example:?}]"))
    })
}
