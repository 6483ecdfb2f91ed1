//! Text → statements.

pub mod lexer;
pub mod tree;

use std::sync::Arc;

use itertools::Itertools;
use lalrpop_util::{ParseError, lalrpop_mod};

use crate::diagnostic::{Code, Diagnostic, Place, Source, Span};
use crate::limits::NESTING_DEPTH;
use lexer::{Lexer, Token, unsupported};
use tree::{Directive, Statement};

lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar
);

/// The tokens of one statement, not yet parsed.
pub struct Sentence<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    /// `.` or `?`, unless the text ended first.
    end: Option<char>,
    pub place: Place,
}

/// Splits a source at its full stops and question marks.
pub fn sentences(source: &Arc<Source>) -> impl Iterator<Item = Sentence<'_>> {
    sentences_from(source, 0)
}

pub fn sentences_from(source: &Arc<Source>, start: usize) -> impl Iterator<Item = Sentence<'_>> {
    let mut lexer = Lexer::new(&source.text, start);
    std::iter::from_fn(move || {
        let (mut tokens, mut end, mut span) = (Vec::with_capacity(8), None, None::<Span>);
        let (mut depth, mut is_rule) = (0_usize, false);
        for (mut token, at) in lexer.by_ref() {
            span = Some(Span::new(span.map_or(at.start, |span| span.start), at.end));
            match token {
                Token::Mark('(') => depth += 1,
                Token::Mark(')') => depth = depth.saturating_sub(1),
                Token::If | Token::Directive(_) => is_rule = true,
                Token::Mark('?') if is_rule || depth > 0 => {
                    let help = "use + - * / \\ and **; a question such as `path(1, X)?` stands alone";
                    token = Token::Refused(Box::new(unsupported("the bitwise operator `?`", help)));
                }
                Token::Mark(mark @ ('.' | '?')) => {
                    end = Some(mark);
                    break;
                }
                _ => {}
            }
            tokens.push((token, at));
        }
        if let Some((Token::Refused(_) | Token::Directive(Directive::Const), _)) = tokens.first() {
            lexer.skip_annotation();
        }
        Some(Sentence { tokens, end, place: Place { source: Arc::clone(source), span: span? } })
    })
}

/// The next statement of a stream from byte `start` on, and whether it has its full stop yet.
/// A block comment that is still open counts as a statement that has none.
pub fn split_statement(text: &str, start: usize) -> Option<(Span, bool)> {
    let mut span = None::<Span>;
    for (token, at) in Lexer::new(text, start) {
        span = Some(Span::new(span.map_or(at.start, |span| span.start), at.end));
        if matches!(token, Token::Mark('.')) {
            return span.map(|span| (span, true));
        }
    }
    span.map(|span| (span, false))
}

impl<'a> Sentence<'a> {
    pub fn directive(&self) -> Option<Directive> {
        match self.tokens.first() {
            Some((Token::Directive(directive), _)) => Some(*directive),
            _ => None,
        }
    }

    /// Lets the statement go without its last mark, as it may on a command line.
    pub fn ending_with(self, mark: char) -> Self {
        Sentence { end: Some(mark), ..self }
    }

