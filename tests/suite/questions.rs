//! Questions and JSON lines in an update stream, and questions to a live database.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde_json::json;
use tertium::{Changes, Program};

use crate::binary::{EXIT_FAULT, Output, Scratch, tertium};
use crate::properties::trials;

const RULES: &str =
    "#type node. #decl e(from: node, to: node, length: int). #decl at(who: int, place: int). #key at(who).
    #defined stop/1.
    path(X, Y) :- e(X, Y, _). path(X, Z) :- path(X, Y), e(Y, Z, _).
    back(X, Y) :- e(X, Y, _). back(X, Z) :- e(X, Y, _), not stop(Y), back(Y, Z).
    far(X, Y, L) :- e(X, Y, L). far(X, Z, A + B) :- far(X, Y, A), e(Y, Z, B). #keep far(_, _, min).
    out(X, N) :- node(X), N = #sum { L, Y : e(X, Y, L) }.
    wins(X) :- e(X, Y, _), not wins(Y).
    sees(W, Y) :- at(W, X), e(X, Y, _).
    on(X) | off(X) :- stop(X).";
const SHOWN: [&str; 8] = ["path/2", "back/2", "far/3", "out/2", "wins/1", "sees/2", "at/2", "on/1"];
const EXTRAS: [&str; 4] = ["", "", ":- on(X), on(Y), e(X, Y, _).", "#semantics pws."];

/// `$` and `£` stand for nodes.
const QUESTIONS: [&str; 27] = [
    "e($, X, L)",
    "e($, X, _) and e(X, Y, _) and e(Y, Z, _)",
    "e(X, $, _) and not e($, X, _)",
    "path($, X) and not stop(X)",
    "path(X, $)",
    "path($, £) or path(£, $)",
    "back($, X)",
    "back(X, $) and path($, X)",
    "far($, X, L)",
    "far(X, $, L) and L > 3",
    "out($, N)",
    "e($, X, _) and out(X, N)",
    "N = #count { Y : path($, Y), not e($, Y, _) }",
    "forall X: node (e($, X, _) -> path(X, $))",
    "stop(X) and e(X, Y, _)",
    "wins($)",
    "e($, X, _) and not wins(X)",
    "sees($, X)",
    "at($, X) and not sees($, X)",
    "at($, _)",
    "forall X: node (#certainly at($, X) -> not wins(X) or stop(X)) or at($, £)",
    "N = #count { W : at(W, $) }",
    "node(X) and not (stop(X) or not sees($, X))",
    "at(W, $) and #possibly sees(W, £) and not #certainly at(W, $)",
    "[L, H] = #count { W : sees(W, $) }",
    "on($) or off($)",
    "node(X) and not on(X)",
];

#[test]
fn a_question_between_commits_is_answered_as_by_a_fresh_run() {
    for mut trial in trials(6) {
        let (extra, rng) = (trial.in_turn(&EXTRAS), &mut trial.rng);
        let shown = SHOWN.iter().filter(|_| rng.bool()).map(|name| format!("#show {name}.")).join(" ");
        let (rules, mut facts) = (format!("{RULES} {extra} #show. {shown}"), BTreeSet::new());
        let build = |facts: &BTreeSet<String>| {
            Program::builder().text(format!("{rules} {}", facts.iter().join(" "))).workers(1).build().unwrap()
        };
        let mut database = build(&facts).live().unwrap();
        for questions in &rng.choose_multiple(QUESTIONS, QUESTIONS.len()).into_iter().chunks(6) {
            let mut changes = Changes::new();
            for _ in 0..10 {
                let fact = match rng.u8(..6) {
                    0 => format!("stop({}).", rng.u8(..7)),
                    1 | 2 => format!("at({}, {}).", rng.u8(..4), rng.u8(..7)),
                    _ => format!("e({}, {}, {}).", rng.u8(..7), rng.u8(..7), rng.u8(1..3)),
                };
                let old = rng.choice(&facts).filter(|_| rng.u8(..4) == 0).cloned();
                _ = match old {
                    Some(old) => (facts.remove(&old), changes.remove_clause(&old)),
                    None => (facts.insert(fact.clone()), changes.insert_clause(&fact)),
                };
            }
            database.commit(&changes).unwrap();
            let mut fresh = build(&facts);
            for question in questions {
                let question = question.replace('$', &rng.u8(..4).to_string()).replace('£', &rng.u8(..7).to_string());
                let [got, wanted] = [database.ask(&question), fresh.ask(&question)]
                    .map(|it| it.unwrap().relation("query").unwrap().rows());
                assert_eq!(got, wanted, "{question}\n{rules}\n{facts:?}");
            }
            let all = |answers: &tertium::Answers| answers.relations().map(|it| it.rows()).collect_vec();
            assert_eq!(all(database.answers()), all(&fresh.run().unwrap()), "the questions disturbed the answers");
        }
    }
}

