//! Turns what a run found wrong into errors in the user's own terms.

use itertools::Itertools;
use tertium_compiler::desugar::{interval_too_large, overflow, undefined_arithmetic};
use tertium_compiler::program::Clause;
use tertium_diagnostics::{Code, Diagnostic};
use tertium_plan::{NoValue, Origin, subject};
use tertium_runtime::{Broken, Halt, Inconsistency, Monitor, Report};

use super::run::{Run, net};
use crate::{Error, Message, Program};

impl Run {
    /// The warnings of an epoch, or why it cannot stand. The epochs before it had no error.
    pub(super) fn judge(&mut self, program: &Program, report: &Report) -> Result<Vec<Message>, Error> {
        let plan = self.dataflow.plan();
        let failed = |wanted| {
            report
                .failures
                .iter()
                .filter(move |&(&(_, reason), &count)| reason == wanted && count > 0)
                .map(|(&(origin, _), _)| origin)
        };
        let mut faults =
            failed(NoValue::Overflow).map(|origin| program.locate(overflow(), &plan.origins[origin])).collect_vec();
        for (check, tag) in plan.checks.iter().zip(2 * plan.outputs.len()..) {
            let offenders =
                net(report.rows.iter().filter(|batch| batch.tag == tag), plan.nodes[check.offenders].arity());
            if let Some(value) = offenders.rows().flatten().map(|&word| program.store.symbols.value(word)).min() {
                let origin = &plan.origins[check.origin];
                let message = format!("a rule derives `{value}`, which {}", origin.text);
                faults.push(program.locate(
                    Diagnostic::new(Code::OutsideType, message, "add a condition to the rule, or widen the type"),
                    origin,
                ));
            }
        }
        if faults.is_empty() {
            let found = self.dataflow.inconsistency().map_err(|halt| program.halted(&halt))?;
            faults.extend(found.into_iter().flat_map(|found| program.witness(&found)));
        }
        Error::among(faults)?;
        let unwarned = failed(NoValue::Undefined).filter(|&origin| self.warned.insert(origin));
        Ok(unwarned.map(|origin| Message(program.locate(undefined_arithmetic(), &plan.origins[origin]))).collect())
    }
}

pub fn describe_halt(halt: &Halt, monitor: &Monitor) -> Diagnostic {
    let raise = "if the recursion is meant to end, bound it with a comparison; or else raise `--max-rows`";
    match halt {
        Halt::Cancelled => {
            let activity =
                monitor.activity().map(|activity| format!(" while working on {activity}")).unwrap_or_default();
            Diagnostic::new(Code::Stopped, format!("stopped{activity}"), "")
        }
        Halt::TooManyRows { relation, limit } => Diagnostic::limit(
            "`--max-rows`",
            format!("more than {limit} rows were derived, the last for {relation}"),
            raise,
        ),
        Halt::TooManyRounds { relation, limit } => {
            Diagnostic::limit("`--max-rows`", format!("{relation} still makes new values after {limit} rounds"), raise)
        }
        Halt::IntervalTooLarge { place } => interval_too_large().in_file(place, None),
        Halt::Cluster(cause) => Diagnostic::new(
            Code::Cluster,
            cause,
            "start every process of the hosts file with the same program and options",
        ),
    }
}

impl Program {
    pub(crate) fn halted(&self, halt: &Halt) -> Diagnostic {
        describe_halt(halt, &self.monitor)
    }

    /// Points a diagnostic at the rule that part of the plan came from.
    fn locate(&self, diagnostic: Diagnostic, origin: &Origin) -> Diagnostic {
        let on_the_line = self
            .core
            .rules
            .iter()
            .filter(|rule| rule.place.as_ref().is_some_and(|place| place.to_string() == origin.place));
        match on_the_line
            .find_or_first(|rule| self.core.rule_text(rule) == origin.text)
            .and_then(|rule| rule.place.clone())
        {
            Some(place) => diagnostic.at(place),
            None if origin.place.is_empty() => diagnostic,
            None => diagnostic.in_file(&origin.place, None),
        }
    }

    /// Points a diagnostic that has no place yet at the first of these clauses that a file stored.
    fn locate_stored(&self, diagnostic: Diagnostic, clauses: impl IntoIterator<Item = Clause>) -> Diagnostic {
        match clauses.into_iter().find_map(|clause| self.store.place_of(&clause)) {
            Some((file, line)) if diagnostic.position().is_none() => diagnostic.in_file(file, Some(line)),
            _ => diagnostic,
        }
    }

    fn witness(&self, inconsistency: &Inconsistency) -> Vec<Diagnostic> {
        let help = "change the facts or the rules, so that some world satisfies them all";
        match inconsistency {
            Inconsistency::Undecided(Broken { origin, .. }, atoms) => {
                let message = match &atoms[..] {
                    [helper] if helper.starts_with('[') => {
                        format!("inconsistent under `cwa`: {} can be neither proved nor assumed false", subject(helper))
                    }
                    [atom] => format!("inconsistent under `cwa`: `{atom}` can be neither proved nor assumed false"),
                    _ => format!(
                        "inconsistent under `cwa`: no part of `{}` is provable, so each is assumed false",
                        atoms.join(" | ")
                    ),
                };
                let help = "state which holds, or use `-s gcwa`, which leaves it indefinite";
                let fault = self.locate(Diagnostic::new(Code::Inconsistent, message, help), origin);
                let facts: Option<Vec<_>> = atoms.iter().map(|atom| self.ground_atom("", atom).ok()).collect();
                vec![
                    self.locate_stored(
                        fault,
                        facts.map(|facts| Clause::Disjunction(facts.into_iter().sorted().collect())),
                    ),
                ]
            }
            Inconsistency::Broken(all) if all.is_empty() => {
                vec![Diagnostic::new(Code::Inconsistent, "inconsistent: the rules have no world", help)]
            }
            Inconsistency::Broken(all) => {
                let lead = if all.len() == 1 {
                    "inconsistent: every world breaks".to_owned()
                } else {
                    format!("inconsistent: every world breaks one of {} clauses, such as", all.len())
                };
                all.iter().map(|broken| self.broken(broken, &lead, help)).collect()
            }
        }
    }

    fn broken(&self, Broken { origin, facts, options }: &Broken, lead: &str, help: &str) -> Diagnostic {
        let fault = |what: String| Diagnostic::new(Code::Inconsistent, format!("{lead} {what}"), help);
        let fact = |atom: &str| self.ground_atom("", atom).ok();
        match &facts[..] {
            _ if !origin.place.is_empty() => {}
            [atom] => {
                let fault = fault(format!("the negative fact `:- {atom}.`"));
                return self.locate_stored(fault, fact(atom).map(Clause::Denial));
            }
            [atom, opposite] if opposite.strip_prefix('-') == Some(atom) => {
                let fault = fault(format!("the rule that `{atom}` and `{opposite}` exclude each other"));
                return self.locate_stored(
                    fault,
                    [opposite, atom].into_iter().filter_map(|atom| fact(atom).map(Clause::Fact)),
                );
            }
            _ => {}
        }
        let what = match options {
            _ if origin.text.starts_with(":-") => format!("the constraint `{}`", origin.text),
            0 => format!("the rule `{}`, whose head has no option,", origin.text),
            _ => format!("the rule `{}`", origin.text),
        };
        self.locate(
            fault(if facts.is_empty() { what } else { format!("{what} with {}", facts.iter().unique().join(", ")) }),
            origin,
        )
    }
}
