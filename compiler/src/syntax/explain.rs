//! Says why a statement does not parse.

use itertools::Itertools;
use lalrpop_util::ParseError;
use tertium_diagnostics::{Code, Diagnostic, Place, Span};

use super::foreign;
use super::lexer::{Lexer, Token};

/// `last` is the statement's last token.
pub fn explain(error: ParseError<usize, Token, &str>, place: &Place, last: Span) -> Diagnostic {
    let (span, token, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            (Span::new(start, end), Some(token), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (last, None, expected),
        _ => (place.span, None, Vec::new()),
    };
    let (text, found) = (&place.source.text, place.at(span));
    let Some(token) = token else {
        return Diagnostic::new(Code::Syntax, "this statement ends too early", expectation(&expected)).at(found);
    };
    let spans =
        Lexer::new(text, place.span.start).map(|(_, at)| at).take_while(|at| at.end <= span.start).collect_vec();
    let before = spans.iter().map(|at| &text[at.start..at.end]).collect_vec();
    let starts_line = spans.last().is_some_and(|at| text[at.end..span.start].contains(['\n', '\r']));
    let (previous, after) = (before.last().copied().unwrap_or_default(), &text[span.end..place.span.end]);
    let help = match token {
        Token::Name(_) | Token::Directive(_) | Token::If if starts_line => {
            "is a full stop or a comma missing on the line before?".to_owned()
        }
        _ if let Some(fault) = foreign::at_syntax_error(&before, found.text(), after) => return fault.at(found),
        Token::If if after.ends_with('?') => "end a rule with a full stop; `?` ends a question".to_owned(),
        Token::Mark('*') if after.starts_with('%') => "`*%` closes a block comment, but none is open here".to_owned(),
        Token::Mark('(') if previous.starts_with(char::is_uppercase) => {
            format!("`{previous}` is a variable; start a predicate's name with a lower-case letter")
        }
        Token::Name("and") => "in a rule, separate literals with `,`; `and` belongs to queries".to_owned(),
        Token::Name("or") => "write one rule for each case, or `|` in a head; `or` belongs to queries".to_owned(),
        Token::Arrow => "a rule is `head :- body.`; `->` belongs to queries".to_owned(),
        _ => expectation(&expected),
    };
    let message = format!("unexpected `{}`", found.text().chars().take(40).collect::<String>());
    Diagnostic::new(Code::Syntax, message, help).at(found)
}

fn expectation(expected: &[String]) -> String {
    let expects = |name: &&str| expected.iter().any(|one| one.trim_matches('"') == *name);
    if ["name", "integer"].iter().all(expects) {
        return "expected an atom or a value".to_owned();
    }
    // `=` can follow any term, so it is worth naming only where nothing else can.
    let equals = (expected.len() == 1).then_some("=");
    let marks = ["name", "variable", "string", ")", "}", "]", ":-", ","].into_iter().chain(equals).filter(expects);
    let marks = marks.map(|mark| if mark.len() > 2 { format!("a {mark}") } else { format!("`{mark}`") }).join(" or ");
    format!("expected {}", if marks.is_empty() { "a full stop or an operator" } else { &marks })
}
