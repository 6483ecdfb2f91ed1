//! Recursions of so many small rounds that they leave differential dataflow.

use std::collections::BTreeSet;

use tertium::{Answers, Changes, ErrorKind, Program, Row, Truth};

use crate::binary::{Scratch, tertium};
use crate::properties::trials;

/// Long enough to make a loop deep.
const ROAD: i64 = 520;

/// Each follows `e` from 0, unless `shut` stops it.
const WALKS: [&str; 5] = [
    "p(0). p(Y) :- p(X), e(X, Y), not shut(Y).",
    "even(0). p(Y) :- even(X), e(X, Y), not shut(X). even(Y) :- p(X), e(X, Y).",
    "p(0, 0). p(Y, D + 1) :- p(X, D), e(X, Y), not shut(Y). #keep p(_, min).",
    "p(0, start). p(Y, @concat(\"at \", X)) :- p(X, _), e(X, Y), not shut(Y).",
    "q(0). q(Y) :- q(X), e(X, Y), q(X / 2). p(X) | r(X) :- q(X), shut(X).",
];

fn rows(answers: &Answers) -> Vec<Row> {
    answers.relation("p").unwrap().rows()
}

#[test]
fn commits_give_the_answers_of_a_fresh_run() {
    for (mut trial, rules) in trials(WALKS.len() as u64).zip(WALKS.iter().cycle()) {
        let mut edges: BTreeSet<_> = (0..ROAD).map(|node| [node, node + 1]).collect();
        let (mut shut, workers) = (BTreeSet::new(), trial.rng.usize(1..=3));
        let program = |edges: &BTreeSet<[i64; 2]>, shut: &BTreeSet<[i64; 1]>| {
            let mut program =
                Program::builder().text(format!("#defined shut/1. {rules}")).workers(workers).build().unwrap();
            program.insert("e", edges.clone()).unwrap();
            program.insert("shut", shut.clone()).unwrap();
            program
        };
        let mut database = program(&edges, &shut).live().unwrap();
        for _ in 0..12 {
            let mut changes = Changes::new();
            for _ in 0..trial.rng.usize(1..=2) {
                let node = trial.rng.i64(ROAD - 6..ROAD + 3);
                let edge = [node, node + trial.rng.i64(-2..=3)];
                match trial.rng.bool() {
                    true if edges.remove(&edge) => changes.remove("e", edge),
                    false if shut.remove(&[node]) => changes.remove("shut", [node]),
                    false if node % 3 == 0 && shut.insert([node]) => changes.insert("shut", [node]),
                    _ if edges.insert(edge) => changes.insert("e", edge),
                    _ => &mut changes,
                };
            }
            database.commit(&changes).unwrap();
            assert_eq!(rows(database.answers()), rows(&program(&edges, &shut).run().unwrap()), "{rules}");
        }
    }
}

/// Any other live loop that might never end stops at 100,000 rounds under this limit.
#[test]
fn a_commit_can_make_a_loop_deep() {
    let scratch = Scratch::new();
    let program = scratch.write("p.dl", "end(3). n(1). n(X + 1) :- n(X), end(E), X / E < 1. #show n/1.");
    let call = tertium("run").arg(program).args(["--count", "--max-rows", "8000000"]).json();
    let output = call.updates("+end(101000).\ncommit.\n-end(101000).\ncommit.\n").output();
    let counts: Vec<_> = output.expect_status(0).lines().iter().filter_map(|line| line["true"].as_u64()).collect();
    assert_eq!(counts, [3, 101_000, 3]);
}

#[test]
fn a_refused_commit_leaves_nothing_behind() {
    let rules = "#defined by/1. #defined jump/1. n(1). n(X + 1) :- n(X), X < 520.
        n(X * B) :- n(X), by(B), X = 520. n(J) :- jump(J). :- n(0). p(X) :- n(X), X > 519. #show p/1.";
    let mut database = rules.parse::<Program>().unwrap().live().unwrap();
    let before = rows(database.answers());
    assert!(database.commit(Changes::new().insert("by", [i64::MAX])).is_err());
    assert_eq!(database.commit(Changes::new().insert("jump", [-5])).unwrap_err().kind(), ErrorKind::Inconsistent);
    assert_eq!(rows(database.answers()), before);
    assert_eq!(database.commit(Changes::new().insert("by", [2])).unwrap()[0].tuple, [1040.into()]);
}

