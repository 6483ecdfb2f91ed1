//! The public API, as an embedding program uses it.

use std::time::Duration;

use itertools::Itertools;
use tertium::{
    Answers, Change, Changes, Database, Error, ErrorKind, Notation, Program, Semantics, Strategy, Truth, Value,
};

use crate::binary::{Scratch, project};

fn live(text: &str) -> Database {
    text.parse::<Program>().unwrap().live().unwrap()
}

/// Every row, with `?` after an indefinite one.
fn rows(answers: &Answers) -> String {
    let rows = answers.relations().flat_map(|relation| relation.rows().into_iter().map(|row| (relation.name(), row)));
    let mark = |truth| if truth == Truth::Indefinite { "?" } else { "" };
    rows.map(|(name, row)| format!("{name}({}){}", row.tuple.iter().join(","), mark(row.truth))).join(" ")
}

fn changes(changed: Result<Vec<Change>, Error>) -> Vec<String> {
    let line = |one: &Change| format!("{}({}) {} -> {}", one.relation, one.tuple.iter().join(","), one.was, one.truth);
    changed.unwrap().iter().map(line).collect()
}

#[test]
fn rows_are_typed_sorted_and_named() {
    let mut program: Program = "#decl age(person: text, years: int). #show age/2.".parse().unwrap();
    program.insert("age", [["bo".into(), Value::Int(i64::MAX)], ["7".into(), Value::Int(-1)]]).unwrap();
    let answers = program.run().unwrap();
    assert_eq!(answers.relation("age").unwrap().columns(), ["person", "years"]);
    assert_eq!(rows(&answers), "age(\"7\",-1) age(bo,9223372036854775807)");
    assert_eq!(answers.truth("age", &["bo".into(), 1.into()]), Some(Truth::False));
    assert_eq!(answers.truth("age", &["bo".into()]), None);
    assert!(answers.relation("height").is_none());
}

#[test]
fn one_bad_row_keeps_all_of_an_insert_out() {
    let mut program: Program = "#type side = {left, right}. #decl hand(side: side). #show hand/1.".parse().unwrap();
    assert_eq!(program.insert("hand", [["left"], ["middle"]]).unwrap_err().kind(), ErrorKind::Fault);
    assert!(program.insert("hnad", [["left"]]).unwrap_err().to_string().contains("did you mean `hand/1`"));
    assert_eq!(rows(&program.run().unwrap()), "");
}

#[test]
fn an_error_holds_every_fault_with_its_place() {
    let path = Scratch::new();
    let path = path.write("faulty.dl", "p(X) :- not q(X).\nq(1).\nr(Y) :- q(Z), Y > Z.\n");
    let error = Program::builder().file(&path).build().err().unwrap();
    let places = error.messages().iter().map(|message| (message.file(), message.line())).collect_vec();
    assert_eq!(places, [(path.to_str(), Some(1)), (path.to_str(), Some(3))]);
    assert!(error.messages().iter().all(|message| message.code().starts_with('E')));
}

#[test]
fn warnings_are_returned() {
    let program: Program = "n(0). p(1 / X) :- n(X). q :- missing.".parse().unwrap();
    assert!(program.warnings().iter().exactly_one().ok().unwrap().text().contains("missing"));
    assert_eq!(program.run().unwrap().warnings().len(), 1);
}

#[test]
fn builder_options_take_effect() {
    let folder = Scratch::new();
    folder.write("edge.facts", "1\t2\n2\t3\n3\t4\n");
    let builder = Program::builder().text("#const most = 9.").text("near(X, Y) :- edge(X, Y), Y <= most.");
    let program = builder.facts(folder.path("")).constant("most", 3).query("near(_, Y)").workers(2).build();
    assert_eq!(rows(&program.unwrap().run().unwrap()), "query(2) query(3)");

    let builder = Program::builder().text("#semantics gcwa. a | b. a.");
    assert_eq!(rows(&builder.clone().build().unwrap().run().unwrap()), "a()");
    let builder = builder.semantics(Semantics::Pws);
    assert_eq!(rows(&builder.clone().build().unwrap().run().unwrap()), "a() b()?");
    let refused = builder.strategy(Strategy::Compiled).build().unwrap().run().err().unwrap();
    assert!(refused.to_string().contains("compiled inference cannot"), "{refused}");
}

#[test]
fn a_commit_returns_only_the_rows_that_changed() {
    let mut database = live("n(1; 2). p(X) | q(X) :- n(X). #show p/1.");
    let changed = database.commit(Changes::new().insert("p", [1]).remove("n", [2]).insert("n", [3]));
    assert_eq!(changes(changed), ["p(1) indefinite -> true", "p(2) indefinite -> false", "p(3) false -> indefinite"]);
    assert_eq!(database.commit(Changes::new().insert("n", [4]).remove("n", [4])).unwrap(), []);
    let changed = database.commit(Changes::new().remove_clause("q(Y) | p(Y) :- n(Y)."));
    assert_eq!(changes(changed), ["p(3) indefinite -> false"]);
    assert_eq!(rows(database.answers()), "p(1)");
}

#[test]
fn a_refused_commit_of_any_kind_leaves_the_database_usable() {
    let text = "#defined go/0. n(0). n(X + 1) :- n(X), go. :- n(-1). #show n/1.";
    let mut database = Program::builder().text(text).max_rows(500).build().unwrap().live().unwrap();
    for (clause, kind) in [("n(-1).", ErrorKind::Inconsistent), ("n(", ErrorKind::Fault), ("go.", ErrorKind::Limit)] {
        let error = database.commit(Changes::new().insert("n", [-7]).insert_clause(clause)).unwrap_err();
        assert_eq!((error.kind(), &*rows(database.answers())), (kind, "n(0)"), "{error}");
    }
    assert_eq!(changes(database.commit(Changes::new().insert("n", [5]))), ["n(5) false -> true"]);
}

