//! What people read.

use std::fmt::Write;

use insta::assert_snapshot;

use crate::binary::{Scratch, tertium};

/// All that `why` prints for each goal.
fn transcript(program: &str, options: &[&str], goals: &[&str]) -> String {
    let scratch = Scratch::new();
    let path = scratch.write("rules.dl", program.trim_start());
    let mut text = String::new();
    for goal in goals {
        let output = tertium("why").arg(&path).args(options).args(["--goal", goal]).output();
        writeln!(text, "$ why {goal}\n{}{}", output.stderr, output.stdout).unwrap();
    }
    text.replace(&*path.to_string_lossy(), "rules.dl")
}

const CLAIMS: &str = "
claim(ann, oslo). claim(ann, lund). claim(bob, rome).
nordic(oslo; lund).
lives(P, C) : claim(P, C) :- claim(P, _).
north(P) :- lives(P, C), nordic(C).
torn(P) :- lives(P, oslo), lives(P, lund).
:- lives(bob, oslo).
";

#[test]
fn disjunctions() {
    let goals = ["north(ann)", "north(bob)", "lives(ann, oslo)", "lives(ann, rome)", "lives(bob, oslo)", "torn(ann)"];
    assert_snapshot!(transcript(CLAIMS, &[], &goals));
}

#[test]
fn recursion_and_negation() {
    let program = "
edge(1, 2). edge(2, 3). edge(4, 5). edge(5, 4).
path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
apart(X) :- edge(X, _), not path(1, X).
sink(X) :- edge(_, X), not edge(X, _).
hub(X) :- edge(X, _), #count { Y : path(X, Y) } > 1.
reach(X, N) :- edge(X, _), N = #count { Y : path(X, Y) }.
";
    let goals = ["apart(4)", "apart(2)", "sink(3)", "sink(2)", "hub(1)", "hub(2)", "reach(1, 7)"];
    assert_snapshot!(transcript(program, &[], &goals));
}

#[test]
fn the_papers_examples() {
    let hungry = "hungry | anorectic :- eat_less.\neat_less :- not enough_food.\n#defined enough_food/0.";
    let slin =
        "a | b :- c, not d.\nb :- not e, not c.\ne | f :- h.\na | f :- c.\n#defined c/0. #defined d/0. #defined h/0.";
    let provable = "p | q.\np :- q.\nq :- p.\nr | s :- p.\nt | p.";
    let all = [(hungry, &["hungry"][..]), (slin, &["b", "a"]), (provable, &["r", "t"])];
    assert_snapshot!(all.map(|(program, goals)| transcript(program, &["-s", "dcwa"], goals)).concat());
}

#[test]
fn queries_and_choices() {
    let program = "
#type day = {mon, tue}.
{ on(P, D) : staff(P) } = 1 :- day(D).
staff(ann; bob).
:- on(bob, mon).
#query covered :- forall D: day (on(ann, D) or on(bob, D)).
#query free(P) :- staff(P) and not on(P, _).
#query either :- on(ann, tue) or not on(ann, tue).
";
    assert_snapshot!(transcript(program, &[], &["on(ann, mon)", "covered", "free(ann)", "free(bob)", "either"]));
}

#[test]
fn drawings() {
    assert_snapshot!(transcript(CLAIMS, &["--format", "dot"], &["north(ann)", "lives(ann, oslo)"]));
}

#[test]
fn faulty_goals() {
    assert_snapshot!(transcript(
        CLAIMS,
        &[],
        &["lives(ann, C)", "live(ann, oslo)", "north(ann; bob)", "not north(ann)"]
    ));
}
