//! Finds derived values outside their column's type, where the text of the rules cannot rule them out.

use std::sync::Arc;

use tertium_plan::{Comparison, Origin, Value};

use super::*;
use crate::check::{column_requirement, is_surely_of_kind};

impl Lowering<'_> {
    pub(super) fn add_checks(&mut self) {
        let program = &self.analysis.program;
        for id in (0..program.predicates.len()).filter(|&id| self.analysis.needed[id]) {
            for (column, declared) in program[id].columns.iter().flatten().enumerate() {
                let Some(outside) = outside(program, declared.kind, column) else { continue };
                let could_stray = |rule: &&Rule| {
                    rule.head.elements().iter().filter(|element| element.atom.predicate() == id).any(|element| {
                        let body = rule.body.iter().chain(element.condition()).collect_vec();
                        element.atom.arguments[column]
                            .var()
                            .is_some_and(|var| !is_surely_of_kind(program, &body, var, declared.kind))
                    })
                };
                let places = self.analysis.rules(id).filter(could_stray).filter_map(Rule::location).collect_vec();
                if places.is_empty() {
                    continue;
                }
                let rows =
                    self.copy(id, if self.methods[id] == Method::Exact { View::Exact } else { View::Possible }, None);
                let definitions = outside
                    .into_iter()
                    .map(|test| rows.with(terms([column]), [rows.body.clone(), vec![test]].concat()));
                let name = format!("{}[{} outside its type]", program[id].name(), declared.name);
                let offenders = self.datalog.helper(Some(id), name, 1, Derived::new(Form::Set, definitions));
                let origin = Arc::new(Origin { places, text: column_requirement(program, id, column) });
                self.datalog.checks.push(Check { rows: offenders, origin, sought: Sought::OutsideType });
            }
        }
    }
}

/// Tests of which one holds where a variable is not of a kind. Nothing, if the kind admits every value.
fn outside(program: &Program, kind: ColumnKind, var: Var) -> Option<Vec<Literal>> {
    let test = |comparison, value: Value| Literal::Compare(Expr::var(var), comparison, Term::Const(value).into());
    match kind {
        ColumnKind::Any => None,
        ColumnKind::Int => Some(vec![test(Comparison::Equal, Value::Inf), test(Comparison::Greater, i64::MAX.into())]),
        ColumnKind::Text => Some(vec![test(Comparison::Less, "".into()), test(Comparison::Equal, Value::Sup)]),
        ColumnKind::Type(id) => {
            program.enumeration(kind).map(|_| vec![Atom::new(id, View::Exact, terms([var])).negated()])
        }
    }
}
