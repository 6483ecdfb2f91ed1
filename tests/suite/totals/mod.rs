//! Totals, ranges and preferences over two tables with keys, against trying every repair of them.

mod parts;
mod repairs;

use itertools::Itertools;

use crate::answers::State;
use crate::binary::EXIT_INCONSISTENT;
use crate::properties::{Trial, trials};
use crate::reference::Semantics;
use parts::Part;
use repairs::{Stored, Verdict};

const TABLES: &str = "#decl sale(id: int, shop: int, amount: int). #key sale(id).
#decl shop(id: int, town: int). #key shop(id).
town(1..2). #show.
";

fn program(stored: &Stored, parts: &[Part]) -> String {
    format!("{TABLES}{stored}\n{}\n", parts.iter().map(|part| &part.text).join("\n"))
}

fn semantics(trial: &Trial) -> Semantics {
    trial.in_turn(&[Semantics::Stable, Semantics::Gcwa, Semantics::Pws])
}

#[test]
fn one_run_agrees_with_every_repair_whether_it_is_rewritten_or_solved() {
    let mut rewritten = 0;
    for mut trial in trials(40) {
        let (stored, parts) = (Stored::random(&mut trial.rng), parts::random(&mut trial.rng));
        let (text, semantics) = (program(&stored, &parts), semantics(&trial));
        for strategy in ["auto", "solver"] {
            let output = trial.call("run", &text, semantics).args(["--strategy", strategy]).output();
            let got = output.if_consistent(|output| Verdict { rows: output.rows(), cost: output.cost() });
            assert_eq!(got, stored.verdict(&parts), "{output}");
        }
        let plan = trial.call("run", &text, semantics).arg("--explain").output();
        rewritten += usize::from(plan.stdout.contains("rewriting of"));
    }
    assert!(rewritten >= 5, "only {rewritten} programs were rewritten");
}

#[test]
fn a_live_run_agrees_with_every_repair_after_each_commit() {
    for mut trial in trials(30) {
        let (mut stored, parts, mut last) = trial.draw(|trial| {
            let (stored, parts) = (Stored::random(&mut trial.rng), parts::random(&mut trial.rng));
            stored.verdict(&parts).map(|first| (stored, parts, first))
        });
        let (text, semantics) = (program(&stored, &parts), semantics(&trial));
        let (mut stream, mut wanted) = (String::new(), vec![State { rows: last.rows.clone(), accepted: true }]);
        for _ in 0..8 {
            let mut next = stored.clone();
            (0..trial.rng.usize(1..=3)).for_each(|_| stream += &next.change(&mut trial.rng));
            stream += "commit.\n";
            let verdict = next.verdict(&parts);
            let accepted = verdict.map(|verdict| (stored, last) = (next, verdict)).is_some();
            wanted.push(State { rows: last.rows.clone(), accepted });
        }
        let output = trial.call("run", &text, semantics).updates(stream).output();
        assert_eq!((output.states(), output.cost()), (wanted.clone(), last.cost), "{output}");
        output.expect_status(if wanted.iter().all(|state| state.accepted) { 0 } else { EXIT_INCONSISTENT });
    }
}
