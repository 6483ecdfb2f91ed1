//! Values and variables against declared columns.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, Span, nearest};
use tertium_plan::{Binary, Comparison, Function, Kind, KindSet, Value};

use super::{Report, variable_name};
use crate::program::*;

pub fn kind_noun(kind: Kind) -> &'static str {
    match kind {
        Kind::Int | Kind::Decimal => "a number",
        Kind::Date => "a date",
        Kind::Time => "a time",
        Kind::Timestamp => "a timestamp",
        Kind::Text => "text",
        Kind::Null => "a gap",
        Kind::Inf | Kind::Sup => "an infinity",
    }
}

pub fn check_fact(program: &Program, fact: &Fact) -> Result<(), Diagnostic> {
    if program[fact.predicate].role == Role::Plain && program[fact.predicate].columns.is_none() {
        return Ok(());
    }
    fact.values.iter().enumerate().try_for_each(|(column, value)| check_value(program, fact.predicate, column, value))
}

pub fn check_value(program: &Program, predicate: PredicateId, column: usize, value: &Value) -> Result<(), Diagnostic> {
    if *value == Value::Null && program.is_optional(predicate, column)
        || program.admits(program.column_kind(predicate, column), value)
    {
        Ok(())
    } else {
        Err(outside_type(program, predicate, column, value))
    }
}

/// Completes "this value …" for a value that a column does not admit.
pub fn column_requirement(program: &Program, predicate: PredicateId, column: usize) -> String {
    let (name, type_name) = (program[predicate].name(), program.kind_name(program.column_kind(predicate, column)));
    match &program[predicate].columns {
        Some(columns) => {
            format!("is not of type `{type_name}`, as the column `{}` of `{name}` requires", columns[column].name)
        }
        None => format!("is not of type `{type_name}`"),
    }
}

pub fn outside_type(program: &Program, predicate: PredicateId, column: usize, value: &Value) -> Diagnostic {
    let kind = program.column_kind(predicate, column);
    let type_name = program.kind_name(kind);
    let message = format!("`{value}` {}", column_requirement(program, predicate, column));
    let text = |value: &'_ Value| if let Value::Text(text) = value { Some(text.clone()) } else { None };
    let members = program.enumeration(kind).into_iter().flatten().filter_map(text).collect_vec();
    let help = match (kind, text(value).and_then(|text| nearest(&text, members.iter().map(|member| &**member)))) {
        _ if *value == Value::Null => format!("declare the column as `{type_name}?`, which admits gaps"),
        (ColumnKind::Int, _) if value.kind() == Kind::Decimal => {
            "round it, or declare the column as `decimal`".to_owned()
        }
        (ColumnKind::Decimal, _) => "write a number without quotes, or change the declaration".to_owned(),
        (ColumnKind::Date, _) => "write a day that the calendar has, in quotes, such as \"2024-03-01\"".to_owned(),
        (ColumnKind::Time, _) => "write a time of day in quotes, such as \"19:10\"".to_owned(),
        (ColumnKind::Timestamp, _) => "write a date and a time in quotes, such as \"2024-03-01 19:10\"".to_owned(),
        (ColumnKind::Int, _) => "write an integer, or change the declaration".to_owned(),
        (ColumnKind::Text, _) => format!("write \"{}\" in quotes, or change the declaration", value.view()),
        (_, Some(near)) => format!("did you mean `{}`?", Value::from(near)),
        _ => format!("correct the value, or add it to `#type {type_name}`"),
    };
    Diagnostic::new(Code::OutsideType, message, help)
}

/// For each variable, the kinds at which it has been used.
type Uses = BTreeMap<Var, Vec<ColumnKind>>;

struct Checker<'a> {
    program: &'a Program,
    rule: &'a Rule,
    report: Report<'a>,
}

pub fn check(program: &Program, rule: &Rule, report: Report) {
    let mut checker = Checker { program, rule, report };
    let mut uses = checker.scope(&rule.body, Uses::new());
    for element in rule.head.elements() {
        match &element.condition {
            Some(condition) => {
                let mut uses = checker.scope(&condition.body, uses.clone());
                checker.atom(&element.atom, &mut uses);
            }
            None => checker.atom(&element.atom, &mut uses),
        }
        let predicate = element.atom.predicate();
        if program.enumeration(ColumnKind::Type(predicate)).is_some() {
            let message = format!("`{}` is an enumerated type, which no rule can add to", program[predicate].name());
            (checker.report)(
                element.atom.span,
                Diagnostic::new(Code::OutsideType, message, "give the head another name, or make the type open"),
            );
        }
    }
}

