//! Turns what a run found wrong into errors in the user's own terms.

use std::collections::BTreeSet;

use itertools::Itertools;
use tertium_compiler::desugar::{failure, undefined_arithmetic};
use tertium_compiler::program::{Clause, Fact};
use tertium_diagnostics::{Code, Diagnostic, Place};
use tertium_plan::{Fault, NoValue, Origin, Plan, Value, atom_text};
use tertium_runtime::{Broken, GroundAtom, Inconsistency, Outlet, Report, Witnessed};

use super::Run;
use crate::error::{Error, Message};
use crate::program::Program;

const MEND: &str = "change the facts or the rules, so that some world satisfies them all";

impl Run {
    /// Whether the epoch met an overflow or a like failure that its plan cannot judge, and whether such a weight.
    fn surprises(&self, report: &Report) -> (bool, bool) {
        let plan = self.dataflow.plan();
        let has_failed = report.failures.iter().any(|(&(_, reason), &count)| reason.is_error() && count > 0);
        let mut weights = plan.checks.iter().positions(|check| check.fault == Fault::NegativeWeight);
        let has_negative = weights.any(|check| report.growth.get(&Outlet::Check(check)).is_some_and(|&rows| rows > 0));
        (has_failed && !plan.checks_overflow, has_negative)
    }

    pub fn meets_what_it_cannot_judge(&self, report: &Report) -> bool {
        self.surprises(report) != (false, false)
    }

    /// The same, and the program's later plans can judge it.
    pub fn needs_another_plan(&self, program: &mut Program, report: &Report) -> bool {
        let (overflows, has_negative) = self.surprises(report);
        program.checks_overflow |= overflows;
        program.solves_totals |= has_negative;
        program.stored_plan.take_if(|_| overflows || has_negative);
        overflows || has_negative
    }

    /// The warnings of an epoch, or why it cannot stand. The epochs before it had no error.
    pub fn judge(&mut self, program: &mut Program, report: &Report) -> Result<Vec<Message>, Error> {
        let plan = self.dataflow.plan();
        let (mut faults, mut overflowing) = (Vec::new(), BTreeSet::new());
        for (number, check) in plan.checks.iter().enumerate() {
            let (offenders, origin) =
                (report.net(Outlet::Check(number), plan.nodes[check.offenders].arity()), &plan.origins[check.origin]);
            let fault = match (check.fault, program.catalog.dictionary().values(offenders.words()).into_iter().min()) {
                (Fault::Overflow, error) if !offenders.is_empty() && overflowing.insert(check.origin) => {
                    let is_it = |&reason: &NoValue| reason.is_error() && error == Some(Value::Int(reason as i64));
                    failure(NoValue::ALL.into_iter().find(is_it).unwrap_or(NoValue::Overflow))
                }
                (Fault::OutsideType, Some(value)) => {
                    let message = format!("a rule derives `{value}`, which {}", origin.text);
                    Diagnostic::new(Code::OutsideType, message, "add a condition to the rule, or widen the type")
                }
                _ => continue,
            };
            faults.push(program.locate(fault, origin));
        }
        if faults.is_empty() {
            faults = match self.dataflow.inconsistency().map_err(|halt| program.halted(&halt))? {
                None => Vec::new(),
                Some(Inconsistency::Undecided(instance, atoms)) => {
                    vec![program.undecided(plan, &instance.origin, &atoms)]
                }
                Some(Inconsistency::Broken { named, count }) => program.all_broken(plan, &named, count),
            };
        }
        Error::among(faults)?;
        let undefined =
            report.failures.iter().filter(|&(&(_, reason), &count)| reason == NoValue::Undefined && count > 0);
        // The checks for overflow have no clause of their own, and repeat the arithmetic of one that does.
        let is_new = |&origin: &usize| !plan.origins[origin].text.is_empty() && self.warned.insert(origin);
        let unwarned = undefined.map(|(&(origin, _), _)| origin).filter(is_new);
        Ok(unwarned.map(|origin| Message(program.locate(undefined_arithmetic(), &plan.origins[origin]))).collect())
    }
}

fn literal_text(Witnessed { is_negated, name, arguments }: &Witnessed) -> String {
    let argument = |value: &Option<Value>| value.as_ref().map_or("_".to_owned(), Value::to_string);
    format!("{}{}", if *is_negated { "not " } else { "" }, atom_text(name, arguments.iter().map(argument), ", "))
}

