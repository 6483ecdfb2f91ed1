//! Explains atoms of seeded random programs, and checks all that is printed.

use std::collections::BTreeSet;
use std::{env, thread};

use fastrand::Rng;
use itertools::Itertools;

use super::instances::Facts;
use super::{doubt, steps};
use crate::binary::{EXIT_FAULT, Scratch, tertium};
use crate::random::programs::{Shape, chance};
use crate::random::syntax::Program;
use crate::reference::Semantics;

/// Prints itself if a check fails.
struct Context(String);

impl Drop for Context {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("{}", self.0);
        }
    }
}

/// Few atoms and many rules, so that long chains of negation and case splits are common.
fn dense(shape: Shape) -> Shape {
    let derived = &[("a", 0), ("b", 0), ("c", 0), ("d", 0), ("f", 0), ("g", 0), ("h", 0), ("p", 1)];
    Shape { derived, most_rules: 12, ..shape }
}

/// The atoms to ask about: of each truth a few, those that rules might derive before the rest.
fn goals(facts: &Facts, rng: &mut Rng) -> Vec<String> {
    let in_rules = facts.instances.iter().filter(|it| it.head.len() != 1 || it.positive.len() + it.negative.len() > 0);
    let [mut heads, mut others] = [
        in_rules.clone().flat_map(|it| &it.head).collect_vec(),
        in_rules.flat_map(|it| it.positive.iter().chain(&it.negative)).collect_vec(),
    ];
    let mut rows = facts.worlds.iter().flatten().filter(|atom| facts.is_query(atom)).cloned().collect_vec();
    rng.shuffle(&mut heads);
    rng.shuffle(&mut others);
    rng.shuffle(&mut rows);
    let of_each_truth = ["true", "false", "indefinite"]
        .map(|truth| heads.iter().copied().unique().filter(|atom| facts.truth(atom) == truth).take(2).collect_vec());
    of_each_truth.concat().into_iter().chain(others.pop()).cloned().chain(rows.pop()).unique().collect()
}

/// Returns the verdicts and the kinds of step that came up.
fn explain_random(semantics: Semantics, count: u64, vary: impl Fn(Shape) -> Shape) -> BTreeSet<String> {
    let setting = |name| env::var(name).map_or(0, |text| text.parse::<u64>().unwrap());
    let (first, scratch, mut seen) = (setting("TERTIUM_SEED"), Scratch::new(), BTreeSet::new());
    for seed in first..first + count.max(setting("TERTIUM_TRIALS")) {
        let mut rng = Rng::with_seed(seed * 8 + semantics as u64);
        let mut draw = || {
            let shape = vary(Shape::accepted_by(semantics, &mut rng));
            let shape = if chance(&mut rng, 50) { dense(shape) } else { shape };
            let shown = shape.derived.iter().copied().chain(shape.stored()).unique().collect();
            let program = Program { shown, ..shape.program(&mut rng) };
            Facts::new(&program, semantics).map(|facts| (program, facts))
        };
        let (program, facts) = (0..1000).find_map(|_| draw()).expect("some program is consistent");
        let path = scratch.write("random.dl", program.to_string());
        for goal in goals(&facts, &mut rng) {
            let options = ["--goal", &goal, "--semantics", &semantics.name(), "--workers", "1"];
            let output = tertium("why").arg(&path).args(options).json().output();
            let _context = Context(format!("TERTIUM_SEED={seed}\n{program}\n{output}"));
            let truth = facts.truth(&goal);
            if semantics == Semantics::Owa && truth != "true" && output.status == Some(EXIT_FAULT) {
                let is_closed = facts.is_query(&goal) || program.to_string().contains(" : ") && goal.starts_with("e(");
                assert!(is_closed && output.stderr.contains("is not true"));
                continue;
            }
            let answer = &output.expect_status(0).lines()[0];
            assert_eq!((answer["goal"].as_str(), answer["truth"].as_str()), (Some(&*goal), Some(truth)));
            if truth == "false" {
                let falsity = if facts.is_refuted(&goal) { "refuted" } else { "assumed" };
                assert_eq!(answer["falsity"], falsity);
                assert_eq!(answer.get("refutation").is_some(), falsity == "refuted");
            }
            match truth {
                "indefinite" => doubt::check(&facts, answer),
                _ => seen.extend(steps::check(&facts, answer)),
            }
            seen.insert(truth.to_owned());
        }
    }
    seen
}

#[track_caller]
fn assert_covers(seen: &BTreeSet<String>, wanted: &str) {
    assert!(wanted.split(' ').all(|word| seen.contains(word)), "the trials show only {seen:?}");
}

#[test]
fn closed_worlds() {
    let semantics = [Semantics::Gcwa, Semantics::Cwa, Semantics::Ddr, Semantics::Pws, Semantics::Stable];
    let seen = semantics.into_iter().flat_map(|semantics| explain_random(semantics, 12, |shape| shape)).collect();
    assert_covers(&seen, "indefinite rule cases refuted dead negated satisfied");
}

#[test]
fn open_world() {
    assert_covers(&explain_random(Semantics::Owa, 15, |shape| shape), "true false indefinite");
}

/// `why` fails where SLIN resolution and the engine differ, and the checker allows no step that asks the engine.
#[test]
fn slin_resolution_decides_dcwa() {
    let as_in_the_papers = |shape| Shape { negation: true, choice: false, constraints: false, queries: false, ..shape };
    assert_covers(&explain_random(Semantics::Dcwa, 25, as_in_the_papers), "indefinite dead negated satisfied");
    assert_covers(&explain_random(Semantics::Dcwa, 15, |shape| Shape { queries: false, ..shape }), "refuted");
}