impl Checker<'_> {
    fn scope(&mut self, body: &[Literal], mut uses: Uses) -> Uses {
        body.iter().filter_map(Literal::atom).for_each(|atom| self.atom(atom, &mut uses));
        for literal in body {
            match literal {
                Literal::Compare(left, _, right) => [left, right].into_iter().for_each(|side| self.expr(side, &uses)),
                Literal::Interval(_, low, high) => {
                    for end in [low, high] {
                        self.expr(end, &uses);
                        self.operand(end.term(), KindSet::NUMBERS, "arithmetic", &uses);
                    }
                }
                Literal::Aggregate(aggregate) => {
                    for (tuple, element) in &aggregate.elements {
                        let uses = self.scope(&element.body, uses.clone());
                        let weight =
                            tuple.first().filter(|_| matches!(aggregate.function, Function::Sum | Function::Average));
                        self.operand(weight, KindSet::NUMBERS, "arithmetic", &uses);
                    }
                }
                // Asking whether a value is of some type is never a mistake.
                _ if literal.negated_atom().is_some_and(|atom| self.program[atom.predicate()].as_type().is_some()) => {}
                _ => literal.scopes().into_iter().for_each(|inner| drop(self.scope(&inner.body, uses.clone()))),
            }
        }
        uses
    }

    fn atom(&mut self, atom: &Atom, uses: &mut Uses) {
        let program = self.program;
        for (column, argument) in atom.arguments.iter().enumerate() {
            let kind = program.column_kind(atom.predicate(), column);
            match argument {
                _ if kind == ColumnKind::Any => {}
                Term::Const(_) if program[atom.predicate()].as_type().is_some() => {}
                Term::Const(value) => check_value(program, atom.predicate(), column, value)
                    .unwrap_or_else(|fault| (self.report)(atom.span, fault)),
                Term::Var(var) => self.used_at(*var, kind, atom.span, uses),
            }
        }
    }

    fn used_at(&mut self, var: Var, kind: ColumnKind, span: Span, uses: &mut Uses) {
        let earlier = uses.entry(var).or_default();
        if earlier.contains(&kind) {
            return;
        }
        if let Some(&other) = earlier.iter().find(|&&other| !share_a_member(self.program, kind, other)) {
            let (name, here, there) =
                (variable_name(self.rule, var), self.program.kind_name(kind), self.program.kind_name(other));
            let message = format!(
                "`{name}` is used here as `{here}` and elsewhere as `{there}`, and those types share no member"
            );
            (self.report)(
                span,
                Diagnostic::new(Code::TypeMismatch, message, "check the order of the arguments, or use two variables"),
            );
        }
        earlier.push(kind);
    }

    fn expr(&mut self, expr: &Expr, uses: &Uses) {
        for (position, operand) in expr.operands().iter().enumerate() {
            let (domain, user) = match expr {
                Expr::Call(function, all) => (function.domain(position, all.len()), format!("`@{}`", function.name())),
                Expr::Binary(Binary::Add | Binary::Subtract, _) => {
                    (KindSet::NUMBERS | KindSet::TEMPORAL, "arithmetic".to_owned())
                }
                _ => (KindSet::NUMBERS, "arithmetic".to_owned()),
            };
            self.operand(operand.term(), domain, &user, uses);
            if let Expr::Binary(operator @ (Binary::Divide | Binary::Remainder), _) = expr {
                self.whole(operand, *operator, uses);
            }
            self.expr(operand, uses);
        }
    }

    /// Whether a `decimal` column has a fraction today should not decide whether a program runs.
    fn whole(&mut self, operand: &Expr, operator: Binary, uses: &Uses) {
        let is_decimal =
            |var: &Var| uses.get(var).is_some_and(|kinds| kinds.iter().all(|&it| it == ColumnKind::Decimal));
        if operand.is_arithmetic() {
            operand.operands().iter().for_each(|inner| self.whole(inner, operator, uses));
        } else if let Some(var) = operand.term().and_then(Term::var).filter(is_decimal) {
            let message = format!(
                "`{}` takes only integers, and `{}` is a `decimal`",
                operator.symbol(),
                variable_name(self.rule, var)
            );
            let help = "write `@div(A, B)` to divide exactly, or round first with `@floor` or `@round`";
            (self.report)(self.rule.variables[var].span, Diagnostic::new(Code::Fraction, message, help));
        }
    }

    /// A variable's declared types must each have a value that `user` can take.
    fn operand(&mut self, term: Option<&Term>, domain: KindSet, user: &str, uses: &Uses) {
        let Some(var) = term.and_then(Term::var) else { return };
        for &kind in uses.get(&var).into_iter().flatten() {
            let Some(kinds) = self.program.type_kinds(kind).filter(|&kinds| (kinds & domain).is_empty()) else {
                continue;
            };
            let Some(held) = (kinds - KindSet::NEUTRAL).iter().next() else { continue };
            let (name, type_name) = (variable_name(self.rule, var), self.program.kind_name(kind));
            let fault = match (user, held) {
                ("arithmetic", Kind::Text) => {
                    let message = format!("arithmetic on `{name}`, whose type `{type_name}` holds only text");
                    Diagnostic::new(
                        Code::TextArithmetic,
                        message,
                        "declare its column as `int` or `decimal`, or convert it with `@number`",
                    )
                }
                _ => {
                    let wanted = domain.iter().map(kind_noun).dedup().join(" or ");
                    let message = format!("{user} takes {wanted} here, and `{name}` is of type `{type_name}`");
                    let help = "change the column's type, or convert the value, as with `@text`, `@number` or `@date`";
                    Diagnostic::new(Code::Function, message, help)
                }
            };
            return (self.report)(self.rule.variables[var].span, fault);
        }
    }
}

