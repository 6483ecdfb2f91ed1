//! The directives that say what to read and what to answer.

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, Place, nearest};
use tertium_plan::{Binary, ColumnChoice, TableFormat, TableOptions, Unary, Value};

use super::terms::Translator;
use super::{beside, queries};
use crate::program::*;
use crate::syntax::foreign::unsupported;
use crate::syntax::tree::{self, LiteralBody, Name, Piece, Statement, TermKind};

const OPTIONS: [&str; 7] = ["format", "header", "columns", "separator", "comment", "missing", "encoding"];

pub fn apply(program: &mut Program, statement: &Statement, place: &Place) -> Result<(), Diagnostic> {
    let mut translator = Translator::new(program, place);
    match statement {
        Statement::Query { name, head, formula } => queries::define(translator, Some((*name, head)), formula)?,
        Statement::Question(formula) => queries::define(translator, None, formula)?,
        Statement::Show(pieces) => {
            let shown = match &pieces[..] {
                [] => None,
                [Piece::Literal(tree::Literal { negations: 0, body: LiteralBody::Chain(term, rest), .. })]
                    if rest.is_empty() =>
                {
                    Some(signature(&mut translator, term, "#show")?)
                }
                _ => return Err(shows_a_term("#show").at(place.clone())),
            };
            program.shown.get_or_insert_default().extend(shown);
        }
        Statement::Defined(term) => {
            let id = signature(&mut translator, term, "#defined")?;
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

fn shows_a_term(directive: &str) -> Diagnostic {
    unsupported(
        &format!("`{directive}` with a term or a condition"),
        &format!("write a rule for it, and `{directive} name/arity.`"),
    )
}

fn signature(translator: &mut Translator, term: &tree::Term, directive: &str) -> Result<PredicateId, Diagnostic> {
    if let TermKind::Binary(Binary::Divide, both) = &term.kind
        && let TermKind::Integer(arity) = both[1].kind
    {
        let (sign, name) = match &both[0].kind {
            TermKind::Unary(Unary::Negate, name) => ("-", &name.kind),
            name => ("", name),
        };
        if let TermKind::Name(name) = name {
            return translator.predicate(&format!("{sign}{name}"), arity.try_into().unwrap_or(usize::MAX), term.span);
        }
    }
    Err(translator.fault(term.span, shows_a_term(directive)))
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
