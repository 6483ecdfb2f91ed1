//! `front : condition`, in heads, bodies and braces.

use itertools::Itertools;
use tertium_diagnostics::Diagnostic;
use tertium_plan::Comparison;

use super::clauses::Parts;
use super::size::{check_body, too_many_rules};
use super::terms::{Stop, Translator};
use crate::limits::POOL_RULES;
use crate::program::*;
use crate::syntax::foreign::unsupported;
use crate::syntax::tree::{self, TermKind};

impl<'a> Translator<'_, 'a> {
    /// Translates `front : condition` once for each way to choose from its pools.
    pub fn elements<T>(
        &mut self,
        condition: Option<&[&tree::Literal<'a>]>,
        rule: &mut Parts,
        mut front: impl FnMut(&mut Self, &mut Vec<Literal>) -> Result<T, Stop>,
    ) -> Result<Vec<(T, Scope)>, Stop> {
        let (outer, inherited) = (std::mem::take(&mut self.choices), self.locals.take());
        let (names, mut made) = (self.local_names.len(), Vec::new());
        for count in 0.. {
            if count == POOL_RULES {
                return Err(too_many_rules().at(self.place.clone()).into());
            }
            let mut body = Vec::new();
            self.locals = Some(inherited.clone().unwrap_or_default());
            let outcome = front(self, &mut body).and_then(|front| {
                condition
                    .into_iter()
                    .flatten()
                    .try_for_each(|literal| self.literal(literal, View::Exact, false, &mut body))
                    .map(|()| front)
            });
            check_body(body.len(), self.place)?;
            let locals = self.locals.take().unwrap_or_default();
            self.local_names.truncate(names);
            match outcome {
                Ok(front) => made.push((front, Scope { locals, body })),
                Err(Stop::Undefined(span)) => *rule.undefined = Some(span),
                Err(Stop::EmptyInterval) => {}
                Err(fault) => return Err(fault),
            }
            if !self.choices.advance() {
                break;
            }
        }
        self.choices = outer;
        Ok(made)
    }

    /// Outside braces, the pools and intervals before a colon make more rules, and those after it more scopes.
    ///
    /// As in clingo, an instance is dropped if a row of the condition leaves the front without a value.
    pub fn with_condition<T: Clone>(
        &mut self,
        literal: &tree::Literal<'a>,
        condition: &[&tree::Literal<'a>],
        rule: &mut Parts,
        front: impl FnOnce(&mut Self, &mut Vec<Literal>) -> Result<T, Stop>,
    ) -> Result<Vec<(T, Scope)>, Stop> {
        self.refuse_pool_beside_local(literal)?;
        self.locals = Some(Vec::new());
        let mut beside = Vec::new();
        let is_empty = |literal: &Literal| match literal {
            Literal::Interval(_, Expr::Term(Term::Const(low)), Expr::Term(Term::Const(high))) => low > high,
            _ => false,
        };
        let front = match front(self, &mut beside) {
            Ok(_) if beside.iter().any(is_empty) => Err(Stop::EmptyInterval),
            outcome => outcome,
        };
        let front = match front {
            Ok(front) => front,
            Err(Stop::Fault(fault)) => return Err(fault.into()),
            Err(no_value) => {
                if let Stop::Undefined(span) = no_value {
                    *rule.undefined = Some(span);
                }
                self.locals = None;
                self.local_names.clear();
                let scopes = self.elements(Some(condition), rule, |_, _| Ok(()))?;
                rule.body.extend(scopes.into_iter().map(|((), scope)| Literal::Not(scope)));
                return Ok(Vec::new());
            }
        };
        for interval in beside.extract_if(.., |literal| matches!(literal, Literal::Interval(..))) {
            // In the body, an empty one would drop the instance even where the condition has no row.
            let Literal::Interval(var, Expr::Term(Term::Const(_)), Expr::Term(Term::Const(_))) = &interval else {
                let fault = unsupported(
                    "an interval with a variable bound before `:`",
                    "give it a variable, as `N = 1..M` in the condition or in the body",
                );
                return Err(self.fault(literal.span, fault).into());
            };
            self.locals.iter_mut().for_each(|locals| locals.retain(|local| local != var));
            rule.body.push(interval);
        }
        let scopes = self.elements(Some(condition), rule, |_, body| {
            body.extend_from_slice(&beside);
            Ok(())
        })?;
        self.local_names.clear();
        rule.body.extend(scopes.iter().filter_map(|((), scope)| always_defined(&beside, scope)));
        Ok(scopes.into_iter().map(|((), scope)| (front.clone(), scope)).collect())
    }

    /// clingo expands such a pool for each row of the condition, which gives other answers than making more rules.
    fn refuse_pool_beside_local(&self, front: &tree::Literal<'a>) -> Result<(), Diagnostic> {
        let (mut pool, mut has_local) = (None, false);
        front.walk(&mut |term| match &term.kind {
            TermKind::Variable(name) => has_local |= !self.global_names.contains(name),
            TermKind::Interval(_) => pool = Some(term.span),
            TermKind::Call(_, all) | TermKind::Parenthesized(all) if all.len() > 1 => pool = Some(term.span),
            _ => {}
        });
        let Some(span) = pool.filter(|_| has_local) else { return Ok(()) };
        let construct = "a pool or interval before `:`, beside a variable of the condition,";
        Err(self
            .fault(span, unsupported(construct, "give it a variable, as `N = 1..3` in the condition or in the body")))
    }
}

/// Holds unless a row of the condition makes some arithmetic of the front undefined. The scope starts with the front.
fn always_defined(front: &[Literal], scope: &Scope) -> Option<Literal> {
    let sides = nested(front).into_iter().flat_map(|(literal, _)| match literal {
        Literal::Compare(left, _, right) => vec![left, right],
        _ => Vec::new(),
    });
    let has_value = |side: &Expr| Literal::Compare(side.clone(), Comparison::Equal, side.clone());
    let tests = sides.filter(|side| side.term().is_none()).map(has_value).collect_vec();
    if tests.is_empty() {
        return None;
    }
    let mut body = scope.body[front.len()..].to_vec();
    body.push(Literal::Not(Scope { locals: Vec::new(), body: tests }));
    let used: Bound = body.iter().flat_map(Literal::free_vars).collect();
    Some(Literal::Not(Scope { locals: scope.locals.iter().copied().filter(|var| used.contains(var)).collect(), body }))
}
