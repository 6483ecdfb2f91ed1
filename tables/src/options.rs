//! Checks the options of `#input` against the program and the format.

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, counted};
use tertium_plan::TableFormat;

use crate::{Kind, Request, Schema, encoding, header};

pub fn check(request: &Request) -> Result<(), Diagnostic> {
    let (options, format) = (request.options, request.format());
    options.encoding.as_deref().map(encoding::named).transpose()?;
    let (is_delimited, is_text) = (format.is_delimited(), format.is_delimited() || format == TableFormat::Jsonl);
    for (option, is_misplaced, formats) in [
        ("sheet", options.sheet.is_some() && format != TableFormat::Xlsx, "xlsx"),
        ("table", options.table.is_some() && format != TableFormat::Sqlite, "sqlite"),
        ("separator", options.separator.is_some() && !is_delimited, "csv, tsv and facts"),
        ("comment", options.comment.is_some() && !is_text, "csv, tsv, facts and jsonl"),
        ("encoding", options.encoding.is_some() && !is_text, "csv, tsv, facts and jsonl"),
    ] {
        if is_misplaced {
            let message = format!("`{option}` is only for {formats}, and `{}` is read as another format", request.path);
            return Err(Diagnostic::new(
                Code::Setting,
                message,
                "remove the option, or name the file's format with `format`",
            ));
        }
    }
    let Some(choices) = &options.columns else { return Ok(()) };
    if !request.takes(choices.len()) {
        let message = format!("`columns` lists {}, but {}", counted(choices.len(), "column"), request.arguments());
        return Err(Diagnostic::new(Code::Arity, message, "list one column for each argument"));
    }
    if header::has_names(choices) && !request.has_header() {
        let help = "list positions, as in [columns=(1, 3)], or say [header=true]";
        return Err(Diagnostic::new(Code::Setting, "`columns` lists names, but the table has no header", help));
    }
    Ok(())
}

/// The schemas that the file itself must fill, and the argument that `row` fills.
pub fn without_row_column(request: &Request) -> Result<(Vec<Schema>, Option<usize>), Diagnostic> {
    let Some(name) = &request.options.row else { return Ok((request.schemas.to_vec(), None)) };
    let find = |schema: &Schema| Some((schema.clone(), schema.names()?.iter().position(|other| other == name)?));
    let fault = |message: String| {
        let help = format!("declare it, as in `#decl {}({name}: int, …).`", request.name);
        Diagnostic::new(Code::Setting, message, help)
    };
    let (mut schema, position) = (request.schemas.iter().filter_map(find).exactly_one())
        .map_err(|_| fault(format!("`row` names `{name}`, which is no declared column of `{}`", request.name)))?;
    match schema.columns.remove(position).kind {
        Kind::Int | Kind::Decimal | Kind::Any => Ok((vec![schema], Some(position))),
        _ => Err(fault(format!("`row` names `{name}`, whose type cannot hold a row's number"))),
    }
}