#[test]
fn values_that_only_the_loop_holds_are_not_freed() {
    let rules = "#defined key/1. #defined junk/1. #show p/1.
        n(1, @concat(\"step \", 1)). n(X + 1, @concat(\"step \", X + 1)) :- n(X, _), 0 < X < 520.
        n(-X, T) :- n(X, T), key(X), X > 0. p(T) :- n(X, T), X < 0.";
    let mut database = rules.parse::<Program>().unwrap().live().unwrap();
    for number in 0..12 {
        let junk = format!("{number}{}", "x".repeat(200_000));
        database.commit(Changes::new().insert("junk", [junk.as_str()])).unwrap();
        database.commit(Changes::new().remove("junk", [junk.as_str()])).unwrap();
    }
    assert_eq!(database.commit(Changes::new().insert("key", [400])).unwrap()[0].tuple, ["step 400".into()]);
}

/// More often than the limit on bettering rounds allows within one commit.
#[test]
fn a_kept_row_can_be_bettered_by_any_number_of_commits() {
    let rules = "d(0, 0). d(Y, D + L) :- d(X, D), e(X, Y, L). #keep d(_, min). e(X, X + 1, 1) :- X = 0..519.
        p(D) :- d(-1, D). #show p/1.";
    let mut database = rules.parse::<Program>().unwrap().live().unwrap();
    for length in (0..2100).rev() {
        database.commit(Changes::new().insert("e", [0, -1, length])).unwrap();
    }
    assert_eq!(rows(database.answers())[0].tuple, [0.into()]);
}

#[test]
fn a_long_chain_of_negation_is_settled_as_it_is_in_a_live_run() {
    let rules = "move(X, X + 1) :- X = 1..1500. move(a, b; b, a; b, 2; c, d; d, c; d, 1). move(7, a).
        p(X) :- move(X, Y), not p(Y). #show p/1.";
    let once = rows(&rules.parse::<Program>().unwrap().run().unwrap());
    assert_eq!(once, rows(rules.parse::<Program>().unwrap().live().unwrap().answers()));
    assert_eq!(once.iter().filter(|row| row.truth == Truth::True).count(), 747);
}

#[test]
fn a_commit_can_leave_a_chain_of_negation_to_the_solver() {
    let rules = "#defined last/1. move(X, X + 1) :- last(N), X = 1..N. p(X) :- move(X, Y), not p(Y). #show p/1.";
    let mut database = Program::builder().text(rules).workers(1).build().unwrap().live().unwrap();
    let mut commit = |changes: &Changes| {
        database.commit(changes).unwrap();
        let (true_rows, others): (Vec<_>, Vec<_>) =
            rows(database.answers()).into_iter().partition(|row| row.truth == Truth::True);
        (true_rows[0].tuple[0].clone(), true_rows.len(), others.len())
    };
    assert_eq!(commit(Changes::new().insert("last", [6000])), (2.into(), 3000, 0));
    assert_eq!(commit(Changes::new().insert("move", [6001, 6002])), (1.into(), 3001, 0));
    assert_eq!(commit(Changes::new().insert("move", [0, 0])), (1.into(), 3001, 1));
    assert_eq!(commit(Changes::new().remove("last", [6000])), (6001.into(), 1, 1));
}

#[test]
fn a_single_run_leaves_a_long_chain_of_negation_to_the_solver() {
    let scratch = Scratch::new();
    let is_solved = |length: usize| {
        let program = scratch.write("p.dl", format!("n(1..{length}). p(X) :- n(X), not p(X - 1)."));
        let output = tertium("run").arg(program).args(["-s", "gcwa", "--explain=analyze"]).output();
        !output.expect_status(0).stdout.contains("last round")
    };
    assert_eq!([is_solved(100), is_solved(3000)], [false, true]);
}
