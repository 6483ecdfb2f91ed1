//! Explains a goal that a total over doubt or a preference bears on, by worlds that the solver finds.

use std::collections::BTreeMap;

use itertools::Itertools;
use tertium_catalog::Word;
use tertium_compiler::analyse::Dependencies;
use tertium_compiler::program::*;
use tertium_compiler::{Options, Strategy};
use tertium_plan::{Comparison, Measure, Semantics, Sum, Truth, Value, atom_text};
use tertium_runtime::{End, GroundAtom, Sighting};

use crate::rows::{Engine, Harvest};
use crate::{Audience, Fault, rules};

/// The most ranges to show for one goal.
const MOST_RANGES: usize = 4;

pub struct Weighed {
    pub truth: Truth,
    /// Those of the aggregates in the goal's own rules.
    pub ranges: Vec<Range>,
    /// The cheapest world with the goal, and the cheapest without, where there are such and that tells anything.
    pub sides: [Option<Shown>; 2],
}

pub struct Range {
    pub text: String,
    pub place: Option<String>,
    /// The least and the greatest value, each with a world that attains it.
    pub ends: [(Value, Shown); 2],
}

/// A world, as far as the rows in doubt that bear on something go.
pub struct Shown {
    pub holding: Vec<String>,
    pub has_more: bool,
    /// With preferences, each level's sum and the level, the highest first.
    pub cost: Vec<[Value; 2]>,
}

pub struct Scales<'e> {
    pub engine: &'e mut dyn Engine,
    pub semantics: Semantics,
    pub audience: Audience,
}

fn shown(Sighting { holding, has_more, .. }: &Sighting, run: &Harvest, separator: &str) -> Shown {
    let name = |atom: &GroundAtom| {
        atom_text(&run.dataflow.plan().settle.predicates[atom.predicate].signature.name, &atom.arguments, separator)
    };
    Shown { holding: holding.iter().map(name).sorted().collect(), has_more: *has_more, cost: Vec::new() }
}

/// What the whole costs, where one cluster has another world in place of its best.
fn cost_with(mut total: BTreeMap<Value, Value>, best: &Sighting, other: &Sighting) -> Vec<[Value; 2]> {
    for (level, sum) in &mut total {
        let part = |sighting: &Sighting| sighting.costs.get(level).cloned().unwrap_or_default();
        let mut changed: Sum = part(other).minus(&part(best));
        sum.view().number().into_iter().for_each(|number| changed.add(number, 1));
        *sum = changed.value().map_or(Value::Sup, Value::from);
    }
    total.into_iter().rev().map(|(level, sum)| [sum, level]).collect()
}

