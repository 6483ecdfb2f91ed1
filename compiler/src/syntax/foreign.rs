//! Names the constructs of other systems: clingo, lparse, DLV, Prolog and Soufflé.

use tertium_diagnostics::{Code, Diagnostic};

pub const TUPLE: &str = "a tuple, which is a function term without a name,";

pub fn unsupported(construct: &str, help: &str) -> Diagnostic {
    Diagnostic::new(Code::Unsupported, format!("{construct} is not supported"), help)
}

pub fn function_term(what: &str) -> Diagnostic {
    let help = "values have no parts: give the parts columns of their own, or quote the whole";
    Diagnostic::new(Code::FunctionTerm, format!("{what} is not supported"), help)
}

/// What to write in place of another system's `#word`.
pub fn instead_of(word: &str) -> Option<&'static str> {
    Some(match word {
        "#script" => "compute the values beforehand, and load them as a table",
        "#external" => "give the atom as a fact, with `--assume`, or in an update",
        "#heuristic" | "#project" => "remove it: it steers a search for models, and changes no answer here",
        "#hide" | "#showsig" => "name what to print with `#show name/arity.`",
        "#maxint" | "#int" | "#succ" | "#prec" => {
            "use an interval such as `n(0..100).` and arithmetic such as `Y = X + 1`"
        }
        "#abs" | "#absdiff" | "#mod" | "#div" | "#pow" => "write `|X|`, `X \\ Y`, `X / Y` or `X ** Y`",
        "#times" | "#even" | "#odd" => "the aggregates are #count, #sum, #avg, #min and #max",
        "#domain" => "add the atom to the body of each rule that has its variable",
        "#compute" => "write a constraint for each literal, such as `:- not a.`",
        "#edge" => "derive the paths with rules, and forbid a cycle with a constraint",
        "#theory" | "#disjoint" => "write the condition with rules and integer arithmetic",
        "#base" | "#cumulative" | "#volatile" => "write one program, and send changes with `--updates`",
        "#import" | "#import_sql" | "#export" | "#export_sql" => {
            "load a table with `#input`, and write one with `--out`"
        }
        "#append" | "#delNth" | "#flatten" | "#getnth" | "#head" | "#insLast" | "#insNth" | "#last" | "#length"
        | "#member" | "#reverse" | "#subList" | "#tail" => "there are no lists: store each item as a row of its own",
        _ => return None,
    })
}

/// The construct that starts with a statement's first mark, if `rest` follows that.
pub fn after_first_mark(mark: char, rest: &str) -> Option<Diagnostic> {
    let starts_with_word = |word: &str| rest.strip_prefix(word).is_some_and(|after| after.starts_with([' ', '\t']));
    match mark {
        '?' if rest.starts_with('-') => Some(unsupported("Prolog's query `?-`", "write `path(1, X)?`")),
        '.' if ["decl", "input", "output", "printsize", "type"].into_iter().any(starts_with_word) => Some(unsupported(
            "a directive of Soufflé",
            "write `#decl`, `#input`, `#show` or `#type`, and end it with a full stop",
        )),
        _ => None,
    }
}

/// The construct that stopped the parser at `found`, given the tokens before it and the text after it.
pub fn at_syntax_error(before: &[&str], found: &str, after: &str) -> Option<Diagnostic> {
    let (construct, help) = match (before, found) {
        (_, "[") if after.contains("] =") => {
            ("a range in a rule".to_owned(), "write it in a `#query`, which can look across the worlds")
        }
        (_, word @ ("#certainly" | "#possibly")) => (
            format!("`{word}` in a rule or an aggregate"),
            "write it in a `#query` of its own, which other queries can count",
        ),
        (_, "[") => ("a list or a weight in brackets".to_owned(), "store each item as a row of its own"),
        (
            [] | [.., ":-" | "," | ";" | ":" | "not"],
            "+" | "*" | "/" | "=" | "==" | "!=" | "<>" | "<" | "<=" | ">" | ">=",
        ) if after.trim_start().starts_with('(') => {
            (format!("DLV's prefix form of `{found}`"), "put it between its operands, as in `Z = X + Y` or `X < Y`")
        }
        ([.., first @ ("=" | "\\" | ":" | "==")], "=" | "<" | ">" | ":" | "==" | "\\") => {
            (format!("the operator `{first}{found}`"), "the comparisons are = != < <= > and >=")
        }
        ([.., "(" | "," | "=" | ":-"], "+") => ("a sign `+`".to_owned(), "remove it"),
        ([.., "&"], "&") => ("the operator `&&`".to_owned(), "join the literals of a body with `,`"),
        (_, "&") if after.starts_with(char::is_alphabetic) => {
            ("a theory atom (`&`)".to_owned(), "write the condition with rules and integer arithmetic")
        }
        ([.., _], "is") => ("Prolog's `is`".to_owned(), "write `=`"),
        ([.., _], "mod" | "rem" | "div") => (format!("the operator `{found}`"), "write `\\` for the remainder, or `/`"),
        ([.., _], "v" | "|")
            if before.iter().all(|token| !token.starts_with('#') && *token != ":-")
                && after.trim_end().ends_with('?') =>
        {
            (format!("`{found}` in a query"), "write `or`")
        }
        ([.., word @ ("non" | "Not" | "NOT")], _) => (format!("negation with `{word}`"), "write `not`"),
        (["#include"], "<") => ("an `#include` from clingo's library".to_owned(), "send changes with `--updates`"),
        ([word @ ("const" | "show")], _) => (format!("lparse's `{word}`"), "start a directive with `#`"),
        ([word], _) => (format!("lparse's `{word}`"), instead_of(&format!("#{word}"))?),
        ([.., ","], ")") if opens_a_tuple(before) => return Some(function_term(TUPLE)),
        _ => return None,
    };
    Some(unsupported(&construct, help))
}

/// Whether the innermost open parenthesis follows no name.
fn opens_a_tuple(tokens: &[&str]) -> bool {
    let mut depth = 1;
    let opening = tokens.iter().rposition(|&token| {
        depth += i32::from(token == ")") - i32::from(token == "(");
        depth == 0
    });
    opening.is_some_and(|at| !tokens[..at].last().is_some_and(|name| name.starts_with(char::is_alphabetic)))
}
