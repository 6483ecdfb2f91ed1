//! Past a limit, a run stops with its name. Below them, large programs are answered.

use itertools::Itertools;

use crate::binary::{EXIT_LIMIT, Output, Scratch, tertium};

fn count(program: &str, options: &[&str]) -> Output {
    let scratch = Scratch::new();
    let call = tertium("run").arg(scratch.write("p.dl", program));
    call.args(["--count", "-s", "stable", "--workers", "1"]).args(options).output()
}

fn list(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).join(separator)
}

#[track_caller]
fn expect_limit(name: &str, program: &str) {
    let output = count(program, &["--max-rows", "1000"]);
    assert!(output.expect_status(EXIT_LIMIT).stderr.contains(&format!("past the {name} limit")), "{output}");
}

#[track_caller]
fn expect_rows(program: &str, true_rows: usize, indefinite: usize) {
    let output = count(&format!("{program} #show p/1."), &[]);
    assert_eq!(output.expect_status(0).stdout, format!("p: {true_rows} true, {indefinite} indefinite\n"));
}

#[test]
fn nesting_depth() {
    const DEEP: usize = 20_000;
    expect_limit("nesting depth", &format!("p({}1{}).", "(".repeat(DEEP), ")".repeat(DEEP)));
    expect_limit("nesting depth", &format!("p({}1).", "-".repeat(DEEP)));
    expect_limit("nesting depth", &format!("p({}1).", "1 + ".repeat(DEEP)));
    expect_limit("nesting depth", &format!("p :- {}{}.", "{".repeat(DEEP), "}".repeat(DEEP)));
    expect_limit("nesting depth", &format!("a. {}a?", "not ".repeat(DEEP)));
    expect_limit("nesting depth", &format!("a. a{}?", " -> a".repeat(DEEP)));
    expect_rows(&format!("q({}1{}). p(X{}) :- q(X).", "(".repeat(990), ")".repeat(990), " + 1".repeat(990)), 1, 0);
}

#[test]
fn arity() {
    expect_limit("arity", &format!("p({}).", list(1001, ", ", |column| column.to_string())));
    let (values, names) = (list(39, ", ", |column| column.to_string()), list(40, ", ", |column| format!("X{column}")));
    expect_rows(&format!("w(1..9, {values}). a({names}) | b({names}) :- w({names}). p(X0) :- a({names})."), 0, 9);
}

#[test]
fn body_size() {
    let literals = list(2001, ", ", |index| format!("q({index})"));
    expect_limit("body size", &format!("p :- {literals}."));
    expect_limit("body size", &format!("p :- #count {{ 1 : {literals} }} > 0."));
    expect_limit("body size", &format!("p :- {}.", list(3000, " < ", |index| index.to_string())));
    expect_limit("body size", &format!("p :- not {}.", list(3000, " < ", |index| index.to_string())));
    expect_limit("body size", &format!("{literals}?"));
    let path = list(500, ", ", |step| format!("e(X{step}, X{})", step + 1));
    expect_rows(&format!("e(X, X + 1) :- X = 1..502. p(X0) :- {path}."), 3, 0);
}

#[test]
fn interval_and_pool_size() {
    expect_limit("interval size", "p(1..1000000000000).");
    expect_limit("interval size", "p(1..9000, 1..9000).");
    expect_limit("interval size", "p(1..9000000; 1..9000000).");
    expect_limit("interval size", "q(1000000000000). p(1..X) :- q(X).");
    expect_limit("interval size", &format!("p({}).", ["(1; 2)"; 40].join(", ")));
    expect_limit("pool size", &format!("p :- {}.", ["q(1; 2)"; 40].join(", ")));
    expect_rows("p(1..9000; 1..9001).", 9001, 0);
}

#[test]
fn endless_recursion() {
    expect_limit("`--max-rows`", "n(0). n(X + 1) :- n(X).");
    expect_limit("`--max-rows`", "n(0) | none. n(X + 1) :- n(X).");
}

/// Under this limit, a recursion that might never end may take 100,000 rounds.
#[test]
fn a_recursion_that_counts_towards_a_bound_may_take_more_rounds() {
    let run = |rule: &str| count(&format!("last(101000). p(1). {rule} #show p/1."), &["--max-rows", "1000000"]);
    for rule in ["p(X + 1) :- p(X), last(N), X < N.", "p(X - 1) :- p(X), X - 1 > -100999."] {
        assert_eq!(run(rule).expect_status(0).stdout, "p: 101000 true, 0 indefinite\n");
    }
    for rule in [
        "p(X + 1) :- p(X), X > 0.",
        "p(X + 1) :- p(X), X < undefined.",
        "p(X) :- q(X, _). q(Y, X + 1) :- q(X, Y), X <= Y. q(0, 0).",
    ] {
        assert!(run(rule).expect_status(EXIT_LIMIT).stderr.contains("after 100000 rounds"), "{rule}");
    }
}

#[test]
fn update_size() {
    let scratch = Scratch::new();
    let output = tertium("run").arg(scratch.write("p.dl", "p.")).updates(vec![b' '; 65 << 20]).output();
    assert_eq!(output.status, Some(EXIT_LIMIT), "{}", output.stderr);
    assert!(output.stderr.contains("past the update size limit"), "{}", output.stderr);
}

#[test]
fn many_facts() {
    expect_rows(&list(50_000, "\n", |value| format!("p({value}).")), 50_000, 0);
}

#[test]
fn many_rules() {
    let rules = list(5000, "\n", |step| format!("p{}(X) :- p{step}(X).", step + 1));
    expect_rows(&format!("p0(1..3). {rules} p(X) :- p5000(X)."), 3, 0);
}

#[test]
fn deep_recursion() {
    expect_rows("p(1). p(X + 1) :- p(X), X < 5000.", 5000, 0);
}

#[test]
fn a_cluster_that_is_one_long_chain() {
    expect_rows("p(1) | none. p(X + 1) :- p(X), X < 5000.", 0, 5000);
    expect_rows("p(X) | p(X + 1) :- X = 1..9999.", 0, 10_000);
}

#[test]
fn no_value_of_an_option_is_a_panic() {
    for option in ["--patience", "--timeout", "--max-rows", "--process"] {
        for value in ["1e19", "1e308", "inf", "NaN", "0", "-1", "18446744073709551615"] {
            let output = count("p(1).", &[&format!("{option}={value}")]);
            assert!(matches!(output.status, Some(0..=4)) && !output.stderr.contains("panicked"), "{output}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn threads_that_cannot_start() {
    let scratch = Scratch::new();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 1500000; exec \"$@\"", "sh"]).arg(crate::binary::command().get_program());
    let output = shell.arg("run").arg(scratch.write("p.dl", "p(1).")).args(["--workers", "256"]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(EXIT_LIMIT) && message.contains("cannot start another thread"), "{output:?}");
}