fn share_a_member(program: &Program, first: ColumnKind, second: ColumnKind) -> bool {
    let admitted = |members: &std::collections::BTreeSet<Value>, kind| {
        members.is_empty() || members.iter().any(|value| program.admits(kind, value))
    };
    match (first, second, program.enumeration(first), program.enumeration(second)) {
        (_, _, Some(members), _) => admitted(members, second),
        (_, _, _, Some(members)) => admitted(members, first),
        (ColumnKind::Type(first), ColumnKind::Type(second), ..) => {
            let [first, second] = [first, second].map(|id| program[id].as_type().cloned().unwrap_or_default());
            let joins = |union: &Type| {
                !union.open_parts.is_disjoint(&first.open_parts) && !union.open_parts.is_disjoint(&second.open_parts)
            };
            !first.members.is_disjoint(&second.members)
                || program.predicates.iter().filter_map(Predicate::as_type).any(joins)
        }
        _ => first.built_in().zip(second.built_in()).is_none_or(|(first, second)| !(first & second).is_empty()),
    }
}

/// Whether the text of the rule shows that a head variable can only take values of this kind, or gaps if those may be.
pub fn is_surely_of_kind(program: &Program, body: &[&Literal], var: Var, kind: ColumnKind, may_be_gap: bool) -> bool {
    let is_within = |other: ColumnKind| {
        other == kind
            || (other, kind) == (ColumnKind::Int, ColumnKind::Decimal)
            || program.enumeration(other).is_some_and(|members| members.iter().all(|value| program.admits(kind, value)))
    };
    let is_numeric = matches!(kind, ColumnKind::Int | ColumnKind::Decimal);
    let mut sure = Bound::new();
    for literal in body {
        match literal {
            Literal::Atom(atom) => {
                let id = atom.predicate();
                let fits = |column| {
                    is_within(program.column_kind(id, column)) && (may_be_gap || !program.is_optional(id, column))
                };
                sure.extend(atom.arguments.iter().enumerate().filter(|it| fits(it.0)).filter_map(|it| it.1.var()));
            }
            Literal::Interval(bound, ..)
            | Literal::Aggregate(Aggregate { result: bound, function: Function::Count, .. }) => {
                sure.extend(is_numeric.then_some(*bound));
            }
            _ => {}
        }
    }
    fn is_sure(expr: &Expr, sure: &Bound) -> bool {
        match expr {
            Expr::Term(term) => {
                term.var().map_or(matches!(term, Term::Const(Value::Int(_))), |var| sure.contains(&var))
            }
            _ => expr.is_arithmetic() && expr.operands().iter().all(|operand| is_sure(operand, sure)),
        }
    }
    sure.contains(&var)
        || is_numeric && body.iter().any(|it| matches!(it, Literal::Compare(left, Comparison::Equal, right) if *left == Expr::var(var) && is_sure(right, &sure)))
}