impl Program {
    /// Points a diagnostic at the rule that part of the plan came from.
    fn locate(&self, diagnostic: Diagnostic, origin: &Origin) -> Diagnostic {
        let [location] = &origin.places[..] else {
            return if origin.places.is_empty() { diagnostic } else { diagnostic.in_file(origin.place(), None) };
        };
        let is_there = |place: &Place| place.source.name == location.file && place.line() == location.line;
        let on_the_line = self.core.rules.iter().filter(|rule| rule.place.as_ref().is_some_and(is_there));
        match on_the_line.find_or_first(|rule| self.core.rule_text(rule) == origin.text).and_then(|it| it.place.clone())
        {
            Some(place) => diagnostic.at(place),
            None => diagnostic.in_file(&location.file, Some(location.line)),
        }
    }

    /// Points a diagnostic that has no place yet at the first of these clauses that a file stored.
    fn locate_stored(&mut self, diagnostic: Diagnostic, clauses: impl IntoIterator<Item = Clause>) -> Diagnostic {
        match clauses.into_iter().find_map(|clause| self.source_of(&clause)) {
            Some((file, line)) if diagnostic.position().is_none() => diagnostic.in_file(file, Some(line)),
            _ => diagnostic,
        }
    }

    fn named_fact(&self, name: &str, values: Vec<Value>) -> Option<Fact> {
        Some(Fact { predicate: self.core.find(name, values.len())?, values })
    }

    fn undecided(&mut self, plan: &Plan, origin: &Origin, atoms: &[GroundAtom]) -> Diagnostic {
        let predicate = |atom: &GroundAtom| &plan.settle.predicates[atom.predicate];
        let text = |atom: &GroundAtom| atom_text(&predicate(atom).signature.name, &atom.arguments, ", ");
        let cause = match atoms {
            [helper] if predicate(helper).internal => {
                format!("{} can be neither proved nor assumed false", plan.nodes[predicate(helper).open].subject)
            }
            [atom] => format!("`{}` can be neither proved nor assumed false", text(atom)),
            _ => format!("no part of `{}` is provable, so each is assumed false", atoms.iter().map(text).join(" | ")),
        };
        let help = "state which holds, or use `-s gcwa`, which leaves it indefinite";
        let fault = self
            .locate(Diagnostic::new(Code::Inconsistent, format!("inconsistent under `cwa`: {cause}"), help), origin);
        let facts = atoms.iter().map(|atom| self.named_fact(&predicate(atom).signature.name, atom.arguments.clone()));
        let stored = facts.collect::<Option<_>>().map(Clause::Disjunction);
        self.locate_stored(fault, stored)
    }

    fn all_broken(&mut self, plan: &Plan, named: &[Broken], count: usize) -> Vec<Diagnostic> {
        let lead = match count {
            0 => return vec![Diagnostic::new(Code::Inconsistent, "inconsistent: the rules have no world", MEND)],
            1 => "inconsistent: every world breaks".to_owned(),
            _ => format!("inconsistent: every world breaks one of {count} clauses, such as"),
        };
        named.iter().map(|broken| self.broken(plan, broken, &lead)).collect()
    }

    fn broken(&mut self, plan: &Plan, Broken { origin, is_constraint, body, head }: &Broken, lead: &str) -> Diagnostic {
        let fault = |what: String| Diagnostic::new(Code::Inconsistent, format!("{lead} {what}"), MEND);
        let fact =
            |atom: &Witnessed| self.named_fact(&atom.name, atom.arguments.iter().cloned().collect::<Option<_>>()?);
        let facts = body.iter().rev().filter_map(fact).collect_vec().into_iter();
        match &body[..] {
            _ if !origin.places.is_empty() => {}
            [] if head.len() > 1 => {
                let name = |atom: &GroundAtom| &plan.settle.predicates[atom.predicate].signature.name;
                let mut texts = head.iter().map(|atom| atom_text(name(atom), &atom.arguments, ", "));
                let fault = fault(format!("the disjunction `{}.`", texts.join(" | ")));
                let facts = head.iter().map(|atom| self.named_fact(name(atom), atom.arguments.clone()));
                let stored = facts.collect::<Option<_>>().map(Clause::Disjunction);
                return self.locate_stored(fault, stored);
            }
            [atom] => {
                let fault = fault(format!("the negative fact `:- {}.`", literal_text(atom)));
                return self.locate_stored(fault, facts.map(Clause::Denial));
            }
            [atom, opposite] if opposite.name.strip_prefix('-') == Some(&atom.name) => {
                let [atom, opposite] = [atom, opposite].map(literal_text);
                let fault = fault(format!("the rule that `{atom}` and `{opposite}` exclude each other"));
                return self.locate_stored(fault, facts.map(Clause::Fact));
            }
            _ => {}
        }
        let what = match head.len() {
            _ if *is_constraint => format!("the constraint `{}`", origin.text),
            0 => format!("the rule `{}`, whose head has no option,", origin.text),
            _ => format!("the rule `{}`", origin.text),
        };
        let with = body.iter().unique().map(literal_text).join(", ");
        self.locate(fault(if with.is_empty() { what } else { format!("{what} with {with}") }), origin)
    }
}
