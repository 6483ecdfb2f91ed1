//! The directives that say what to read and what to answer.

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, Place, nearest};
use tertium_plan::{Binary, ColumnChoice, TableFormat, TableOptions, Unary, Value};

use super::shapes::Reading;
use super::terms::Translator;
use super::{beside, clauses, keep, queries};
use crate::program::*;
use crate::syntax::foreign::unsupported;
use crate::syntax::tree::{self, LiteralBody, Name, Piece, Separator, Statement, TermKind};

const OPTIONS: [&str; 7] = ["format", "header", "columns", "separator", "comment", "missing", "encoding"];

pub fn apply(
    program: &mut Program,
    statement: &Statement,
    place: &Place,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let mut translator = Translator::new(program, place);
    match statement {
        Statement::Query { name, head, formula } => queries::define(translator, Some((*name, head)), formula)?,
        Statement::Question(formula) => queries::define(translator, None, formula)?,
        Statement::Show(pieces) => show(program, pieces, place, warnings)?,
        Statement::Keep(term) => keep::declare(&mut translator, term)?,
        Statement::Defined(term) => {
            let wrong = || {
                Diagnostic::new(Code::Unsupported, "`#defined` takes a name and an arity", "write `#defined name/2.`")
            };
            let id = signature(&mut translator, term).ok_or_else(|| wrong().at(place.at(term.span)))??;
            program.predicates[id].may_be_empty = true;
        }
        Statement::Program(tree::Term { kind: TermKind::Name("base"), .. }) => {}
        Statement::Program(tree::Term { kind: TermKind::Call("base", pool), .. }) if pool.iter().all(Vec::is_empty) => {
        }
        Statement::Program(_) => {
            return Err(
                unsupported("a `#program` part other than `base`", "send changes with `--updates`").at(place.clone())
            );
        }
        Statement::Semantics(name) => {
            let fault =
                |message: String, help: String| Diagnostic::new(Code::Setting, message, help).at(place.at(name.span));
            let semantics =
                name.text.parse().map_err(|help| fault(format!("there is no semantics `{}`", name.text), help))?;
            if let Some(other) = program.semantics.replace(semantics).filter(|&other| other != semantics) {
                return Err(fault(format!("the semantics is already `{other}`"), "keep one `#semantics`".to_owned()));
            }
        }
        Statement::Input { name, path, options: written } => {
            let mut options = TableOptions::default();
            for (option, value) in written {
                set_option(&mut translator, &mut options, *option, value)?;
            }
            let path = beside(&place.source.name, path);
            program.tables.push(Table { name: name.text.to_owned(), path, options, place: place.clone() });
        }
        Statement::Include(_)
        | Statement::Clause { .. }
        | Statement::Const(..)
        | Statement::Type(..)
        | Statement::Decl(..) => {}
    }
    Ok(())
}

fn show(
    program: &mut Program,
    pieces: &[Piece],
    place: &Place,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let (head, rest) = pieces.split_at(pieces.len().min(1));
    let refuse = || {
        let help = "write `#show name/2.`, or give the term a name, as in `#show name(X, Y) : body.`";
        Err(unsupported("`#show` with a term that is no atom", help).at(place.clone()))
    };
    let term = match head {
        [] => {
            program.shown.get_or_insert_default();
            return Ok(());
        }
        [Piece::Literal(tree::Literal { negations: 0, body: LiteralBody::Chain(term, links), .. })]
            if links.is_empty() =>
        {
            term
        }
        _ => return refuse(),
    };
    let body = match rest {
        [] if let Some(predicate) = signature(&mut Translator::new(program, place), term) => {
            let predicate = predicate?;
            program.shown.get_or_insert_default().insert(predicate);
            return Ok(());
        }
        [] => rest,
        [Piece::Separator(Separator::Colon, _), body @ ..] => body,
        _ => {
            let fault =
                Diagnostic::new(Code::Syntax, "`#show` takes one predicate or term", "write a `#show` for each");
            return Err(fault.at(place.clone()));
        }
    };
    match unsigned(term).1 {
        TermKind::Name(name) if !program.constants.contains_key(*name) => {}
        TermKind::Call(..) => {}
        _ => return refuse(),
    }
    clauses::desugar(program, (head, body), Reading::Shown, place, warnings, &mut |program, clause, _| {
        program.rules.extend(if let Clause::Rule(rule) = clause { Some(*rule) } else { None });
    })
}

