//! Groups a sequence of literals and separators into items with conditions.

use tertium_diagnostics::{Code, Diagnostic, Place, Span};

use crate::syntax::foreign::unsupported;
use crate::syntax::tree::{Literal, Piece, Separator};

/// `a, b : c, d`. Only an aggregate's element has more or less than one literal before the colon.
pub struct Item<'t, 'a> {
    pub literals: Vec<&'t Literal<'a>>,
    pub condition: Option<Vec<&'t Literal<'a>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sequence {
    Head,
    Body,
    /// The inside of a choice, or of a count written without `#count`.
    Atoms,
    Tuples,
}

/// What a clause is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Stored,
    /// Here a fact may have `_` in it.
    Removed,
    /// `#show head : body.`
    Shown,
    /// The head is the tuple of a preference.
    Preferred,
}

pub fn items<'t, 'a>(
    pieces: &'t [Piece<'a>],
    sequence: Sequence,
    place: &Place,
) -> Result<Vec<Item<'t, 'a>>, Diagnostic> {
    let fault =
        |span: Span, message: &str, help: &str| Err(Diagnostic::new(Code::Syntax, message, help).at(place.at(span)));
    let mut items: Vec<Item> = Vec::new();
    let mut is_open = false;
    for (position, piece) in pieces.iter().enumerate() {
        if !std::mem::replace(&mut is_open, true) {
            items.push(Item { literals: Vec::new(), condition: None });
        }
        let Some(item) = items.last_mut() else { continue };
        let (separator, span) = match piece {
            Piece::Literal(literal) => {
                item.condition.as_mut().unwrap_or(&mut item.literals).push(literal);
                continue;
            }
            Piece::Separator(separator, span) => (*separator, *span),
        };
        let follows = match position.checked_sub(1).map(|before| &pieces[before]) {
            Some(Piece::Literal(_)) => true,
            Some(Piece::Separator(Separator::Colon, _)) => separator != Separator::Comma,
            _ => separator == Separator::Colon && sequence == Sequence::Tuples,
        };
        if !follows || position + 1 == pieces.len() && separator != Separator::Colon {
            return fault(
                span,
                "a literal is missing beside this separator",
                "add the literal, or remove the separator",
            );
        }
        match (separator, sequence) {
            (Separator::Colon, _) if item.condition.is_some() => {
                let help = "join the parts of a condition with `,`, and end it with `;`";
                let construct = match sequence {
                    Sequence::Tuples => "a second `:` in an aggregate that is no head",
                    _ => "a second `:`, as in lparse and gringo 3,",
                };
                return Err(unsupported(construct, help).at(place.at(span)));
            }
            (Separator::Colon, _) => item.condition = Some(Vec::new()),
            (Separator::Comma, _) if item.condition.is_some() || sequence == Sequence::Tuples => {}
            // As in clingo, a comma in a head is one more way to write a disjunction.
            (Separator::Comma, Sequence::Body | Sequence::Head)
            | (Separator::Semicolon, _)
            | (Separator::Bar, Sequence::Head) => is_open = false,
            (Separator::At, _) => {
                return fault(
                    span,
                    "this `@` stands outside a preference",
                    "write a function as `@name(…)`, and a level as in `:~ late. [1@2]`",
                );
            }
            (Separator::Bar, Sequence::Body) => {
                return Err(unsupported("a disjunction in a body", "write one rule for each case").at(place.at(span)));
            }
            (Separator::Comma | Separator::Bar, _) => {
                let construct = format!("`{}` between the elements in braces", place.at(span).text());
                return Err(unsupported(&construct, "write `;`").at(place.at(span)));
            }
        }
    }
    Ok(items)
}