impl Scales<'_> {
    /// Nothing, where a search for a proof serves. The program then has no preferences left.
    pub(crate) fn explain(
        &mut self,
        program: &mut Program,
        goal: &Fact,
        separator: &str,
    ) -> Result<Option<Weighed>, Fault> {
        let (whole, meets_a_total) = (program.clone(), rules::meets_a_total(program, self.semantics, goal.predicate));
        program.rules.retain(|rule| !whole.is_preference(rule));
        let may_be_preferred =
            whole.has_preferences() && !Dependencies::new(program, &program.rules).is_definite(goal.predicate);
        if !meets_a_total && (!may_be_preferred || self.ask(program.clone(), goal, false)?.0 != Truth::Indefinite) {
            return Ok(None);
        }
        let (mut truth, mut sides) = (Truth::Indefinite, [None, None]);
        if !may_be_preferred {
            truth = self.ask(whole.clone(), goal, false)?.0;
        }
        if truth == Truth::Indefinite {
            let run;
            (truth, run) = self.ask(whole.clone(), goal, true)?;
            let predicate = run
                .dataflow
                .plan()
                .settle
                .predicates
                .iter()
                .position(|it| it.signature.name == GOAL)
                .unwrap_or(usize::MAX);
            let find = |holds| {
                run.dataflow
                    .cheapest_with(&GroundAtom { predicate, arguments: Vec::new() }, holds)
                    .map_err(|_| Fault::Stopped)
            };
            let found = [find(true)?, find(false)?];
            if let Some(best) = &found[usize::from(truth == Truth::False)] {
                sides = found.each_ref().map(|it| {
                    it.as_ref()
                        .map(|it| Shown { cost: cost_with(run.cost.clone(), best, it), ..shown(it, &run, separator) })
                });
            }
        }
        Ok(Some(Weighed { truth, ranges: self.ranges(&whole, goal, separator)?, sides }))
    }

    fn run(&mut self, mut program: Program, rule: Rule, joint: bool) -> Result<Harvest, Fault> {
        let outputs = rule.head.atoms().map(Atom::predicate).collect();
        program.rules.push(rule);
        // Without its preferences, a program may have several worlds.
        let semantics = if self.semantics == Semantics::Cwa && !program.has_preferences() && !joint {
            Semantics::Gcwa
        } else {
            self.semantics
        };
        self.engine
            .run(program, Options { semantics, outputs, joint, strategy: Strategy::Solver, ..Options::default() })
            .ok_or(Fault::Stopped)
    }

    fn ask(&mut self, mut program: Program, goal: &Fact, joint: bool) -> Result<(Truth, Harvest), Fault> {
        let head = Head::Definition(Atom::new(program.add_helper(GOAL.to_owned(), 0), View::World, Vec::new()));
        let body =
            vec![Atom::new(goal.predicate, View::World, goal.values.iter().cloned().map(Term::Const).collect()).into()];
        let run = self.run(program, Rule { head, body, variables: numbered_variables(0), place: None }, joint)?;
        let side = run.rows[0].iter().position(|rows| !rows.is_empty());
        Ok((side.map_or(Truth::False, |side| [Truth::True, Truth::Indefinite][side]), run))
    }

    fn ranges(&mut self, program: &Program, goal: &Fact, separator: &str) -> Result<Vec<Range>, Fault> {
        let (dependencies, mut ranges) = (Dependencies::new(program, &program.rules), Vec::new());
        let is_doubtful = |literal: &Literal| {
            atoms(std::slice::from_ref(literal)).any(|(atom, _)| !dependencies.is_definite(atom.predicate()))
        };
        let heads = program.rules.iter().flat_map(|rule| rule.head.atoms().map(move |head| (rule, head)));
        for (rule, head) in heads.filter(|(_, head)| head.predicate() == goal.predicate) {
            let given = head
                .arguments
                .iter()
                .zip(&goal.values)
                .map(|(term, value)| Literal::compare(term.clone(), Comparison::Equal, Term::Const(value.clone())));
            let possible = |literal: &Literal| match literal {
                _ if !is_doubtful(literal) => Some(literal.clone()),
                Literal::Atom(_) => {
                    Some(Literal::Across(View::NotFalse, Scope { locals: Vec::new(), body: vec![literal.clone()] }))
                }
                _ => None,
            };
            let mut context = given.chain(rule.body.iter().filter_map(possible)).collect_vec();
            let results: Bound = rule.body.iter().filter(|it| is_doubtful(it)).filter_map(Literal::generated).collect();
            context.retain(|literal| literal.free_vars().is_disjoint(&results));
            let bound = closure(&context, Bound::new());
            context.retain(|literal| literal.free_vars().is_subset(&bound));
            for (literal, _) in nested(&rule.body).into_iter().filter(|(literal, _)| is_doubtful(literal)) {
                if let Literal::Aggregate(aggregate) = literal
                    && aggregate.group().is_subset(&bound)
                    && ranges.len() < MOST_RANGES
                {
                    ranges.extend(self.ranges_of(program, rule, aggregate, context.clone(), separator)?);
                }
            }
        }
        ranges.truncate(MOST_RANGES);
        Ok(ranges)
    }

    /// The range of one aggregate, for the first few groups that its context gives.
    fn ranges_of(
        &mut self,
        program: &Program,
        rule: &Rule,
        aggregate: &Aggregate,
        mut body: Vec<Literal>,
        separator: &str,
    ) -> Result<Vec<Range>, Fault> {
        let (mut asking, mut variables, group) = (program.clone(), rule.variables.clone(), aggregate.group());
        let [low, high] = ["Low", "High"].map(|name| add_variable(&mut variables, name.to_owned()));
        body.push(Literal::Aggregate(Aggregate { result: low, high: Some(high), ..aggregate.clone() }));
        let head = Atom::new(
            asking.add_helper(GOAL.to_owned(), group.len() + 2),
            View::World,
            terms(group.iter().copied().chain([low, high])),
        );
        let mut run =
            self.run(asking, Rule { head: Head::Definition(head), body, variables, place: rule.place.clone() }, false)?;
        let (dictionary, settle) =
            (std::sync::Arc::clone(self.engine.catalog().dictionary()), &run.dataflow.plan().settle);
        let is_own = |total: &tertium_plan::Total| {
            total.measure == Measure::Ends && settle.predicates[total.predicate].signature.name.starts_with(GOAL)
        };
        let total = settle.totals.iter().rposition(is_own);
        let rows = run.rows[0][0].matching(&vec![None; group.len() + 2], &dictionary);
        let range = |row: &[Word]| {
            let end = |is_low: bool| {
                let value = dictionary.value(row[group.len() + usize::from(!is_low)]);
                let find = |total| {
                    run.dataflow.attaining(
                        total,
                        &row[..group.len()],
                        End { value: value.clone(), is_low },
                        self.audience.most_sets(),
                    )
                };
                let sighting = total.map(find).transpose().map_err(|_| Fault::Stopped)?.unwrap_or_default();
                Ok::<_, Fault>((value, shown(&sighting, &run, separator)))
            };
            let name = |var: usize| {
                group
                    .iter()
                    .position(|&it| it == var)
                    .map_or(rule.variables[var].name.clone(), |at| dictionary.value(row[at]).to_string())
            };
            let text = Printer::naming(program, name).aggregate(aggregate);
            Ok(Range { text, place: rule.place.as_ref().map(ToString::to_string), ends: [end(true)?, end(false)?] })
        };
        rows.rows().take(MOST_RANGES).map(range).collect()
    }
}

/// The name of the queries that are asked here. No program can write it.
const GOAL: &str = "#goal";