    pub fn parse(mut self) -> Result<Statement<'a>, Diagnostic> {
        self.refuse_tokens()?;
        self.read_words_in_context();
        let Sentence { tokens, end, place } = self;
        let last = tokens.last().map_or(place.span, |token| token.1);
        if tokens.is_empty() {
            return Err(Diagnostic::new(Code::Syntax, "this statement is empty", "remove the extra mark").at(place));
        }
        let question = (end == Some('?')).then_some((Token::Mark('?'), Span::default()));
        let stream = question.into_iter().chain(tokens).map(|(token, span)| (span.start, token, span.end));
        let statement = grammar::StatementParser::new().parse(stream).map_err(|error| explain(error, &place, last))?;
        match end {
            Some(_) => Ok(statement),
            None => {
                Err(Diagnostic::new(Code::Syntax, "this statement has no end", "add a full stop").at(place.at(last)))
            }
        }
    }

    fn refuse_tokens(&self) -> Result<(), Diagnostic> {
        let mut depth = 0_usize;
        for (token, span) in &self.tokens {
            match token {
                Token::Refused(diagnostic) => return Err(diagnostic.clone().at(self.place.at(*span))),
                Token::Mark('{') if depth == NESTING_DEPTH => return Err(too_deep().at(self.place.at(*span))),
                Token::Mark('{') => depth += 1,
                Token::Mark('}') => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(())
    }

    /// Some words and marks mean different things in different places.
    fn read_words_in_context(&mut self) {
        let (directive, mut in_formula) = (self.directive(), self.end == Some('?'));
        let (mut follows_term, mut open_bars) = (false, 0);
        for (token, _) in &mut self.tokens {
            match token {
                Token::If => in_formula = directive == Some(Directive::Query),
                Token::Name("and") if in_formula => *token = Token::And,
                Token::Name("or") if in_formula => *token = Token::Or,
                Token::Name("exists") if in_formula => *token = Token::Exists,
                Token::Name("forall") if in_formula => *token = Token::Forall,
                // Two terms never stand side by side in a rule, so this is DLV's disjunction.
                Token::Name("v") if follows_term && directive.is_none() && !in_formula => *token = Token::Mark('|'),
                Token::Mark('|') if !follows_term => (*token, open_bars) = (Token::OpeningBar, open_bars + 1),
                Token::Mark('|') if open_bars > 0 => {
                    open_bars -= 1;
                    continue;
                }
                _ => {}
            }
            follows_term = matches!(
                token,
                Token::Name(_)
                    | Token::Variable(_)
                    | Token::Anonymous
                    | Token::Integer(_)
                    | Token::String(_)
                    | Token::Inf
                    | Token::Sup
                    | Token::Mark(')' | '}')
            );
        }
    }
}

pub fn too_deep() -> Diagnostic {
    Diagnostic::limit(
        "nesting depth",
        format!("this nests more than {NESTING_DEPTH} deep"),
        "split it into several rules",
    )
}

fn explain(error: ParseError<usize, Token, &str>, place: &Place, last: Span) -> Diagnostic {
    let (span, token, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            (Span::new(start, end), Some(token), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (last, None, expected),
        _ => (place.span, None, Vec::new()),
    };
    let found = place.at(span);
    let expects = |name: &str| expected.iter().any(|one| one.trim_matches('"') == name);
    let before = place.source.text[place.span.start..span.start.max(place.span.start)].trim_end();
    let starts_line =
        place.source.text[place.span.start + before.len()..span.start.max(place.span.start)].contains('\n');
    let last_word =
        before.rsplit(|character: char| !character.is_alphanumeric() && character != '_').next().unwrap_or_default();
    let help = match &token {
        Some(Token::Mark('[')) => {
            return unsupported("a list or a weight in brackets", "store each item as a row of its own").at(found);
        }
        Some(Token::Mark('(')) if last_word.starts_with(char::is_uppercase) => {
            format!("`{last_word}` is a variable; start a predicate's name with a lower-case letter")
        }
        Some(Token::Name(_) | Token::Directive(_) | Token::If) if starts_line => {
            "is a full stop or a comma missing on the line before?".to_owned()
        }
        Some(Token::Name("and")) => "in a rule, separate literals with `,`; `and` belongs to queries".to_owned(),
        Some(Token::Name("or")) => "write one rule for each case, or `|` in a head; `or` belongs to queries".to_owned(),
        Some(Token::Arrow) => "a rule is `head :- body.`; `->` belongs to queries".to_owned(),
        _ if expects("name") && expects("variable") => "expected an atom or a value".to_owned(),
        _ => {
            let marks =
                ["name", "variable", "string", ")", "}", "]", ":-", ","].into_iter().filter(|mark| expects(mark));
            let marks =
                marks.map(|mark| if mark.len() > 2 { format!("a {mark}") } else { format!("`{mark}`") }).join(" or ");
            format!("expected {}", if marks.is_empty() { "a full stop or an operator" } else { &marks })
        }
    };
    let message = match token {
        Some(_) => format!("unexpected `{}`", found.text().chars().take(40).collect::<String>()),
        None => "this statement ends too early".to_owned(),
    };
    Diagnostic::new(Code::Syntax, message, help).at(found)
}
