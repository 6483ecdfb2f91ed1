//! Decimals, dates, gaps and `#keep`, where the planner or the order of the work could change an answer.

mod keep;

use itertools::Itertools;
use tertium::{Changes, Date, Datum, ErrorKind, Notation, Program, Time, Timestamp, Truth, Value};

use crate::binary::{Scratch, tertium};
use crate::properties::trials;

fn rows(program: &mut Program, name: &str) -> Vec<Vec<Datum>> {
    program
        .ask(&format!("{name}(X, Y)"))
        .unwrap()
        .relation("query")
        .unwrap()
        .data()
        .into_iter()
        .map(|row| row.tuple)
        .collect()
}

/// A kind, as the value that lies so many units along it, and how many units make one of its differences.
type Line = (fn(i64) -> Datum, i64);

const LINES: [Line; 4] = [
    (|at| Datum::decimal(at.into(), 1).unwrap(), 10),
    (|at| Date::from_days(19_700 + at).into(), 1),
    (|at| Timestamp::from_micros(1_700_000_000_000_000 + 500_000 * at).into(), 2),
    // These lie on both sides of midnight.
    (|at| Time::from_micros((at - 20).rem_euclid(86_400) * 1_000_000).into(), 1),
];

#[test]
fn bands_and_shifted_joins_find_every_pair_of_every_kind() {
    let rules = "near(X, Y) :- a(X), b(Y), |X - Y| <= 2.  ahead(X, Y) :- a(X), b(Y), X + 2 < Y.
        shifted(X, N) :- a(X), step(N), b(X + N).  step(1; 3; 86401).";
    for (mut trial, (value, unit)) in trials(6).zip(LINES.into_iter().cycle()) {
        let [a, b] = [(); 2].map(|()| (0..25).map(|_| trial.rng.i64(0..40)).unique().collect_vec());
        let mut program: Program = rules.parse().unwrap();
        for (name, places) in [("a", &a), ("b", &b)] {
            program.insert_data(name, places.iter().map(|&at| [value(at)]).chain([[Datum::Null]])).unwrap();
        }
        let pairs = |holds: &dyn Fn(i64, i64) -> bool| {
            let all = a.iter().cartesian_product(&b).filter(|(x, y)| holds(**x, **y));
            all.map(|(&x, &y)| vec![value(x), value(y)]).sorted().collect_vec()
        };
        let wraps = matches!(value(0), Datum::Time(_));
        assert_eq!(
            rows(&mut program, "near"),
            pairs(&|x, y| (x - y).abs() <= 2 * unit && !(wraps && (x < 20) != (y < 20)))
        );
        assert_eq!(rows(&mut program, "ahead"), pairs(&|x, y| value(x + 2 * unit) < value(y)));
        let steps = a
            .iter()
            .cartesian_product([1, 3, 86_401])
            .filter(|&(x, n)| b.iter().any(|&y| value(x + n * unit) == value(y)));
        let gaps = [1, 3, 86_401].map(|n| vec![Datum::Null, n.into()]);
        assert_eq!(
            rows(&mut program, "shifted"),
            steps.map(|(&x, n)| vec![value(x), n.into()]).chain(gaps).sorted().collect_vec()
        );
    }
}

#[test]
fn the_released_accessors_see_the_new_kinds_as_text() {
    let mut database = "#decl due(on: date, sum: decimal?). #show due/2.".parse::<Program>().unwrap().live().unwrap();
    let day = Datum::from(Date::new(2024, 2, 29));
    let changed = database.commit(Changes::new().insert_data("due", [day.clone(), Datum::Null])).unwrap();
    assert_eq!(changed[0].tuple, ["2024-02-29", "#null"].map(Value::from));
    assert_eq!(database.answers().truth("due", &changed[0].tuple), Some(Truth::True));
    assert_eq!(database.answers().truth_of_data("due", &["2024-02-29".into(), Datum::Null]), Some(Truth::False));
    let changed = database.commit_data(Changes::new().insert("due", [Value::from("29 Feb 2024"), 3.into()])).unwrap();
    assert_eq!(changed[0].tuple, [day, 3.into()]);
}

#[test]
fn a_rejected_gap_leaves_the_next_one_to_be_noticed() {
    let program: Program = "n(1; 5). big(X) :- n(X), not X < 3. :- n(9). #show big/1.".parse().unwrap();
    let mut database = program.live().unwrap();
    assert!(database.commit(Changes::new().insert_data("n", [Datum::Null]).insert("n", [9])).is_err());
    let changed = database.commit_data(Changes::new().insert_data("n", [Datum::Null])).unwrap();
    assert_eq!(changed.into_iter().map(|change| change.tuple).collect_vec(), [[Datum::Null]]);
}

#[test]
fn a_plan_takes_kinds_that_its_compiler_never_saw() {
    let scratch = Scratch::new();
    let text = "n(1). m(3). half(X, @date(2024, 1, 1) + 1) :- n(X), m(2 * X). #show half/2.";
    let (program, plan) = (scratch.write("p.dl", text), scratch.path("p.plan"));
    tertium("compile").arg(program).arg("-o").arg(&plan).output().expect_status(0);
    let output = tertium("run").arg(plan).json().updates("+n(1.5).\ncommit.\n").output();
    assert!(output.stdout.contains(r#"[1.5,"2024-01-02"]"#), "{output}");
}

#[test]
fn why_follows_rounding_and_names_the_better_row() {
    let text = "w(@div(1, 3)). d(a, 10). e(a, b). d(Y, D + W) :- d(X, D), e(X, Y), w(W). d(b, 20). #keep d(_, min).";
    let mut program: Program = text.parse().unwrap();
    let best = format!("d(b, 10.{})", "3".repeat(32));
    assert!(program.why(&best, Notation::Text).unwrap().to_string().contains("d(a, 10) is a fact"));
    let worse = program.why("d(b, 20)", Notation::Text).unwrap();
    assert!(worse.truth() == Truth::False && worse.to_string().contains(&best), "{worse}");
}

#[test]
fn text_that_grows_without_end_meets_a_limit() {
    for step in ["T, T", "T, x"] {
        let text = format!("t(a). t(@concat({step})) :- t(T).");
        let error = Program::builder().text(text).max_rows(500_000).build().unwrap().run().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
}
