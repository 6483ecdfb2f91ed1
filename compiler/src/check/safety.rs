//! Every variable must take its values from some atom, equation or interval.

use std::collections::BTreeSet;

use tertium_diagnostics::{Code, Diagnostic, nearest};

use super::Report;
use crate::program::*;
use crate::syntax::hyphenated_word;

/// Returns whether the rule is safe.
pub fn check(program: &Program, rule: &Rule, report: Report) -> bool {
    let (bound, unsafe_vars) = bound_and_unsafe(rule);
    let in_body: BTreeSet<Var> = nested(&rule.body).iter().flat_map(|(literal, _)| literal.free_vars()).collect();
    if unsafe_vars.is_empty() {
        return true;
    }
    let is_order =
        |literal: &&Literal| matches!(literal, Literal::Compare(_, comparison, _) if !comparison.is_equality());
    let ordered: BTreeSet<Var> = rule.body.iter().filter(is_order).flat_map(Literal::free_vars).collect();
    // A variable that stands for an expression is unsafe only because one of the user's is.
    for &var in unsafe_vars.iter().filter(|&&var| rule.variables[var].origin != VariableOrigin::Expression) {
        let Variable { name, origin, span } = &rule.variables[var];
        let is_word = *origin == VariableOrigin::Named && name.chars().any(char::is_lowercase);
        let hyphenated = rule.place_of(*span).as_ref().and_then(hyphenated_word);
        let as_constant = match &hyphenated {
            Some(word) if is_word => format!("if `{0}` is a value, write \"{0}\" in quotes", word.text()),
            _ => format!("if it is a value, write \"{name}\" in quotes or `{}` in lower case", name.to_lowercase()),
        };
        // Looking for a near name costs a pass over all variables.
        let others = bound.iter().filter(|other| unsafe_vars.len() < 100 && !unsafe_vars.contains(other));
        let near = nearest(name, others.map(|&other| rule.variables[other].name.as_str()))
            .filter(|_| is_word && name.len() > 2 && !name.ends_with(|last: char| last.is_ascii_digit()));
        let fault = if rule.body.is_empty() && *origin == VariableOrigin::Named && rule.head.can_be_data() {
            Diagnostic::new(
                Code::CapitalisedConstant,
                format!("`{name}` starts with a capital, so it is a variable, and a fact can have none"),
                as_constant,
            )
        } else {
            let help = match origin {
                _ if let Some(near) = near => format!("did you mean `{near}`?"),
                _ if let (true, [], Some(head)) = (program.shows_a_term(rule), &rule.body[..], rule.head.single()) => {
                    format!("to show a predicate, write `#show {}.`", program[head.predicate()])
                }
                _ if program.is_query(rule) && !program.shows_a_term(rule) => format!(
                    "give it a type, as in `{name}: city`, or bound it with an atom that must hold in every case"
                ),
                VariableOrigin::Anonymous => {
                    "`_` can stand only in a body atom; name the variable, and add an atom that holds it".to_owned()
                }
                _ if is_word && (hyphenated.is_some() || !in_body.contains(&var)) => {
                    format!("add a body atom that holds it; {as_constant}")
                }
                _ if ordered.contains(&var) => format!(
                    "add a body atom that holds it, an interval such as `{name} = 1..N`, or constant bounds on both sides"
                ),
                _ => format!("add a body atom that holds it and has no `not`, or an equation `{name} = …`"),
            };
            Diagnostic::new(Code::Unsafe, format!("the variable `{name}` is unsafe: nothing limits its values"), help)
        };
        report(*span, fault);
    }
    false
}

impl Head {
    fn can_be_data(&self) -> bool {
        matches!(self, Head::Disjunction(elements) if elements.iter().all(|element| element.condition.is_none()))
    }
}

/// Returns the variables that count as bound inside the body. Unsafe ones do, so that each is reported once.
fn scope(body: &[Literal], outer: Bound, wanted: &[Var], unsafe_vars: &mut BTreeSet<Var>) -> Bound {
    let mut bound = closure(body, outer);
    for var in body.iter().flat_map(Literal::free_vars).chain(wanted.iter().copied()) {
        if bound.insert(var) {
            unsafe_vars.insert(var);
        }
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            for (tuple, element) in &aggregate.elements {
                scope(
                    &element.body,
                    bound.clone(),
                    &tuple.iter().filter_map(Term::var).collect::<Vec<_>>(),
                    unsafe_vars,
                );
            }
        } else {
            for inner in literal.scopes() {
                scope(&inner.body, bound.clone(), &[], unsafe_vars);
            }
        }
    }
    bound
}

pub fn is_safe(rule: &Rule) -> bool {
    bound_and_unsafe(rule).1.is_empty()
}

fn bound_and_unsafe(rule: &Rule) -> (Bound, BTreeSet<Var>) {
    let mut unsafe_vars = BTreeSet::new();
    let bound = scope(&rule.body, Bound::new(), &rule.head.free_vars(), &mut unsafe_vars);
    for element in rule.head.elements().iter().filter(|element| element.condition.is_some()) {
        let wanted: Vec<Var> = element.atom.vars().collect();
        scope(element.condition(), bound.clone(), &wanted, &mut unsafe_vars);
    }
    (bound, unsafe_vars)
}
