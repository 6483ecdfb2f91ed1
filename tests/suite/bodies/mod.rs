//! Joins, arithmetic, aggregates and recursion: however a body is written, it has the answers of the reference.

mod random;
mod reference;
mod syntax;

use std::iter::repeat_with;

use itertools::Itertools;
use serde_json::Value as Json;
use tertium::{Answers, Changes, Datum, Notation, Program, Truth};

use crate::properties::trials;
use crate::random::programs::{chance, pick};
use random::{DERIVED, Generator, STORED, reworded};
use reference::{Relations, solve};
use syntax::{Atom, Expr, Rule};

struct Sample {
    rules: Vec<Rule>,
    facts: Relations,
    /// With only the last one shown, the others can be computed in part.
    shown: Vec<(&'static str, usize)>,
}

fn row(generator: &mut Generator, arity: usize) -> Vec<Datum> {
    repeat_with(|| generator.value()).take(arity).collect()
}

fn atom_text(name: &str, row: &[Datum]) -> String {
    Atom(name.to_owned(), row.iter().cloned().map(Expr::Value).collect()).to_string()
}

impl Sample {
    /// The last predicate has rows, so that a plan cannot pass by losing them all.
    fn new(generator: &mut Generator) -> Self {
        loop {
            let rules = generator.sibling().rules();
            let stored = STORED
                .iter()
                .map(|&((name, arity), count)| (name.to_owned(), (0..count).map(|_| row(generator, arity)).collect()));
            let facts: Relations = stored.collect();
            let shown = DERIVED[if chance(generator.rng, 50) { 0 } else { DERIVED.len() - 1 }..].to_vec();
            if solve(&rules, &facts)[DERIVED[DERIVED.len() - 1].0].len() > 1 {
                return Sample { rules, facts, shown };
            }
        }
    }

    fn text(&self, rules: &str) -> String {
        let facts = self.facts.iter().flat_map(|(name, rows)| rows.iter().map(move |row| atom_text(name, row) + "."));
        let shown = self.shown.iter().map(|(name, arity)| format!("#show {name}/{arity}."));
        format!("{rules}\n{}\n", facts.chain(shown).join(" "))
    }

    #[track_caller]
    fn assert_answers(&self, answers: &Answers, context: &str) {
        let wanted = solve(&self.rules, &self.facts);
        for (name, _) in &self.shown {
            let rows = answers.relation(name).unwrap().data().into_iter().map(|row| row.tuple).collect_vec();
            assert_eq!(rows, Vec::from_iter(wanted[*name].iter().cloned()), "`{name}` in\n{context}");
        }
    }
}

fn build(text: &str, workers: usize) -> Program {
    Program::builder().text(text).workers(workers).build().unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn shuffling_splitting_and_renaming_change_no_answer() {
    for mut trial in trials(60) {
        let sample = Sample::new(&mut Generator::new(&mut trial.rng));
        for (rules, workers) in [(sample.rules.iter().join("\n"), 1), (reworded(&sample.rules, &mut trial.rng), 2)] {
            let text = sample.text(&rules);
            sample
                .assert_answers(&build(&text, workers).run().unwrap_or_else(|error| panic!("{error}\n{text}")), &text);
        }
    }
}

#[test]
fn nor_do_they_as_facts_change() {
    for mut trial in trials(30) {
        let workers = trial.in_turn(&[1, 2]);
        let mut generator = Generator::new(&mut trial.rng);
        let mut sample = Sample::new(&mut generator);
        let mut history = sample.text(&reworded(&sample.rules, generator.rng));
        let mut database = build(&history, workers).live().unwrap_or_else(|error| panic!("{error}\n{history}"));
        for _ in 0..5 {
            sample.assert_answers(database.answers(), &history);
            let mut changes = Changes::new();
            for _ in 0..generator.rng.usize(1..6) {
                let (name, arity) = pick(generator.rng, STORED).0;
                let rows = sample.facts.entry(name.to_owned()).or_default();
                let row = generator
                    .rng
                    .choice(rows.iter().cloned())
                    .filter(|_| generator.rng.bool())
                    .unwrap_or_else(|| row(&mut generator, arity));
                let is_added = !rows.remove(&row) && rows.insert(row.clone());
                history += &format!("{}{}.\n", if is_added { '+' } else { '-' }, atom_text(name, &row));
                if is_added {
                    changes.insert_data(name, row)
                } else {
                    changes.remove_data(name, row)
                };
            }
            history += "commit.\n";
            database.commit(&changes).unwrap_or_else(|error| panic!("{error}\n{history}"));
        }
        sample.assert_answers(database.answers(), &history);
    }
}

/// Holds each step of a proof that is about a row to the truth of that row, and each rule's step to its instance.
fn check_proof(node: &Json, is_true: &dyn Fn(&str) -> bool, context: &str) {
    let children = node["children"].as_array().into_iter().flatten().chain(node.get("because")).collect_vec();
    let goal = node["goal"].as_str().unwrap();
    let is_row = goal.starts_with(char::is_lowercase) && goal.ends_with(')') && !goal.contains(' ');
    match node["step"].as_str().filter(|_| is_row) {
        Some("fact" | "rule") => assert!(is_true(goal), "{goal} is said to be true in\n{context}"),
        Some("unsupported") => assert!(!is_true(goal), "{goal} is said to be false in\n{context}"),
        step => assert!(!matches!(step, Some("cut" | "search")), "{goal} has no proof in\n{context}"),
    }
    if node["step"] == "rule" {
        let mut premises =
            ["positive", "negative"].into_iter().flat_map(|part| node["instance"][part].as_array().unwrap());
        assert!(premises.all(|premise| children.iter().any(|child| child["goal"] == *premise)), "{node} in\n{context}");
    }
    children.into_iter().for_each(|child| check_proof(child, is_true, context));
}

#[test]
fn why_explains_their_answers() {
    for mut trial in trials(20) {
        let mut generator = Generator::new(&mut trial.rng);
        let sample = Sample::new(&mut generator);
        let (text, wanted) = (sample.text(&sample.rules.iter().join("\n")), solve(&sample.rules, &sample.facts));
        let names = wanted
            .iter()
            .flat_map(|(name, rows)| rows.iter().map(move |row| atom_text(name, row)))
            .sorted()
            .collect_vec();
        let is_true = |goal: &str| names.binary_search(&goal.to_owned()).is_ok();
        let mut program = build(&text, 1);
        for &(name, arity) in DERIVED {
            for row in generator.rng.choice(&wanted[name]).cloned().into_iter().chain([row(&mut generator, arity)]) {
                let goal = atom_text(name, &row);
                let context = format!("why {goal} in\n{text}");
                let explanation =
                    program.why(&goal, Notation::Json).unwrap_or_else(|error| panic!("{error}\n{context}"));
                assert_eq!(explanation.truth() == Truth::True, is_true(&goal), "{context}");
                let answer: Json = serde_json::from_str(&explanation.to_string()).unwrap();
                let lemmas = answer["lemmas"].as_array().into_iter().flatten();
                lemmas.chain([&answer["proof"]]).for_each(|node| check_proof(node, &is_true, &context));
            }
        }
    }
}
