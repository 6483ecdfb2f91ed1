//! Clauses: heads, bodies, conditions and aggregates.

use std::sync::Arc;

use itertools::Itertools;
use tertium_plan::{Comparison, Function, Value};

use super::Sink;
use super::shapes::{Item, Sequence, items};
use super::terms::{Stop, Translator, interval_too_large};
use crate::check::check_fact;
use crate::diagnostic::{Code, Diagnostic, Place, Span};
use crate::limits::{BODY_LITERALS, INTERVAL_SIZE, POOL_RULES};
use crate::program::*;
use crate::syntax::lexer::unsupported;
use crate::syntax::tree::{self, LiteralBody, Piece, TermKind};

/// A rule's intervals are expanded up to this many rules, so that its instances can be removed one by one.
const MOST_RULES_FROM_INTERVALS: usize = 64;

/// Gives `sink` each clause that one written clause stands for.
pub fn desugar<'a>(
    program: &mut Program,
    head: &[Piece<'a>],
    body: &[Piece<'a>],
    place: &Place,
    warnings: &mut Vec<Diagnostic>,
    sink: Sink,
) -> Result<(), Diagnostic> {
    let (head, body) = (items(head, Sequence::Head, place)?, items(body, Sequence::Body, place)?);
    if body.len() > BODY_LITERALS {
        let message = format!("this body has more than {BODY_LITERALS} literals");
        return Err(Diagnostic::limit("body size", message, "split it into several rules").at(place.clone()));
    }
    let mut translator = Translator::new(program, place);
    let most = translator.survey(&head, &body)?;
    let mut undefined = None;
    for made in 0.. {
        if made == most {
            return Err(if most == INTERVAL_SIZE { interval_too_large() } else { too_many_rules() }.at(place.clone()));
        }
        match translator.clause(&head, &body, &mut undefined) {
            Ok(clause) => sink(translator.program, clause, place),
            Err(Stop::Fault(fault)) => return Err(fault),
            Err(Stop::Undefined(span)) => undefined = Some(span),
            Err(Stop::EmptyInterval) => {}
        }
        if !translator.choices.advance() {
            break;
        }
    }
    warnings.extend(undefined.map(|span| undefined_arithmetic().at(place.at(span))));
    Ok(())
}

pub fn undefined_arithmetic() -> Diagnostic {
    let help = "that is division by zero or arithmetic on text; add a condition that leaves those values out";
    Diagnostic::new(Code::UndefinedArithmetic, "dropped the instances in which this arithmetic is undefined", help)
}

fn too_many_rules() -> Diagnostic {
    Diagnostic::limit(
        "pool size",
        format!("these pools make more than {POOL_RULES} rules or elements"),
        "put the values in facts, and use a variable",
    )
}

/// The terms of a literal that stand outside any braces.
fn outer_terms<'t, 'a>(literal: &'t tree::Literal<'a>) -> impl Iterator<Item = &'t tree::Term<'a>> {
    let (first, guards) = match &literal.body {
        LiteralBody::Chain(first, rest) => (Some(first), &rest[..]),
        LiteralBody::Braces { guards, .. } => (None, &guards[..]),
        LiteralBody::Boolean(_) => (None, &[][..]),
    };
    first.into_iter().chain(guards.iter().map(|guard| &guard.1))
}

fn all_terms<'t, 'a>(literal: &'t tree::Literal<'a>, visit: &mut impl FnMut(&'t tree::Term<'a>)) {
    outer_terms(literal).for_each(|term| term.walk(visit));
    if let LiteralBody::Braces { elements, .. } = &literal.body {
        for piece in elements {
            if let Piece::Literal(inner) = piece {
                all_terms(inner, visit);
            }
        }
    }
}

fn falsehood() -> Literal {
    Literal::Compare(Term::Const(Value::Int(0)).into(), Comparison::Equal, Term::Const(Value::Int(1)).into())
}

impl<'a> Translator<'_, 'a> {
    /// Finds the global variables, and decides about intervals. Returns how many clauses may come.
    fn survey(&mut self, head: &[Item<'_, 'a>], body: &[Item<'_, 'a>]) -> Result<usize, Diagnostic> {
        let (mut is_data, mut intervals) = (body.is_empty() || head.is_empty() && body.len() == 1, Vec::new());
        for item in head.iter().chain(body) {
            for literal in item.literals.iter().chain(item.condition.iter().flatten()) {
                is_data &= item.condition.is_none() && literal.negations == 0;
                is_data &= matches!(&literal.body, LiteralBody::Chain(_, rest) if rest.is_empty());
                all_terms(literal, &mut |term| match &term.kind {
                    TermKind::Variable(_) | TermKind::Anonymous => is_data = false,
                    TermKind::Interval(both) => intervals.push(both),
                    _ => {}
                });
            }
            for term in
                item.literals.iter().filter(|_| item.condition.is_none()).flat_map(|literal| outer_terms(literal))
            {
                term.walk(&mut |term| {
                    self.global_names.extend(if let TermKind::Variable(name) = term.kind { Some(name) } else { None })
                });
            }
        }
        let sizes = intervals.into_iter().filter_map(|both| {
            match [self.values(&both[0]).ok()?.first(), self.values(&both[1]).ok()?.last()] {
                [Some(Value::Int(low)), Some(Value::Int(high))] if low <= high => {
                    usize::try_from(high.abs_diff(*low).saturating_add(1)).ok()
                }
                _ => None,
            }
        });
        let combinations = sizes.fold(1, usize::saturating_mul);
        let mut has_pool = false;
        if is_data && combinations > INTERVAL_SIZE {
            let literals = head.iter().chain(body).flat_map(|item| &item.literals);
            literals.for_each(|literal| {
                all_terms(literal, &mut |term| {
                    has_pool |=
                        matches!(&term.kind, TermKind::Call(_, pool) | TermKind::Parenthesized(pool) if pool.len() > 1)
                })
            });
            // Across the alternatives of a pool, sizes add and do not multiply: those are counted as they come.
            if !has_pool {
                return Err(interval_too_large().at(self.place.clone()));
            }
        }
        self.expands_intervals = is_data || combinations <= MOST_RULES_FROM_INTERVALS;
        Ok(if is_data { INTERVAL_SIZE } else { POOL_RULES })
    }

    fn clause(
        &mut self,
        head: &[Item<'_, 'a>],
        items: &[Item<'_, 'a>],
        undefined: &mut Option<Span>,
    ) -> Result<Clause, Stop> {
        self.variables.clear();
        self.globals.clear();
        self.local_names.clear();
        self.locals = None;
        let mut rule = Parts { body: Vec::new(), undefined };
        let head = self.head(head, &mut rule)?;
        for item in items {
            match (&item.condition, &item.literals[0].body) {
                (None, LiteralBody::Braces { function, elements, guards }) => {
                    self.aggregate(item.literals[0], *function, elements, guards, &mut rule)?
                }
                (None, _) => self.literal(item.literals[0], View::World, false, &mut rule.body)?,
                (Some(condition), _) => self.conditional(item.literals[0], condition, &mut rule)?,
            }
        }
        Ok(self.classify(head, rule.body)?)
    }

    /// Ground facts, negative facts and disjunctions are data. All else is a rule.
    fn classify(&mut self, head: Head, body: Vec<Literal>) -> Result<Clause, Diagnostic> {
        let fact = |atom: &Atom| {
            let values = atom
                .arguments
                .iter()
                .filter_map(|term| if let Term::Const(value) = term { Some(value.clone()) } else { None });
            let fact = Fact { predicate: atom.predicate(), values: values.collect() };
            check_fact(self.program, &fact).map(|()| fact).map_err(|fault| self.fault(atom.span, fault))
        };
        match (&head, &body[..]) {
            _ if !self.variables.is_empty() => {}
            (Head::Disjunction(none), [Literal::Atom(atom)]) if none.is_empty() => {
                return fact(atom).map(Clause::Denial);
            }
            (Head::Disjunction(elements), [])
                if !elements.is_empty() && elements.iter().all(|element| element.condition.is_none()) =>
            {
                let mut facts: Vec<Fact> = elements.iter().map(|element| fact(&element.atom)).try_collect()?;
                facts.sort();
                facts.dedup();
                return Ok(if facts.len() == 1 { Clause::Fact(facts.remove(0)) } else { Clause::Disjunction(facts) });
            }
            _ => {}
        }
        let variables = Arc::new(std::mem::take(&mut self.variables));
        Ok(Clause::Rule(Box::new(Rule { head, body, variables, place: Some(self.place.clone()) })))
    }

    fn head(&mut self, items: &[Item<'_, 'a>], rule: &mut Parts) -> Result<Head, Stop> {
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
                    let (atom, scopes) =
                        self.with_condition(condition, rule, |this, beside| this.head_atom(item.literals[0], beside))?;
                    elements
                        .extend(scopes.into_iter().map(|scope| Element { atom: atom.clone(), condition: Some(scope) }));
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

    /// Translates `front : condition` once for each way to choose from its pools.
    fn elements<T>(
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
    fn with_condition<T>(
        &mut self,
        condition: &[&tree::Literal<'a>],
        rule: &mut Parts,
        front: impl FnOnce(&mut Self, &mut Vec<Literal>) -> Result<T, Stop>,
    ) -> Result<(T, Vec<Scope>), Stop> {
        self.locals = Some(Vec::new());
        let mut beside = Vec::new();
        let front = front(self, &mut beside)?;
        let locals = self.locals.get_or_insert_default();
        for interval in beside.extract_if(.., |literal| matches!(literal, Literal::Interval(..))) {
            if let Literal::Interval(var, ..) = &interval {
                locals.retain(|local| local != var);
            }
            if interval.free_vars().iter().any(|var| locals.contains(var)) {
                let fault = unsupported(
                    "an interval before `:` whose bounds come from the condition",
                    "move it into the condition, as `X = A..B`",
                );
                return Err(fault.at(self.place.clone()).into());
            }
            rule.body.push(interval);
        }
        let scopes = self.elements(Some(condition), rule, |_, body| {
            body.extend_from_slice(&beside);
            Ok(())
        })?;
        self.local_names.clear();
        Ok((front, scopes.into_iter().map(|((), scope)| scope).collect()))
    }

    /// `a : c` holds where no row of `c` makes `a` fail.
    fn conditional(
        &mut self,
        literal: &tree::Literal<'a>,
        condition: &[&tree::Literal<'a>],
        rule: &mut Parts,
    ) -> Result<(), Stop> {
        if condition.is_empty() {
            return self.literal(literal, View::World, false, &mut rule.body);
        }
        if literal.negations > 1 {
            return Err(self
                .fault(literal.span, unsupported("`not not` before a condition", "give it a rule of its own"))
                .into());
        }
        let ((), scopes) =
            self.with_condition(condition, rule, |this, beside| this.literal(literal, View::World, true, beside))?;
        rule.body.extend(scopes.into_iter().map(Literal::Not));
        Ok(())
    }

    /// Adds the literal to `body`, or with `is_opposite` the literal that holds where it fails.
    fn literal(
        &mut self,
        literal: &tree::Literal<'a>,
        view: View,
        is_opposite: bool,
        body: &mut Vec<Literal>,
    ) -> Result<(), Stop> {
        let is_negated = (literal.negations % 2 == 1) != is_opposite;
        match &literal.body {
            LiteralBody::Boolean(value) => body.extend((*value == is_negated).then(falsehood)),
            LiteralBody::Chain(term, rest) if rest.is_empty() => {
                let atom = self.atom(term, view, body)?;
                let anonymous =
                    atom.vars().filter(|&var| self.variables[var].origin == VariableOrigin::Anonymous).collect_vec();
                let is_doubled = literal.negations > 0 && !is_opposite && !is_negated;
                if !is_negated && !is_doubled {
                    body.push(atom.into());
                    return Ok(());
                }
                // Under `not`, `_` stands for every value.
                let locals = if literal.negations > 0 { anonymous } else { Vec::new() };
                self.locals.iter_mut().for_each(|outer| outer.retain(|var| !locals.contains(var)));
                let negated = Literal::Not(Scope { locals, body: vec![atom.into()] });
                body.push(if is_doubled {
                    Literal::Not(Scope { locals: Vec::new(), body: vec![negated] })
                } else {
                    negated
                });
            }
            LiteralBody::Chain(first, rest) => {
                let (mut left, mut tests) = (self.expr(first, false, body)?, Vec::new());
                for (comparison, term) in rest {
                    let right = self.expr(term, false, body)?;
                    tests.push(Literal::Compare(std::mem::replace(&mut left, right.clone()), *comparison, right));
                }
                add_tests(tests, is_negated, body);
            }
            LiteralBody::Braces { .. } => {
                return Err(self
                    .fault(
                        literal.span,
                        unsupported("an aggregate inside a condition or an aggregate", "give it a rule of its own"),
                    )
                    .into());
            }
        }
        Ok(())
    }

    fn aggregate(
        &mut self,
        literal: &tree::Literal<'a>,
        function: Option<Function>,
        pieces: &[Piece<'a>],
        guards: &[(Comparison, tree::Term<'a>)],
        rule: &mut Parts,
    ) -> Result<(), Stop> {
        let mut elements = Vec::new();
        for item in items(pieces, if function.is_some() { Sequence::Tuples } else { Sequence::Atoms }, self.place)? {
            elements.extend(self.elements(item.condition.as_deref(), rule, |this, beside| match function {
                Some(_) => item.literals.iter().map(|literal| this.tuple_term(literal, beside)).collect(),
                None => this.counted_literal(item.literals[0], beside),
            })?);
        }
        let function = function.unwrap_or(Function::Count);
        let result = self.fresh(VariableOrigin::Expression, literal.span);
        self.variables[result].name = function.name().to_owned();
        let mut tests = Vec::new();
        for (comparison, term) in guards {
            tests.push(Literal::Compare(
                Expr::var(result),
                *comparison,
                self.term(term, false, &mut rule.body)?.into(),
            ));
        }
        rule.body.push(Literal::Aggregate(Aggregate { result, function, elements }));
        add_tests(tests, literal.negations % 2 == 1, &mut rule.body);
        Ok(())
    }

    fn tuple_term(&mut self, literal: &tree::Literal<'a>, beside: &mut Vec<Literal>) -> Result<Term, Stop> {
        match &literal.body {
            LiteralBody::Chain(term, rest) if rest.is_empty() && literal.negations == 0 => {
                self.term(term, false, beside)
            }
            _ => {
                let fault = Diagnostic::new(
                    Code::Syntax,
                    "this is a literal, where a value belongs",
                    "write each element as `values : condition`",
                );
                Err(self.fault(literal.span, fault).into())
            }
        }
    }

    /// In `2 { a(X) : b(X) }`, each different literal counts once.
    fn counted_literal(&mut self, literal: &tree::Literal<'a>, beside: &mut Vec<Literal>) -> Result<Vec<Term>, Stop> {
        if !matches!(&literal.body, LiteralBody::Chain(_, rest) if rest.is_empty()) {
            return Err(self
                .fault(
                    literal.span,
                    unsupported("counting anything but atoms in bare braces", "use `#count { values : condition }`"),
                )
                .into());
        }
        self.literal(literal, View::Exact, false, beside)?;
        let Some((atom, _)) = atoms(&beside[beside.len() - 1..]).next() else { return Ok(Vec::new()) };
        let name = format!(
            "{}{}",
            "not ".repeat(literal.negations.min(2 - literal.negations % 2)),
            self.program[atom.predicate()].name()
        );
        let is_shown = |term: &&Term| {
            literal.negations == 0
                || term.var().is_none_or(|var| self.variables[var].origin != VariableOrigin::Anonymous)
        };
        Ok([Term::Const(name.into())].into_iter().chain(atom.arguments.iter().filter(is_shown).cloned()).collect())
    }
}

/// What the parts of a clause add to, beside their own results.
struct Parts<'u> {
    body: Vec<Literal>,
    /// Arithmetic that was undefined in some element.
    undefined: &'u mut Option<Span>,
}

fn add_tests(mut tests: Vec<Literal>, is_negated: bool, body: &mut Vec<Literal>) {
    match &mut tests[..] {
        _ if !is_negated => {}
        [] => tests.push(falsehood()),
        [Literal::Compare(_, comparison, _)] => *comparison = comparison.negated(),
        _ => tests = vec![Literal::Not(Scope { locals: Vec::new(), body: tests })],
    }
    body.append(&mut tests);
}
