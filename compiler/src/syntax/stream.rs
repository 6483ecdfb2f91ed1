//! Splits an update stream into changes, commits and questions, a line at a time. No line is read twice.
//!
//! A clause that lacks its full stop must not swallow the `commit.` or the clause after it.

use std::sync::Arc;

use tertium_diagnostics::{Code, Diagnostic, Place, Source, Span};

use super::lexer::{Lexer, Token};

/// How much of its line before a statement is kept for messages.
const CONTEXT_BYTES: usize = 100;

pub enum Entry {
    /// A clause, from byte `start` of the source on.
    Change {
        is_added: bool,
        source: Arc<Source>,
        start: usize,
    },
    /// A formula and its `?`.
    Question(Arc<Source>),
    /// A line that starts as an object with a key does.
    Json(Place),
    Malformed(Diagnostic),
    Commit,
}

pub struct Stream {
    name: String,
    lines: usize,
    open_comments: usize,
    /// The line on which the outermost open comment began.
    comment_line: usize,
    statement: Option<Unfinished>,
}

struct Unfinished {
    /// From a little before the statement to the end of the last line that has been read whole.
    text: String,
    line: usize,
    /// Where the statement lies in the text, once that has the present line too.
    span: Span,
    /// Whether its last token calls for more, so that a `-` on the next line is strong negation.
    goes_on: bool,
    is_utf8: bool,
    /// Whether it is a weak constraint, which ends after its weight.
    is_weak: bool,
    /// How many of its parentheses and braces are open.
    depth: usize,
}

fn not_utf8() -> Diagnostic {
    Diagnostic::new(Code::Encoding, "this is not UTF-8", "send UTF-8, or name a file, which may have any encoding")
}

impl Stream {
    pub fn new(name: &str) -> Self {
        Stream { name: name.to_owned(), lines: 0, open_comments: 0, comment_line: 0, statement: None }
    }

    /// How many bytes are held for a statement that has not ended.
    pub fn held(&self) -> usize {
        self.statement.as_ref().map_or(0, |statement| statement.text.len())
    }

    /// Takes one or more whole lines.
    pub fn push(&mut self, bytes: &[u8], give: &mut impl FnMut(Entry)) {
        let mut start = 0;
        for (at, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || byte == b'\r' && bytes.get(at + 1) != Some(&b'\n') || at + 1 == bytes.len() {
                self.line(&bytes[start..=at], give);
                start = at + 1;
            }
        }
    }

    /// Gives what the end of the stream leaves unfinished.
    pub fn finish(&mut self, give: &mut impl FnMut(Entry)) {
        self.end_statement("", give);
        if std::mem::take(&mut self.open_comments) > 0 {
            let fault = Diagnostic::new(Code::Syntax, "this block comment never ends", "close it with `*%`; they nest");
            give(Entry::Malformed(fault.in_file(&self.name, Some(self.comment_line))));
        }
    }

