//! Disjunctions and negative facts about predicates that a live plan settles without the solver until they come.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;

use super::trial::{Trial, trials};
use crate::answers::State;
use crate::random::programs::{chance, pick};
use crate::reference::Semantics::{self, Dcwa, Ddr, Gcwa, Pws, Stable};

const DECLARED: &str = "#defined e/2. #defined f/1. n(1..5). #show p/1. #show q/1. #show r/1.";

/// The rules of `p`, `q` and `r`. Any one of each makes them all well-founded.
const WELL_FOUNDED: [&[&str]; 3] = [
    &[
        "p(X) :- e(X, Y), not p(Y).",
        "p(X) :- n(X), not q(X), not f(X). q(X) :- e(X, Y), not p(Y).",
        "p(X) :- e(X, Y), not q(Y). q(X) :- e(X, _), p(Y) : e(X, Y).",
        "p(X) :- n(X), not p(X + 1). p(X - 2) :- f(X), not p(X).",
        "p(X) :- n(X), not p(Y) : e(X, Y).",
        "p(X) :- e(X, _), not s(X, _). s(X, Y) :- e(X, Y), p(Y).",
    ],
    &["q(X) :- f(X), not p(X).", "q(X) :- p(X). q(Y) :- q(X), e(X, Y).", "q(X) :- e(X, Y), p(X), not p(Y)."],
    &[
        "r(X) :- p(X), q(X).",
        "r(1) :- q(_).",
        "r(X) :- n(X), not q(X), not r(X).",
        "r(X) :- f(X), p(_), not q(_).",
        "r(X) :- q(X). #query either(X) :- n(X) and not r(X).",
    ],
];

/// In these, `q` and `r` only follow a total over `p`.
const TOTALS: [&[&str]; 3] = [
    &["{ p(X) } :- n(X).", "p(X) | p(Y) :- e(X, Y), X != Y.", "p(X) | other(X) :- n(X), not f(X)."],
    &[
        "q(X) :- n(X), #count { Y : p(Y), e(X, Y) } > 0.",
        "q(X) :- n(X), #sum { Y : p(Y), Y <= X } = 3.",
        "q(N) :- N = #count { Y : p(Y) }.",
        "q(N) :- N = #max { Y : p(Y); 1 : n(1) }.",
        "q(X) :- n(X), #min { Y : p(Y), e(X, Y) } < 3.",
        "q(X) :- e(X, Y), #count { Z : p(Z), Z > X } >= Y.",
        "q(X) :- n(X), #avg { Y : p(Y), Y < X } > 1.",
        "q(2) :- not 1 <= #sum { Y : p(Y) } <= 6.",
    ],
    &[
        "r(X) :- n(X), #sum { 1, Y : p(Y), Y < X; -1, Y : p(Y), Y > X } >= 0.",
        "r(X) :- f(X), #count { Y : q(Y) } = X.",
        "r(X) :- f(X), #count { Y : p(Y) } != X. #query maybe(X) :- #possibly q(X).",
        "r(1) :- n(Y) : p(Y), f(Y). #query ends(X, L, H) :- #certainly q(X) and [L, H] = #count { Y : p(Y), Y > X }.",
    ],
];

fn edge(rng: &mut Rng) -> String {
    format!("e({}, {}).", rng.u8(1..=5), rng.u8(1..=5))
}

fn clause(rng: &mut Rng) -> String {
    let atom = |rng: &mut Rng| format!("{}({})", pick(rng, &["p", "q", "r"]), rng.u8(1..=6));
    match rng.u8(..10) {
        0..2 => edge(rng),
        2 => format!("f({}).", rng.u8(1..=5)),
        3 => format!("{}.", atom(rng)),
        4..7 => format!(":- {}.", atom(rng)),
        _ => format!("{}.", [atom(rng), atom(rng)].iter().sorted().dedup().join(" | ")),
    }
}

fn commits_agree_with_fresh_runs(mut trial: Trial, pools: [&[&str]; 3], semantics: Semantics) {
    let rules = pools.map(|pool| pick(&mut trial.rng, pool)).join("\n");
    let text = |stored: &BTreeSet<String>| format!("{DECLARED}\n{rules}\n{}\n", stored.iter().join(" "));
    let (mut stored, mut rows) = trial.draw(|trial| {
        let mut stored: BTreeSet<_> = (0..trial.rng.usize(3..9)).map(|_| edge(&mut trial.rng)).collect();
        stored.extend(chance(&mut trial.rng, 30).then(|| clause(&mut trial.rng)));
        trial.rows(&text(&stored), semantics).map(|rows| (stored, rows))
    });
    let (first, mut stream) = (text(&stored), String::new());
    let mut wanted = vec![State { rows: rows.clone(), accepted: true }];
    for _ in 0..7 {
        let mut next = stored.clone();
        for _ in 0..trial.rng.usize(1..=2) {
            let old = trial.rng.choice(&next).cloned().filter(|_| chance(&mut trial.rng, 30));
            let changed = old.unwrap_or_else(|| clause(&mut trial.rng));
            let is_added = !next.remove(&changed) && next.insert(changed.clone());
            stream += &format!("{}{changed}\n", if is_added { '+' } else { '-' });
        }
        stream += "commit.\n";
        let accepted = trial.rows(&text(&next), semantics).map(|fresh| (stored, rows) = (next, fresh)).is_some();
        wanted.push(State { rows: rows.clone(), accepted });
    }
    let output = trial.call("run", &first, semantics).updates(stream).output();
    assert_eq!(output.states(), wanted, "{output}");
}

#[test]
fn well_founded_predicates_answer_as_a_fresh_run_does() {
    for trial in trials(12) {
        let semantics = trial.in_turn(&[Gcwa, Ddr, Pws, Dcwa]);
        commits_agree_with_fresh_runs(trial, WELL_FOUNDED, semantics);
    }
}

#[test]
fn predicates_that_follow_a_total_answer_as_a_fresh_run_does() {
    for trial in trials(10) {
        let semantics = trial.in_turn(&[Gcwa, Stable, Pws, Ddr, Dcwa]);
        commits_agree_with_fresh_runs(trial, TOTALS, semantics);
    }
}