fn follow(program: &str, stream: &str) -> Output {
    let scratch = Scratch::new();
    tertium("run").arg(scratch.write("p.dl", program)).json().updates(stream).output()
}

#[test]
fn a_question_sees_the_last_commit_and_a_bad_one_stops_nothing() {
    let stream = "+p(2).\np(X)? commit. p(X) and\n  X > (1 ? 0)?\nnot p(X)?\n-q(X)?\np(7)?\n+p(3).\ncommit.\n";
    let output = follow("p(1). -q(5). #show p/1.", stream);
    let mut lines = output.expect_status(EXIT_FAULT).untimed();
    assert!(lines[8]["rejected"].take().as_str().is_some_and(|reason| reason.starts_with("E004")), "{output}");
    let wanted = [
        json!({"question": 1, "tuple": [1], "truth": "true"}),
        json!({"question": 1, "rows": 1}),
        json!({"relation": "p", "tuple": [2], "truth": "true", "was": "false"}),
        json!({"commit": 1}),
        json!({"question": 2, "tuple": [2], "truth": "true"}),
        json!({"question": 2, "rows": 1}),
        json!({"question": 3, "rejected": null}),
        json!({"question": 4, "tuple": [5], "truth": "true"}),
        json!({"question": 4, "rows": 1}),
        json!({"question": 5, "rows": 0}),
        json!({"relation": "p", "tuple": [3], "truth": "true", "was": "false"}),
        json!({"commit": 2}),
    ];
    assert_eq!(lines[2..], wanted, "{output}");
}

#[test]
fn json_lines_change_what_clauses_would() {
    let program = "#decl p(day: date, price: decimal?, note: text). #show p/3.";
    let as_json = r#"{"insert":"p","tuple":["2024-02-29",0.1234567890123456789,"a \"b\" ü"]}
        +p("2024-03-01", #null, true).
        { "commit": true }
        {"tuple":["2024-03-01",null,true],"remove":"p"}
        {"commit":true}"#;
    let as_text = r#"+p("2024-02-29", 0.1234567890123456789, "a \"b\" ü"). +p("2024-03-01", #null, true). commit.
        -p(_, #null, _). commit."#;
    let states = follow(program, as_json).expect_status(0).states();
    assert_eq!(states.iter().map(|state| state.rows.len()).collect_vec(), [0, 2, 1]);
    assert_eq!(states, follow(program, as_text).states());
}

#[test]
fn a_faulty_json_line_rejects_its_own_commit() {
    for line in [
        r#"{"insert":"p","tuple":[1]"#,
        r#"{"insert":"p"}"#,
        r#"{"insert":"p","remove":"p","tuple":[1]}"#,
        r#"{"insert":"p","tuple":[[1]]}"#,
        r#"{"insert":"p","tuple":[1e99]}"#,
        r#"{"insert":"p","tuple":["a"]}"#,
        r#"{"insert":"p","tuple":[1,2]}"#,
        r#"{"insert":"No name","tuple":[1]}"#,
        r#"{"commit":false}"#,
    ] {
        let output = follow("#decl p(n: int). #show p/1.", &format!("+p(8).\n{line}\ncommit.\n+p(9).\ncommit.\n"));
        let states = output.expect_status(EXIT_FAULT).states();
        assert_eq!(
            (states[1].accepted, states[2].rows.keys().collect_vec()),
            (false, vec![&"p(9)".to_owned()]),
            "{output}"
        );
        assert!(output.stderr.contains("<stdin>:2"), "{output}");
    }
    assert!(
        follow("#show edge/1. edge(1).", "{\"insert\":\"egde\",\"tuple\":[2]}\ncommit.\n").stderr.contains("`edge")
    );
}
