//! Values and variables against declared columns.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, Span, nearest};
use tertium_plan::{Function, Value};

use super::{Report, variable_name};
use crate::program::*;

pub fn check_fact(program: &Program, fact: &Fact) -> Result<(), Diagnostic> {
    if program[fact.predicate].role == Role::Plain && program[fact.predicate].columns.is_none() {
        return Ok(());
    }
    fact.values.iter().enumerate().try_for_each(|(column, value)| check_value(program, fact.predicate, column, value))
}

pub fn check_value(program: &Program, predicate: PredicateId, column: usize, value: &Value) -> Result<(), Diagnostic> {
    if program.admits(program.column_kind(predicate, column), value) {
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
        (ColumnKind::Int, _) => "write an integer, or change the declaration".to_owned(),
        (ColumnKind::Text, _) => format!("write \"{value}\" in quotes, or change the declaration"),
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
                Literal::Compare(left, _, right) => {
                    [left, right]
                        .into_iter()
                        .filter(|side| side.term().is_none())
                        .for_each(|side| self.numbers(side.vars(), &uses));
                }
                Literal::Interval(_, low, high) => self.numbers([low.vars(), high.vars()].concat(), &uses),
                Literal::Aggregate(aggregate) => {
                    for (tuple, element) in &aggregate.elements {
                        let uses = self.scope(&element.body, uses.clone());
                        let weight = tuple.first().and_then(Term::var).filter(|_| aggregate.function == Function::Sum);
                        self.numbers(weight.into_iter().collect(), &uses);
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

    fn numbers(&mut self, vars: Vec<Var>, uses: &Uses) {
        for var in vars {
            if let Some(&kind) =
                uses.get(&var).into_iter().flatten().find(|&&kind| !share_a_member(self.program, kind, ColumnKind::Int))
            {
                let message = format!(
                    "arithmetic on `{}`, whose type `{}` holds only text",
                    variable_name(self.rule, var),
                    self.program.kind_name(kind)
                );
                (self.report)(
                    self.rule.variables[var].span,
                    Diagnostic::new(Code::TextArithmetic, message, "declare its column as `int`"),
                );
            }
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
        (ColumnKind::Int, ColumnKind::Text, ..) | (ColumnKind::Text, ColumnKind::Int, ..) => false,
        _ => true,
    }
}

/// Whether the text of the rule shows that a head variable can only take values of this kind.
pub fn is_surely_of_kind(program: &Program, body: &[&Literal], var: Var, kind: ColumnKind) -> bool {
    let is_within = |other: ColumnKind| {
        other == kind
            || program.enumeration(other).is_some_and(|members| members.iter().all(|value| program.admits(kind, value)))
    };
    body.iter().any(|literal| match literal {
        Literal::Atom(atom) => atom
            .arguments
            .iter()
            .positions(|term| term.var() == Some(var))
            .any(|column| is_within(program.column_kind(atom.predicate(), column))),
        Literal::Interval(bound, ..) => *bound == var && kind == ColumnKind::Int,
        Literal::Compare(left, tertium_plan::Comparison::Equal, right) => {
            *left == Expr::var(var) && right.term().is_none() && kind == ColumnKind::Int
        }
        _ => false,
    })
}
