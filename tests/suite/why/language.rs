//! The constructs, options and sizes that the random programs lack.

use std::path::Path;

use itertools::Itertools;
use serde_json::Value;

use crate::binary::{EXIT_INCONSISTENT, Scratch, tertium};

fn why(path: &Path, options: &[&str], goal: &str) -> Value {
    tertium("why").arg(path).args(options).args(["--goal", goal]).json().output().expect_status(0).lines().remove(0)
}

#[test]
fn agrees_with_run_on_the_whole_language() {
    let program = r#"
        #type city. #decl at(who: text, city: city).
        at(ann, "New York"). at(bob, oslo) | at(bob, lund).
        n(1..4). even(X) :- n(X), X \ 2 = 0. twice(2 * X) :- n(X). half(X) :- twice(2 * X), X > 2.
        span(1..X) :- even(X). total(S) :- S = #sum { X : n(X); -1 : even(_) }.
        low(M) :- M = #min { X : even(X) }. top(M) :- M = #max { X : n(X), X > 9 }.
        before(X) :- n(X), before(Y) : n(Y), Y < X.
        1 { pick(X) : even(X) } 1. unpicked :- not pick(_). rest(X) :- n(X), not pick(Y) : n(Y), Y > X.
        every :- pick(X) : even(X). kept :- not not kept. seen :- not not pick(2).
        -odd(X) :- even(X). odd(X) :- n(X), not -odd(X). ratio(6 / (X - 1)) :- n(X).
        #query far(X: n) :- not exists Y: even (Y > X and pick(Y)).
        #show city/1. #show even/1. #show twice/1. #show half/1. #show span/1. #show total/1. #show low/1. #show top/1.
        #show before/1. #show pick/1. #show unpicked/0. #show rest/1. #show every/0. #show kept/0. #show seen/0.
        #show -odd/1. #show odd/1. #show ratio/1.
    "#;
    let goals = r#"city(lund) city(rome) even(2) even(3) twice(8) twice(7) half(3) half(2) span(3) span(5) total(9)
        total(10) low(2) top(#inf) before(4) before(5) pick(2) pick(3) unpicked rest(1) rest(2) rest(4) every kept seen
        -odd(2) odd(2) odd(3) ratio(3) ratio(0) far(1) far(2) far(4) far(7)"#;
    let scratch = Scratch::new();
    let path = scratch.write("all.dl", program);
    for semantics in ["gcwa", "dcwa", "stable"] {
        let options = ["-s", semantics, "--workers", "1"];
        let rows = tertium("run").arg(&path).args(options).json().output().expect_status(0).lines();
        let name = |row: &Value| {
            let values = row["tuple"].as_array().unwrap().iter().map(|it| it.to_string().replace('"', "")).join(",");
            format!("{}({values})", row["relation"].as_str().unwrap()).replace("()", "")
        };
        for goal in goals.split_whitespace() {
            let wanted =
                rows.iter().find(|row| name(row) == goal).map_or("false", |row| row["truth"].as_str().unwrap());
            assert_eq!(why(&path, &options, goal)["truth"], wanted, "{goal} under {semantics}");
        }
    }
}

#[test]
fn cites_table_rows_from_a_plan_too() {
    let scratch = Scratch::new();
    let table = scratch.write("edge.csv", "from,to\n1,2\n\n2,3\n");
    let rules = scratch.write("path.dl", "path(X, Y) :- edge(X, Y).\npath(X, Z) :- edge(X, Y), path(Y, Z).");
    let (plan, folder) = (scratch.path("path.plan"), table.parent().unwrap().to_str().unwrap());
    tertium("compile").arg(&rules).arg("-o").arg(&plan).output().expect_status(0);
    let answer = why(&rules, &["--facts", folder, "--workers", "1"], "path(1, 3)");
    assert_eq!(answer["proof"]["rule"], format!("{}:2", rules.display()));
    assert_eq!(answer["proof"]["children"][1]["children"][0]["rule"], format!("{}:4", table.display()));
    assert_eq!(why(&plan, &["--facts", folder, "--workers", "2"], "path(1, 3)"), answer);
}

#[test]
fn takes_assumptions_and_the_query_option() {
    let scratch = Scratch::new();
    let path = scratch.write("p.dl", "p(1) | p(2).");
    assert_eq!(why(&path, &["--assume", "not p(2)"], "p(1)")["truth"], "true");
    assert_eq!(why(&path, &["--assume", "not p(2)"], "p(2)")["falsity"], "refuted");
    assert_eq!(why(&path, &["--assume", "p(1)"], "p(2)")["falsity"], "assumed");
    assert_eq!(why(&path, &["-q", "p(X)"], "query(1)")["hypotheses"], serde_json::json!([["p(2)"]]));
    let impossible = ["--assume", "not p(1)", "--assume", "not p(2)", "--goal", "p(1)"];
    tertium("why").arg(&path).args(impossible).output().expect_status(EXIT_INCONSISTENT);
}

#[test]
fn says_when_there_are_more() {
    let scratch = Scratch::new();
    let path = scratch.write("many.dl", "g | x.\ny(1..300) :- x.");
    let answer = why(&path, &[], "g");
    for key in ["disjunctions", "hypotheses"] {
        assert_eq!(answer[format!("more_{key}")], true);
        assert_eq!(answer[key].as_array().unwrap().len(), 200);
    }
}

#[test]
fn prints_a_deep_proof_whole() {
    let scratch = Scratch::new();
    let path = scratch.write("deep.dl", "n(0).\nn(X + 1) :- n(X), X < 10000.");
    let answer = why(&path, &["--workers", "1"], "n(10000)");
    assert_eq!(answer.to_string().matches(r#""step":"rule""#).count(), 10_000);
    let text = tertium("why").arg(&path).args(["--workers", "1", "--goal", "n(10000)"]).output();
    assert!(text.expect_status(0).stdout.lines().count() < 250);
}

#[test]
fn stops_at_the_timeout() {
    let scratch = Scratch::new();
    let path = scratch.write("slow.dl", "slow :- X = 1..100000, Y = 1..100000, X * Y < 0.");
    tertium("why").arg(&path).args(["--goal", "slow", "--timeout", "0.3"]).output().expect_status(4);
}

#[test]
fn a_counting_recursion_is_not_followed_below_its_start() {
    let scratch = Scratch::new();
    let path = scratch.write("p.dl", "n(0).\nn(X + 1) :- n(X), X < 3.\nfirst(X) :- n(X), not n(X - 1).");
    let proof = why(&path, &[], "first(0)").to_string();
    assert!(proof.contains("n(-2)") && !proof.contains("n(-3)"), "{proof}");
}

/// The whole of `path` would pass the limit on rows.
#[test]
fn computes_only_what_the_goal_needs() {
    let scratch = Scratch::new();
    for recursion in ["path(X, Y), edge(Y, Z)", "edge(X, Y), path(Y, Z)", "path(X, Y), path(Y, Z)"] {
        let rules = format!("edge(X, X + 1) :- X = 1..400. path(X, Y) :- edge(X, Y). path(X, Z) :- {recursion}.");
        let path = scratch.write("p.dl", rules);
        assert_eq!(why(&path, &["--max-rows", "10000"], "path(3, 390)")["truth"], "true", "{recursion}");
    }
    let path = scratch.write("p.dl", "id(1..9000). lives(P, 1) | lives(P, 2) | lives(P, 3) :- id(P).");
    assert_eq!(why(&path, &["--max-rows", "20000"], "lives(7, 2)")["truth"], "indefinite");
}

#[test]
fn cites_a_heads_condition_and_only_the_instances_that_offer_the_goal() {
    let scratch = Scratch::new();
    let rules = "on(shell). needs(shell, pager; editor, spelling; game, sound). gives(pager, less; spelling, speller).
        on(Q) : gives(R, Q) :- on(P), needs(P, R).";
    let path = scratch.write("p.dl", rules);
    assert!(why(&path, &[], "on(less)").to_string().contains("gives(pager,less)"));
    let proof = why(&path, &[], "on(speller)").to_string();
    assert!(proof.contains("editor") && !proof.contains("game"), "{proof}");
}
