//! Heads: disjunctions and choices.

use tertium_plan::Comparison;

use super::clauses::Parts;
use super::shapes::{Item, Sequence, items};
use super::terms::{Stop, Translator};
use crate::program::*;
use crate::syntax::foreign::unsupported;
use crate::syntax::tree::{self, LiteralBody, Piece};

impl<'a> Translator<'_, 'a> {
    pub fn head(&mut self, items: &[Item<'_, 'a>], rule: &mut Parts) -> Result<Head, Stop> {
        let mut elements = Vec::new();
        for item in items {
            match (&item.literals[0].body, &item.condition) {
                (LiteralBody::Braces { function: None, elements: pieces, guards }, None)
                    if items.len() == 1 && item.literals[0].negations == 0 =>
                {
                    return self.choice(pieces, guards, rule);
                }
                (LiteralBody::Boolean(false), None) if item.literals[0].negations == 0 => {}
                (_, None) => elements.push(self.head_atom(item.literals[0], &mut rule.body)?.into()),
                (_, Some(condition)) => {
                    let made = self.with_condition(item.literals[0], condition, rule, |this, beside| {
                        this.head_atom(item.literals[0], beside)
                    })?;
                    elements.extend(made.into_iter().map(|(atom, scope)| Element { atom, condition: Some(scope) }));
                }
            }
        }
        Ok(Head::Disjunction(elements))
    }

    fn head_atom(&mut self, literal: &tree::Literal<'a>, beside: &mut Vec<Literal>) -> Result<Atom, Stop> {
        let (construct, help) = match &literal.body {
            _ if literal.negations > 0 => ("`not` in a head", "move it to the body, or use a constraint"),
            LiteralBody::Chain(term, rest) if rest.is_empty() => {
                return Ok(self.atom(term, View::World, beside)?.viewed(View::World));
            }
            LiteralBody::Chain(..) if self.place.at(literal.span).text().contains("<-") => {
                ("`<-` as the arrow of a rule", "write `:-`")
            }
            LiteralBody::Chain(..) => ("a comparison in a head", "write a constraint with the opposite comparison"),
            LiteralBody::Boolean(_) => ("a Boolean constant in a head", "remove it"),
            LiteralBody::Braces { function: Some(_), .. } => {
                ("an aggregate in a head", "use a choice with bounds, such as `1 { a; b } 2`")
            }
            LiteralBody::Braces { .. } => {
                ("a choice beside or inside other head literals", "give the choice a rule of its own")
            }
        };
        Err(self.fault(literal.span, unsupported(construct, help)).into())
    }

    fn choice(
        &mut self,
        pieces: &[Piece<'a>],
        guards: &[(Comparison, tree::Term<'a>)],
        rule: &mut Parts,
    ) -> Result<Head, Stop> {
        let guards = guards
            .iter()
            .map(|(comparison, term)| Ok((*comparison, self.term(term, false, &mut rule.body)?)))
            .collect::<Result<_, Stop>>()?;
        let mut elements = Vec::new();
        for item in items(pieces, Sequence::Atoms, self.place)? {
            let made = self
                .elements(item.condition.as_deref(), rule, |this, beside| this.head_atom(item.literals[0], beside))?;
            elements.extend(made.into_iter().map(|(atom, scope)| Element {
                atom,
                condition: (!scope.body.is_empty() || !scope.locals.is_empty()).then_some(scope),
            }));
        }
        Ok(Head::Choice(elements, guards))
    }
}