/// The term's minus, if it has one, and the rest.
fn unsigned<'t, 'a>(term: &'t tree::Term<'a>) -> (&'static str, &'t TermKind<'a>) {
    match &term.kind {
        TermKind::Unary(Unary::Negate, name) => ("-", &name.kind),
        name => ("", name),
    }
}

/// The predicate of `name/2`. Nothing, for a term of another form.
fn signature(translator: &mut Translator, term: &tree::Term) -> Option<Result<PredicateId, Diagnostic>> {
    let TermKind::Binary(Binary::Divide, both) = &term.kind else { return None };
    let ((sign, TermKind::Name(name)), &TermKind::Integer(arity)) = (unsigned(&both[0]), &both[1].kind) else {
        return None;
    };
    Some(translator.predicate(&format!("{sign}{name}"), arity.try_into().unwrap_or(usize::MAX), term.span))
}

fn set_option<'a>(
    translator: &mut Translator<'_, 'a>,
    options: &mut TableOptions,
    option: Name,
    term: &tree::Term<'a>,
) -> Result<(), Diagnostic> {
    let place = translator.place;
    let wrong = |help: &str| {
        Diagnostic::new(Code::Setting, format!("this is no value for `{}`", option.text), help).at(place.at(term.span))
    };
    let parts = match &term.kind {
        TermKind::Parenthesized(pool) => pool.iter().flatten().collect(),
        _ => vec![term],
    };
    let values: Vec<Value> = parts.into_iter().map(|part| translator.values(part)).flatten_ok().try_collect()?;
    let text = if let [Value::Text(text)] = &values[..] { Some(&**text) } else { None };
    match (option.text, text) {
        ("format", Some("csv")) => options.format = Some(TableFormat::Csv),
        ("format", Some("tsv")) => options.format = Some(TableFormat::Tsv),
        ("format", Some("facts")) => options.format = Some(TableFormat::Facts),
        ("format", _) => return Err(wrong("choose csv, tsv or facts")),
        ("header", _) => {
            options.header = Some(text.and_then(|text| text.parse().ok()).ok_or_else(|| wrong("choose true or false"))?)
        }
        ("separator", Some(text)) if text.len() == 1 && !"\"\r\n".contains(text) => {
            options.separator = text.bytes().next()
        }
        ("separator", _) => return Err(wrong("give one ASCII character in quotes, such as \";\" or \"\\t\"")),
        ("comment", Some(text)) if !text.is_empty() => options.comment = Some(text.to_owned()),
        ("comment", _) => return Err(wrong("give the text that starts a comment line, such as \"#\"")),
        ("encoding", _) => {
            options.encoding =
                Some(text.ok_or_else(|| wrong("give a name in quotes, such as \"shift_jis\""))?.to_owned())
        }
        ("missing", _) => options.missing.extend(values.iter().map(|value| match value {
            Value::Text(text) => text.to_string(),
            other => other.to_string(),
        })),
        ("columns", _) => {
            let choice = |value: &Value| match value {
                Value::Int(position @ 1..) => Ok(ColumnChoice::Position(*position as usize - 1)),
                Value::Text(name) => Ok(ColumnChoice::Name(name.to_string())),
                _ => Err(wrong("list positions from 1, as in (1, 3), or names, as in (\"Name\", \"City\")")),
            };
            options.columns = Some(values.iter().map(choice).try_collect()?);
        }
        (unknown, _) => {
            let help = nearest(unknown, OPTIONS).map_or_else(
                || format!("the options are {}", OPTIONS.join(", ")),
                |near| format!("did you mean `{near}`?"),
            );
            return Err(Diagnostic::new(Code::Setting, format!("`#input` has no option `{unknown}`"), help)
                .at(place.at(option.span)));
        }
    }
    Ok(())
}
