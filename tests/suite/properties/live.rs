//! How the answers were reached makes no difference to them. These programs are too large for the reference.

use super::trial::{assert_states, trials};
use crate::binary::Output;
use crate::random::programs::{Kind, LARGE_DOMAIN, Shape};
use crate::random::updates::Stream;
use crate::reference::Semantics;

fn large(shape: Shape) -> Shape {
    Shape { domain: LARGE_DOMAIN, most_rules: 9, ..shape }
}

#[test]
fn after_any_run_of_commits_the_answers_equal_a_fresh_runs() {
    for mut trial in trials(7) {
        let semantics = trial.in_turn(Semantics::ALL);
        let (program, stream, fresh) = trial.draw(|trial| {
            let mut shape = large(Shape::accepted_by(semantics, &mut trial.rng));
            if semantics == Semantics::Cwa {
                // A large program with any doubt in it is seldom consistent.
                shape = Shape { disjunction: false, choice: false, ..shape };
            }
            let program = shape.program(&mut trial.rng);
            // Mostly facts, since a changed rule may rebuild the dataflow and so hide stale state.
            let kinds = [&[Kind::Fact; 6], Kind::ALL].concat();
            let stream = Stream::random(&mut trial.rng, &shape, &program, &kinds, 8);
            let fresh = stream.states(&program, |program| trial.rows(program, semantics))?;
            Some((program, stream, fresh))
        });
        let output = trial.call("run", &program, semantics).updates(stream.to_string()).output();
        assert_states(&output, &stream, &fresh);
    }
}

#[test]
fn after_any_run_of_commits_the_disjunctions_equal_a_fresh_runs() {
    use Semantics::{Dcwa, Ddr, Gcwa, Owa, Pws, Stable};
    for mut trial in trials(12) {
        let semantics = trial.in_turn(&[Gcwa, Ddr, Pws, Dcwa, Stable, Owa]);
        let (program, stream, fresh) = trial.draw(|trial| {
            let shape = Shape { disjunction: true, ..Shape::accepted_by(semantics, &mut trial.rng) };
            let program = shape.program(&mut trial.rng);
            let stream = Stream::random(&mut trial.rng, &shape, &program, &[&[Kind::Fact; 3], Kind::ALL].concat(), 8);
            let mut fresh = Vec::new();
            stream.states(&program, |program| {
                let output = trial.call("run", program, semantics).arg("--disjunctions").output();
                fresh.extend(output.if_consistent(Output::disjunctions));
                output.if_consistent(Output::rows)
            })?;
            fresh.iter().any(|all| !all.is_empty()).then_some((program, stream, fresh))
        });
        let output = trial.call("run", &program, semantics).arg("--disjunctions").updates(stream.to_string()).output();
        assert_eq!(output.disjunctions_by_commit(), fresh, "{output}");
    }
}

#[test]
fn one_worker_and_two_print_the_same_bytes() {
    for mut trial in trials(14) {
        let semantics = trial.in_turn(Semantics::ALL);
        let program = large(Shape::accepted_by(semantics, &mut trial.rng)).program(&mut trial.rng);
        let [one, two] = [1, 2].map(|workers| trial.call_with_workers("run", &program, semantics, workers).output());
        let [first, second] = [&one, &two].map(|output| output.if_consistent(|output| output.stdout.clone()));
        assert_eq!(first, second, "{one}\n{two}");
    }
}
