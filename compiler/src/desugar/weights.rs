//! Preferences, and aggregates as heads, each written again as plain clauses.

use tertium_diagnostics::{Code, Diagnostic, Place, Span};
use tertium_plan::Unary;

use crate::syntax::tree::{Literal, LiteralBody, Piece, Separator, Term, TermKind};

/// No program can write this name. The predicate's columns are a level, a weight, and the rest of a tuple.
const COST: &str = "#cost";

/// A head and a body.
type Written<'a> = (Vec<Piece<'a>>, Vec<Piece<'a>>);

fn is(wanted: Separator) -> impl Fn(&Piece) -> bool {
    move |piece| matches!(piece, Piece::Separator(separator, _) if *separator == wanted)
}

fn term<'a>(pieces: &[Piece<'a>]) -> Option<Term<'a>> {
    match pieces {
        [Piece::Literal(Literal { negations: 0, body: LiteralBody::Chain(term, links), .. })] if links.is_empty() => {
            Some(term.clone())
        }
        _ => None,
    }
}

/// The head that stands for `weight@level, terms`.
pub fn charge<'a>(tuple: &[Piece<'a>], is_maximized: bool, place: &Place) -> Result<Piece<'a>, Diagnostic> {
    let arguments = || {
        let mut parts = tuple.split(is(Separator::Comma));
        let mut first = parts.next()?.splitn(2, is(Separator::At));
        let weight = term(first.next()?)?;
        let level = first.next().map_or(Some(Term::new(TermKind::Integer(0), weight.span)), term)?;
        let span = weight.span;
        let weight = if is_maximized { Term::new(TermKind::Unary(Unary::Negate, weight.into()), span) } else { weight };
        [Some(level), Some(weight)].into_iter().chain(parts.map(term)).collect::<Option<Vec<_>>>()
    };
    let help = "write a weight, then perhaps `@` and a level, then the values that tell tuples apart, as in `S@1, P`";
    let arguments = arguments()
        .ok_or_else(|| Diagnostic::new(Code::Syntax, "this preference has no proper tuple", help).at(place.clone()))?;
    let span = Span::new(arguments[1].span.start, arguments.iter().map(|term| term.span.end).max().unwrap_or(0));
    let body = LiteralBody::Chain(Term::new(TermKind::Call(COST, vec![arguments]), span), Vec::new());
    Ok(Piece::Literal(Literal { negations: 0, body, span }))
}

/// The head and the body that each element of a `#minimize` or `#maximize` stands for.
pub fn charges<'t, 'a>(
    elements: &'t [Piece<'a>],
    is_maximized: bool,
    place: &Place,
) -> Result<Vec<(Piece<'a>, &'t [Piece<'a>])>, Diagnostic> {
    let clause = |element: &'t [Piece<'a>]| {
        let mut sides = element.splitn(2, is(Separator::Colon));
        Ok((charge(sides.next().unwrap_or_default(), is_maximized, place)?, sides.next().unwrap_or_default()))
    };
    elements.split(is(Separator::Semicolon)).filter(|_| !elements.is_empty()).map(clause).collect()
}

/// `2 #sum { W, X : a(X) : c(X, W) } :- body.` is a free choice of the atoms, and a constraint on their total.
pub fn without_aggregate_head<'a>(
    head: &[Piece<'a>],
    body: &[Piece<'a>],
    place: &Place,
) -> Result<Option<[Written<'a>; 2]>, Diagnostic> {
    let [
        Piece::Literal(Literal {
            negations: 0,
            body: LiteralBody::Braces { function: function @ Some(_), elements, guards },
            span,
        }),
    ] = head
    else {
        return Ok(None);
    };
    let (mut chosen, mut weighed, between) = (Vec::new(), Vec::new(), |separator| Piece::Separator(separator, *span));
    for element in elements.split(is(Separator::Semicolon)).filter(|_| !elements.is_empty()) {
        let parts: Vec<_> = element.splitn(3, is(Separator::Colon)).collect();
        let [tuple, atom @ [Piece::Literal(Literal { negations, body, .. })], ref condition @ ..] = parts[..] else {
            let help = "write each element as `values : atom` or `values : atom : condition`";
            return Err(Diagnostic::new(Code::Syntax, "an element of this head has no atom", help).at(place.at(*span)));
        };
        let condition = condition.concat();
        let after =
            |separator| (!condition.is_empty()).then(|| between(separator)).into_iter().chain(condition.clone());
        weighed.push(
            [tuple, &[between(Separator::Colon)], atom]
                .concat()
                .into_iter()
                .chain(after(Separator::Comma))
                .collect::<Vec<_>>(),
        );
        if *negations == 0 && matches!(body, LiteralBody::Chain(_, links) if links.is_empty()) {
            chosen.push(atom.iter().cloned().chain(after(Separator::Colon)).collect::<Vec<_>>());
        }
    }
    let braces = |negations, function, elements: Vec<Vec<_>>, guards| {
        let elements = elements.join(&between(Separator::Semicolon));
        Piece::Literal(Literal { negations, body: LiteralBody::Braces { function, elements, guards }, span: *span })
    };
    let mut broken = Vec::new();
    if !guards.is_empty() {
        broken.push(braces(1, *function, weighed, guards.clone()));
        broken
            .extend((!body.is_empty()).then(|| between(Separator::Semicolon)).into_iter().chain(body.iter().cloned()));
    }
    Ok(Some([(vec![braces(0, None, chosen, Vec::new())], body.to_vec()), (Vec::new(), broken)]))
}
