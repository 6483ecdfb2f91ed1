//! The binary gives the answers of the brute-force reference.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::trial::{Trial, assert_states, trials};
use crate::answers::{State, Truth};
use crate::binary::Output;
use crate::random::programs::{Kind, Shape, chance};
use crate::random::syntax::Program;
use crate::random::updates::{Change, Stream};
use crate::reference::{self, Outputs, Semantics};

/// A program that the reference can solve and whose outputs are `wanted`.
fn solved(
    trial: &mut Trial,
    semantics: Semantics,
    wanted: impl Fn(Option<&Outputs>) -> bool,
) -> (Program, Option<Outputs>) {
    trial.draw(|trial| {
        let program = Shape::accepted_by(semantics, &mut trial.rng).program(&mut trial.rng);
        let outputs = reference::solve(&program, semantics).ok()?;
        wanted(outputs.as_ref()).then_some((program, outputs))
    })
}

/// A consistent program, commits of the given kinds, and the reference's state after each.
fn solved_stream(trial: &mut Trial, semantics: Semantics, kinds: &[Kind]) -> (Program, Stream, Vec<State>) {
    trial.draw(|Trial { rng, .. }| {
        let shape = Shape::accepted_by(semantics, rng);
        let program = shape.program(rng);
        let stream = Stream::random(rng, &shape, &program, kinds, 5);
        let mut too_large = false;
        let states = stream.states(&program, |program| {
            let outputs = reference::solve(program, semantics).inspect_err(|_| too_large = true);
            Some(outputs.ok()??.rows())
        })?;
        (!too_large).then_some((program, stream, states))
    })
}

fn check_streams(count: u64, kinds: &[Kind]) {
    for mut trial in trials(count) {
        let semantics = trial.in_turn(Semantics::ALL);
        let (program, stream, wanted) = solved_stream(&mut trial, semantics, kinds);
        let output = trial.call("run", &program, semantics).updates(stream.to_string()).output();
        assert_states(&output, &stream, &wanted);
    }
}

#[test]
fn rows_and_queries_match_under_every_semantics() {
    for mut trial in trials(84) {
        let semantics = trial.in_turn(Semantics::ALL);
        // Left to chance, most programs would be inconsistent under `cwa`.
        let consistent = chance(&mut trial.rng, 85);
        let (program, wanted) = solved(&mut trial, semantics, |outputs| outputs.is_some() == consistent);
        let output = trial.call("run", &program, semantics).output();
        assert_eq!(output.if_consistent(Output::rows), wanted.map(|outputs| outputs.rows()), "{output}");
    }
}

/// The parts of such bodies get helper predicates.
#[test]
fn long_bodies_match_once_and_live() {
    for mut trial in trials(42) {
        let semantics = trial.in_turn(Semantics::ALL);
        let (program, wanted) = trial.draw(|Trial { rng, .. }| {
            let program = Shape { long_bodies: true, ..Shape::accepted_by(semantics, rng) }.program(rng);
            let rows = reference::solve(&program, semantics).ok()??.rows();
            Some((program, rows))
        });
        let output = trial.call("run", &program, semantics).output();
        assert_eq!(output.expect_status(0).rows(), wanted, "{output}");
        let output = trial.call("run", &program, semantics).updates("").output();
        assert_eq!(output.expect_status(0).states()[0].rows, wanted, "{output}");
    }
}

/// Only the instances that can bear on its constants are then made.
#[test]
fn a_query_that_is_the_only_output_matches() {
    for mut trial in trials(56) {
        let semantics = trial.in_turn(Semantics::ALL);
        let (program, wanted) = trial.draw(|Trial { rng, .. }| {
            let shape = Shape { constraints: chance(rng, 30), queries: true, ..Shape::accepted_by(semantics, rng) };
            let mut program = Shape { conditions: semantics != Semantics::Owa, ..shape }.program(rng);
            program.clauses.retain(|clause| Kind::of(clause) != Kind::GroundDisjunction);
            program.shown.clear();
            let rows = reference::solve(&program, semantics).ok()?.map(|outputs| outputs.rows());
            Some((program, rows))
        });
        let output = trial.call("run", &program, semantics).output();
        assert_eq!(output.if_consistent(Output::rows), wanted, "{output}");
    }
}

#[test]
fn minimal_disjunctions_match() {
    use Semantics::{Dcwa, Ddr, Gcwa, Owa, Pws, Stable};
    for mut trial in trials(30) {
        let semantics = trial.in_turn(&[Gcwa, Ddr, Pws, Dcwa, Stable, Owa]);
        let some = chance(&mut trial.rng, 80);
        let fits = |outputs: Option<&Outputs>| outputs.is_some_and(|outputs| outputs.disjunctions().is_empty() != some);
        let (program, wanted) = solved(&mut trial, semantics, fits);
        let output = trial.call("run", &program, semantics).arg("--disjunctions").output();
        assert_eq!(
            output.if_consistent(|output| (output.rows(), output.disjunctions())),
            wanted.map(|outputs| (outputs.rows(), outputs.disjunctions())),
            "{output}"
        );
    }
}

#[test]
fn worlds_match_and_none_is_listed_twice() {
    use Semantics::{Cwa, Dcwa, Ddr, Gcwa, Pws, Stable};
    for mut trial in trials(30) {
        // Under `owa` the reference leaves out the worlds that cannot change an answer.
        let semantics = trial.in_turn(&[Gcwa, Cwa, Ddr, Pws, Dcwa, Stable]);
        let few = |outputs: Option<&Outputs>| outputs.is_some_and(|outputs| outputs.worlds().len() < 200);
        let (program, wanted) = solved(&mut trial, semantics, few);
        let output = trial.call("worlds", &program, semantics).args(["--limit", "200"]).output();
        assert_eq!(output.if_consistent(Output::worlds), wanted.map(|outputs| outputs.worlds()), "{output}");
    }
}

#[test]
fn rows_match_as_facts_change() {
    check_streams(21, &[Kind::Fact]);
}

#[test]
fn rows_match_as_ground_disjunctions_and_negative_facts_change() {
    check_streams(21, &[Kind::Fact, Kind::GroundDisjunction, Kind::NegativeFact]);
}

#[test]
fn rows_match_as_rules_change() {
    check_streams(14, Kind::ALL);
}

/// Guards the tests above against a generator that has drifted into trivial programs.
#[test]
fn random_streams_hold_doubt_rejections_and_every_kind_of_change() {
    let (mut changes, mut states) = (BTreeSet::new(), Vec::new());
    for mut trial in trials(30) {
        let (_, stream, passed) = solved_stream(&mut trial, Semantics::Gcwa, Kind::ALL);
        changes.extend(stream.0.iter().flatten().filter_map(|change| match change {
            Change::Add(clause) => Some(('+', Kind::of(clause))),
            Change::Remove(clause) => Some(('-', Kind::of(clause))),
            Change::Malformed(_) => None,
        }));
        states.extend(passed.into_iter().tuple_windows());
    }
    let percent =
        |holds: fn(&(State, State)) -> bool| 100 * states.iter().filter(|pair| holds(pair)).count() / states.len();
    assert_eq!(changes.len(), 2 * Kind::ALL.len());
    assert!(percent(|(_, after)| !after.accepted) >= 3);
    assert!(percent(|(before, after)| before.rows != after.rows) >= 33);
    assert!(percent(|(_, after)| after.rows.values().contains(&Truth::Indefinite)) >= 50);
}