    fn line(&mut self, bytes: &[u8], give: &mut impl FnMut(Entry)) {
        let decoded = String::from_utf8_lossy(bytes);
        let is_lossy = matches!(decoded, std::borrow::Cow::Owned(_));
        let line = decoded.trim_start_matches('\u{feff}');
        self.lines += 1;
        let is_json = line.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
        if is_json && self.open_comments == 0 && self.statement.as_ref().is_none_or(|it| !it.goes_on) {
            self.end_statement("", give);
            let place = Place {
                source: Source::new(&self.name, line.trim(), self.lines),
                span: Span::new(0, line.trim().len()),
            };
            return give(if is_lossy { Entry::Malformed(not_utf8().at(place)) } else { Entry::Json(place) });
        }
        let mut lexer = Lexer::resuming(line, self.open_comments);
        // The line is not yet in the statement's text from this byte on.
        let (mut kept, mut is_first) = (0, true);
        while let Some((token, at)) = lexer.next() {
            if lexer.open_comments > 0 {
                self.comment_line = self.lines;
                break;
            }
            let goes_on = self.statement.as_ref().is_some_and(|statement| statement.goes_on);
            let is_commit = matches!(token, Token::Name("commit"))
                && (is_first || !goes_on)
                && matches!(Lexer::new(line, at.end).next(), Some((Token::Mark('.'), _)));
            is_first = false;
            if is_commit || at.start == 0 && !goes_on && matches!(token, Token::Mark('+' | '-')) {
                self.end_statement(&line[kept..at.start], give);
            }
            if is_commit {
                kept = lexer.next().map_or(at.end, |(_, stop)| stop.end);
                give(Entry::Commit);
                continue;
            }
            let statement = self.statement.get_or_insert_with(|| {
                kept = line.ceil_char_boundary(at.start.saturating_sub(CONTEXT_BYTES));
                let span = Span::new(at.start - kept, 0);
                Unfinished {
                    text: String::new(),
                    line: self.lines,
                    span,
                    goes_on: false,
                    is_utf8: true,
                    is_weak: false,
                    depth: 0,
                }
            });
            statement.span.end = statement.text.len() + at.end - kept;
            statement.is_utf8 &= !(is_lossy && line[at.start..at.end].contains(char::REPLACEMENT_CHARACTER));
            statement.goes_on = match token {
                Token::Name("v") => true,
                Token::Refused(_) | Token::True | Token::False | Token::Mark('?' | ']' | '.') => false,
                _ => !token.ends_term(),
            };
            statement.is_weak |= matches!(token, Token::WeakIf);
            statement.depth = match token {
                Token::Mark('(' | '{') => statement.depth + 1,
                Token::Mark(')' | '}') => statement.depth.saturating_sub(1),
                _ => statement.depth,
            };
            // In a change it is a bitwise or, but `-p(X)?` asks about a strongly negated predicate.
            let ends_question = matches!(token, Token::Mark('?')) && {
                let start = statement.span.start;
                let first = statement.text.as_bytes().get(start).or_else(|| line.as_bytes().get(kept + start));
                let is_last = || Lexer::new(line, at.end).next().is_none();
                match first {
                    Some(b'+') => false,
                    Some(b'-') => statement.depth == 0 && is_last(),
                    _ => statement.depth == 0 || is_last(),
                }
            };
            if ends_question || matches!(token, Token::Mark(mark) if mark == if statement.is_weak { ']' } else { '.' })
            {
                self.end_statement(&line[kept..at.end], give);
            }
        }
        self.open_comments = lexer.open_comments;
        if let Some(statement) = &mut self.statement {
            statement.text.push_str(&line[kept..]);
        }
    }

    /// `rest` is the statement's part of the present line.
    fn end_statement(&mut self, rest: &str, give: &mut impl FnMut(Entry)) {
        let Some(Unfinished { mut text, line, span, is_utf8, .. }) = self.statement.take() else { return };
        text.push_str(rest);
        text.truncate(span.end);
        let place = Place { source: Source::new(&self.name, text, line), span };
        let signs = "start with `+` to add a clause, or `-` to remove one; a question ends in `?`";
        let (code, message, help) = match place.text().split_at_checked(1) {
            _ if !is_utf8 => return give(Entry::Malformed(not_utf8().at(place))),
            _ if place.text().ends_with('?') && !place.text().starts_with('+') => {
                return give(Entry::Question(Source::new(&self.name, place.text(), line)));
            }
            Some(("+" | "-", clause)) if matches!(clause.trim(), "" | ".") => {
                (Code::Update, "this sign has no clause after it", "write one, as in `+edge(1, 2).`")
            }
            Some((sign @ ("+" | "-"), _)) => {
                let is_added = sign == "+";
                return give(Entry::Change { is_added, source: place.source, start: span.start + 1 });
            }
            _ if place.text() == "commit" => (Code::Update, "`commit` lacks its full stop", "write `commit.`"),
            _ => (Code::Update, "this is not a change, a question or `commit.`", signs),
        };
        give(Entry::Malformed(Diagnostic::new(code, message, help).at(place)));
    }
}
