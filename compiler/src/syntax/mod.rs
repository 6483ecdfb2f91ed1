//! Text → statements.

mod ending;
mod explain;
pub mod foreign;
mod lexer;
pub mod stream;
pub mod tree;

use std::sync::Arc;

use lalrpop_util::lalrpop_mod;
use tertium_diagnostics::{Code, Diagnostic, Place, Source, Span};

pub use lexer::continues_word;

use crate::limits::NESTING_DEPTH;
use ending::Ending;
use explain::explain;
use lexer::{Lexer, Token};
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
        let mut ending = Ending::default();
        while let Some((token, at)) = lexer.next() {
            span = Some(Span::new(span.map_or(at.start, |span| span.start), at.end));
            match token {
                Token::Mark(mark @ ('.' | '?'))
                    if tokens.is_empty()
                        && let Some(fault) = foreign::after_first_mark(mark, lexer.rest()) =>
                {
                    lexer.skip_line();
                    tokens.push((Token::Refused(Box::new(fault)), at));
                    break;
                }
                // A string that lacks its closing quote has taken the full stop, and must not take the next statement.
                Token::Refused(_)
                    if let text = source.text[at.start..at.end].trim_end()
                        && text.starts_with('"')
                        && text.ends_with('.') =>
                {
                    tokens.push((token, at));
                    break;
                }
                _ if let Some(mark) = ending.after(&token, &lexer) => {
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

/// The next statement of a text from byte `start` on, and whether it has its `.` or `?` yet.
/// A block comment that is still open counts as a statement that has none.
pub fn split_statement(text: &str, start: usize) -> Option<(Span, bool)> {
    let (mut lexer, mut ending, mut span) = (Lexer::new(text, start), Ending::default(), None::<Span>);
    while let Some((token, at)) = lexer.next() {
        span = Some(Span::new(span.map_or(at.start, |span| span.start), at.end));
        if ending.after(&token, &lexer).is_some() {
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
        if matches!(tokens[0].0, Token::WeakIf) && !tokens.iter().any(|token| matches!(token.0, Token::Mark('['))) {
            let help = "write it after the full stop, as in `:~ late(F). [1, F]`";
            return Err(Diagnostic::new(Code::Syntax, "this weak constraint has no weight", help).at(place));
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
        let (mut follows_term, mut follows_brace, mut open_bars) = (false, false, 0);
        let mut open_braces = 0_usize;
        let last_bar = self.tokens.iter().rposition(|(token, _)| matches!(token, Token::Mark('|')));
        for (at, (token, _)) in self.tokens.iter_mut().enumerate() {
            match token {
                Token::If => in_formula = directive == Some(Directive::Query),
                Token::Mark('{') => open_braces += 1,
                Token::Mark('}') => open_braces = open_braces.saturating_sub(1),
                Token::Name("and") if in_formula && open_braces > 0 => *token = Token::Mark(','),
                Token::Name("and") if in_formula => *token = Token::And,
                Token::Name("or") if in_formula => *token = Token::Or,
                Token::Name("exists") if in_formula => *token = Token::Exists,
                Token::Name("forall") if in_formula => *token = Token::Forall,
                // Terms never stand side by side, so this is DLV's disjunction. After a brace it is a bound.
                Token::Name("v") if follows_term && !follows_brace && directive.is_none() && !in_formula => {
                    *token = Token::Mark('|')
                }
                Token::Mark('|') if !follows_term || follows_brace && Some(at) != last_bar => {
                    (*token, open_bars) = (Token::OpeningBar, open_bars + 1)
                }
                Token::Mark('|') if open_bars > 0 => {
                    open_bars -= 1;
                    continue;
                }
                _ => {}
            }
            follows_brace = matches!(token, Token::Mark('}'));
            follows_term = token.ends_term() || matches!(token, Token::True | Token::False);
        }
    }
}

/// The whole of a word such as `new-york`, if the place is part of one.
pub fn hyphenated_word(part: &Place) -> Option<Place> {
    let (text, is_inside) = (&part.source.text, |character| continues_word(character) || character == '-');
    let start = text[..part.span.start].trim_end_matches(is_inside).len();
    let end = text.len() - text[part.span.end..].trim_start_matches(is_inside).len();
    // A sign before the word, or the tail of `:-`, is no part of it.
    let word = text[start..end].trim_start_matches('-');
    let is_hyphenated = word.contains('-') && word.chars().all(is_inside) && !word.split('-').any(str::is_empty);
    is_hyphenated.then(|| part.at(Span::new(end - word.len(), end)))
}

pub fn too_deep() -> Diagnostic {
    Diagnostic::limit(
        "nesting depth",
        format!("this nests more than {NESTING_DEPTH} deep"),
        "split it into several rules",
    )
}
