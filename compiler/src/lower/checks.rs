//! Finds derived values outside their column's type, where the text of the rules cannot rule them out.

use std::sync::Arc;

use tertium_plan::{Builtin, Comparison, Origin};

use super::*;
use crate::check::{column_requirement, is_surely_of_kind};

impl Lowering<'_> {
    pub(super) fn add_checks(&mut self) {
        let program = &self.analysis.program;
        for id in (0..program.predicates.len()).filter(|&id| self.analysis.needed[id]) {
            for (column, declared) in program[id].columns.iter().flatten().enumerate() {
                let Some(outside) = outside(program, id, column) else { continue };
                let could_stray = |rule: &&Rule| {
                    rule.head.elements().iter().filter(|element| element.atom.predicate() == id).any(|element| {
                        let body = rule.body.iter().chain(element.condition()).collect_vec();
                        element.atom.arguments[column].var().is_some_and(|var| {
                            !is_surely_of_kind(program, &body, var, declared.kind, declared.is_optional)
                        })
                    })
                };
                let places = self.analysis.rules(id).filter(could_stray).filter_map(Rule::location).collect_vec();
                if places.is_empty() {
                    continue;
                }
                let view = match self.methods[id] {
                    Method::Exact => View::Exact,
                    Method::Above | Method::Rewritten => View::NotFalse,
                    _ => View::Possible,
                };
                let rows = self.copy(id, view, None);
                let definitions = [rows.with(terms([column]), [rows.body.clone(), outside].concat())];
                let name = format!("{}[{} outside its type]", program[id].name(), declared.name);
                let offenders = self.datalog.helper(Some(id), name, 1, Derived::new(Form::Set, definitions));
                let origin = Arc::new(Origin { places, text: column_requirement(program, id, column) });
                self.datalog.checks.push(Check { rows: offenders, origin, sought: Sought::OutsideType });
            }
        }
    }
}

/// What holds where a column's variable is not of its type. Nothing, if that admits every value.
fn outside(program: &Program, id: PredicateId, column: usize) -> Option<Vec<Literal>> {
    let kinds = program.declared_kinds(id, column)?;
    Some(match program.column_kind(id, column) {
        ColumnKind::Type(kind) => {
            let is_known = program.is_optional(id, column).then(|| Literal::is_known(Term::Var(column)));
            is_known.into_iter().chain([Atom::new(kind, View::Exact, terms([column])).negated()]).collect()
        }
        _ => {
            let test = Expr::Call(Builtin::Is(kinds), vec![Expr::var(column)]);
            vec![Literal::Compare(test, Comparison::NotEqual, Term::Const(1.into()).into())]
        }
    })
}
