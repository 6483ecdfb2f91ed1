//! Finds names and dates that lack their quotes, so that their hyphens subtract.

use tertium_diagnostics::{Code, Diagnostic, Place};
use tertium_plan::Binary;

use crate::program::Program;
use crate::syntax::hyphenated_word;
use crate::syntax::tree::{Piece, Term, TermKind};

/// Each such word, in order.
pub fn find<'t>(program: &Program, pieces: impl Iterator<Item = &'t Piece<'t>>, place: &Place) -> Vec<Place> {
    let is_text = |term: &Term| matches!(term.kind, TermKind::Name(name) if !program.constants.contains_key(name));
    let mut words: Vec<Place> = Vec::new();
    for piece in pieces {
        let Piece::Literal(literal) = piece else { continue };
        literal.walk(&mut |term| {
            if let TermKind::Binary(Binary::Subtract, both) = &term.kind
                && words.last().is_none_or(|last| last.span.end <= term.span.start)
                && let written = place.at(term.span)
                && (both.iter().any(is_text) || is_date(written.text()))
            {
                words.extend(hyphenated_word(&written));
            }
        });
    }
    words
}

fn is_date(text: &str) -> bool {
    let is_part = |part: &str, digits, most| {
        part.len() == digits && part.parse().is_ok_and(|number: u32| (1..=most).contains(&number))
    };
    let mut parts = text.splitn(4, '-');
    [(4, 9999), (2, 12), (2, 31)]
        .into_iter()
        .all(|(digits, most)| parts.next().is_some_and(|part| is_part(part, digits, most)))
        && parts.next().is_none()
}

pub fn warning(word: Place) -> Diagnostic {
    let outcome = if is_date(word.text()) { "is no date" } else { "has no value: what holds it is dropped" };
    let message = format!("`{}` is read as a subtraction, and so {outcome}", word.text());
    Diagnostic::new(Code::Hyphenated, message, remedy(&word)).at(word)
}

pub fn remedy(word: &Place) -> String {
    format!("if it is text, put it in quotes: \"{}\"", word.text())
}
