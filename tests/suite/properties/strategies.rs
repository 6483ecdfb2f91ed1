//! `--strategy` never changes an answer.

use super::trial::{Trial, assert_states, trials};
use crate::binary::{EXIT_FAULT, EXIT_INCONSISTENT, Output};
use crate::random::programs::{Kind, Shape};
use crate::random::updates::Stream;
use crate::reference::Semantics;

/// The error code with which `--strategy compiled` says that its method does not apply.
const REFUSAL: &str = "E020";

fn is_refused(output: &Output) -> bool {
    output.status == Some(EXIT_FAULT) && output.stdout.is_empty() && output.stderr.contains(REFUSAL)
}

/// Compares the three strategies on one consistent program and stream. Tells whether `compiled` took it on.
fn compare(trial: &mut Trial, semantics: Semantics, shape: Shape, kinds: &[Kind]) -> bool {
    let (program, stream, solver) = trial.draw(|trial| {
        let program = shape.program(&mut trial.rng);
        let stream = Stream::random(&mut trial.rng, &shape, &program, kinds, 4);
        let call = trial.call("run", &program, semantics).args(["--strategy", "solver"]);
        let solver = call.updates(stream.to_string()).output();
        let inconsistent = solver.status == Some(EXIT_INCONSISTENT) && solver.stdout.is_empty();
        (!inconsistent).then_some((program, stream, solver))
    });
    let wanted = solver.states();
    assert_eq!(wanted.len(), stream.0.len() + 1, "{solver}");
    let [auto, compiled] = ["auto", "compiled"].map(|strategy| {
        trial.call("run", &program, semantics).args(["--strategy", strategy]).updates(stream.to_string()).output()
    });
    assert_states(&auto, &stream, &wanted);
    if is_refused(&compiled) {
        return false;
    }
    // A commit may also take the program out of the method's reach. The states must agree until then.
    let lines = compiled.lines();
    let refusal = lines.iter().find(|line| line["rejected"].as_str().is_some_and(|reason| reason.contains(REFUSAL)));
    match refusal.and_then(|line| line["commit"].as_u64()) {
        Some(commit) => assert_eq!(compiled.states()[..commit as usize], wanted[..commit as usize], "{compiled}"),
        None => assert_states(&compiled, &stream, &wanted),
    }
    refusal.is_none()
}

#[test]
fn compiled_inference_takes_on_plain_disjunctive_programs_and_agrees_with_the_solver() {
    let shape = Shape { recursion: false, negation: false, choice: false, conditions: false, ..Shape::RULES };
    let kinds = [Kind::Fact, Kind::NegativeFact];
    let taken: Vec<_> = trials(20).map(|mut trial| compare(&mut trial, Semantics::Gcwa, shape, &kinds)).collect();
    let count = taken.iter().filter(|taken| **taken).count();
    assert!(3 * count >= taken.len(), "`compiled` took on only {count} of {} programs", taken.len());
}

#[test]
fn on_any_program_the_strategies_agree_or_compiled_refuses() {
    for mut trial in trials(7) {
        let semantics = trial.in_turn(Semantics::ALL);
        let mut shape = Shape::accepted_by(semantics, &mut trial.rng);
        shape.recursion = trial.rng.bool();
        compare(&mut trial, semantics, shape, Kind::ALL);
    }
}