#[test]
fn a_plan_reopens_and_takes_rows() {
    let mut program: Program = "#decl edge(from: int, to: int). out(X) :- edge(X, _).".parse().unwrap();
    assert!(program.explain().unwrap().contains("out/1: definite"));
    let folder = Scratch::new();
    let mut reopened = Program::builder().file(folder.write("out.plan", program.plan().unwrap())).build().unwrap();
    reopened.insert("edge", [[1, 2]]).unwrap();
    assert_eq!(reopened.run().unwrap().truth("out", &[1.into()]), Some(Truth::True));
}

#[test]
fn programs_answers_and_errors_cross_threads() {
    let program = Program::builder().file(project("examples/game/game.dl")).build().unwrap();
    let answers = std::thread::spawn(move || program.run()).join().unwrap().unwrap();
    let shared = std::thread::scope(|scope| scope.spawn(|| rows(&answers)).join().unwrap());
    assert_eq!(shared, "wins(bridge) wins(marsh)? wins(maze)? wins(start)");
}

#[test]
fn two_databases_on_one_thread_are_independent() {
    let (mut first, mut second) = (live("p(a)."), live("p(b)."));
    first.commit(Changes::new().insert("p", ["c"])).unwrap();
    assert_eq!(rows(first.answers()), "p(a) p(c)");
    drop(first);
    second.commit(Changes::new().insert("p", ["d"])).unwrap();
    assert_eq!(rows(second.answers()), "p(b) p(d)");
}

#[test]
fn a_database_moves_between_threads() {
    let mut database =
        Program::builder().text("p(1). q(X) | r(X) :- p(X). #show q/1.").workers(2).build().unwrap().live().unwrap();
    for number in 2..5 {
        let commit = move || database.commit(Changes::new().insert("q", [number])).map(|_| database);
        database = std::thread::spawn(commit).join().unwrap().unwrap();
    }
    assert_eq!(rows(database.answers()), "q(1)? q(2) q(3) q(4)");
}

#[test]
fn a_database_answers_as_of_its_last_commit() {
    let mut database = live("n(1). p(X) | p(X + 1) :- n(X). #show p/1.");
    database.commit(Changes::new().insert("n", [2])).unwrap();
    assert_eq!(rows(&database.ask("p(X) and n(X)").unwrap()), "query(1)? query(2)?");
    assert_eq!(database.ask("p(X) and").err().unwrap().kind(), ErrorKind::Fault);
    let explanation = database.why("p(3)", Notation::Text).unwrap();
    assert!(
        explanation.truth() == Truth::Indefinite && explanation.to_string().contains("p(2) or p(3)"),
        "{explanation}"
    );
    let worlds = database.worlds(9).unwrap();
    assert_eq!(worlds.iter().map(|world| world.rows().map(|row| &row.1[0]).join("")).collect_vec(), ["13", "2"]);
    let disjunctions = database.disjunctions().unwrap();
    assert_eq!(disjunctions.iter().map(|it| it.rows().iter().flatten().join("")).collect_vec(), ["12", "23"]);
    assert_eq!(changes(database.commit(Changes::new().remove("n", [1]))), ["p(1) indefinite -> false"]);
}

#[test]
fn a_call_that_is_stopped_changes_nothing() {
    let mut database = live("#defined go/0. n(0). n(X + 1) :- n(X), go. #show n/1.");
    let control = database.control();
    let cancel = std::thread::spawn(move || control.cancel());
    let error = database.commit(Changes::new().insert_clause("go.")).unwrap_err();
    assert!(error.to_string().contains("stopped"), "{error}");
    cancel.join().unwrap();
    database.control().set_timeout(Some(Duration::from_millis(20)));
    let error = database.ask("X = 1..9999999 and Y = 1..9999999 and X + Y < 0").err().unwrap();
    assert!(error.to_string().contains("--timeout"), "{error}");
    database.control().set_timeout(None);
    assert_eq!(changes(database.commit(Changes::new().insert("n", [7]))), ["n(7) false -> true"]);
}

/// The values here are long, so that the dictionary is cleared out several times.
#[test]
fn freeing_values_changes_no_answer() {
    let text =
        "#decl e(key: text, size: int). p(K, N * 2) | q(K) :- e(K, N), K != mine. most(M) :- M = #max { K : e(K, _) }.
        e(kept, 5000000000). #show p/2. #show most/1.";
    let mut database = Program::builder().text(text).workers(2).build().unwrap().live().unwrap();
    let row =
        |number: i64| [Value::from(format!("z{number:03}{}", "z".repeat(100_000))), Value::Int((1 << 40) + number)];
    for number in 0..100 {
        database.commit(Changes::new().insert("e", row(number)).remove("e", row(number - 1))).unwrap();
        let [key, _] = row(number);
        assert_eq!(
            database.answers().truth("p", &[key.clone(), Value::Int((2 << 40) + 2 * number)]),
            Some(Truth::Indefinite)
        );
        assert_eq!(database.answers().truth("most", &[key]), Some(Truth::True));
    }
    database.commit(Changes::new().remove("e", row(99)).insert("e", [Value::from("mine"), 1.into()])).unwrap();
    assert_eq!(rows(database.answers()), "most(mine) p(kept,10000000000)?");
}
