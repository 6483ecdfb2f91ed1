//! Reads the binary's JSON Lines into values that compare with `==`. Atoms are text, such as `p(1,x)`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde_json::Value;

use crate::binary::{EXIT_INCONSISTENT, Output};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    True,
    Indefinite,
}

/// The rows that are not false.
pub type Rows = BTreeMap<String, Truth>;

/// A world or a disjunction.
pub type Atoms = BTreeSet<String>;

/// Where a live run stands after its first answers or after a commit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub rows: Rows,
    pub accepted: bool,
}

/// A JSON string without its quotes, or a number's digits.
pub fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is not an array"))
}

pub fn atoms(array: &Value) -> Atoms {
    items(array).iter().map(text).collect()
}

fn cell(value: &Value) -> String {
    if value.is_null() { "#null".to_owned() } else { text(value) }
}

fn atom(relation: &Value, tuple: &Value) -> String {
    match items(tuple) {
        [] => text(relation),
        values => format!("{}({})", text(relation), values.iter().map(cell).join(",")),
    }
}

fn truth(word: &Value) -> Option<Truth> {
    match word.as_str() {
        Some("true") => Some(Truth::True),
        Some("indefinite") => Some(Truth::Indefinite),
        Some("false") => None,
        _ => panic!("{word} is not a truth value"),
    }
}

impl Output {
    /// What `read` finds in a run that succeeded, or `None` if the program is inconsistent.
    #[track_caller]
    pub fn if_consistent<T>(&self, read: impl FnOnce(&Self) -> T) -> Option<T> {
        (self.status != Some(EXIT_INCONSISTENT)).then(|| read(self.expect_status(0)))
    }

    /// The lines without their timings, which differ from run to run.
    pub fn untimed(&self) -> Vec<Value> {
        let mut lines = self.lines();
        lines.iter_mut().filter_map(Value::as_object_mut).for_each(|line| drop(line.remove("micros")));
        lines
    }

    /// The rows of a run without updates.
    pub fn rows(&self) -> Rows {
        let mut rows = Rows::new();
        for line in self.lines().iter().filter(|line| line.get("tuple").is_some()) {
            let truth = truth(&line["truth"]).unwrap_or_else(|| panic!("a false row was printed\n{self}"));
            let earlier = rows.insert(atom(&line["relation"], &line["tuple"]), truth);
            assert_eq!(earlier, None, "{line} was printed twice\n{self}");
        }
        rows
    }

    /// The minimal disjunctions, sorted.
    pub fn disjunctions(&self) -> Vec<Atoms> {
        let parts = |line: &Value| {
            Some(items(line.get("any_of")?).iter().map(|tuple| atom(&line["relation"], tuple)).collect())
        };
        self.lines().iter().filter_map(parts).sorted().collect()
    }

    /// Replays a live run: the minimal disjunctions, sorted, after the first answers and each accepted commit.
    pub fn disjunctions_by_commit(&self) -> Vec<Vec<Atoms>> {
        let (mut states, mut known) = (Vec::new(), BTreeSet::new());
        for line in self.lines() {
            if let Some(tuples) = line.get("any_of") {
                let parts: Atoms = items(tuples).iter().map(|tuple| atom(&line["relation"], tuple)).collect();
                let has_changed = if line["truth"] == "false" { known.remove(&parts) } else { known.insert(parts) };
                assert!(has_changed, "{line} changes nothing\n{self}");
            } else if line.get("commit").is_some() && line.get("rejected").is_none() {
                states.push(known.iter().cloned().collect());
            }
        }
        states
    }

    /// The last cost that was printed: each sum that is not 0, with its level.
    pub fn cost(&self) -> Vec<[i64; 2]> {
        let last = self.lines().iter().rev().find_map(|line| line.get("cost").cloned());
        let levels: Vec<[i64; 2]> = last.map(|cost| serde_json::from_value(cost).unwrap()).unwrap_or_default();
        levels.into_iter().filter(|level| level[0] != 0).collect()
    }

    /// The worlds, sorted.
    pub fn worlds(&self) -> Vec<Atoms> {
        self.lines().iter().filter_map(|line| line.get("world")).map(atoms).sorted().collect()
    }

    /// Replays a live run: one state for the first answers and one for each commit.
    pub fn states(&self) -> Vec<State> {
        let mut states: Vec<State> = Vec::new();
        let mut rows = Rows::new();
        for line in self.lines() {
            if let Some(number) = line.get("commit") {
                assert_eq!(number, states.len(), "commits are numbered in order\n{self}");
                states.push(State { rows: rows.clone(), accepted: line.get("rejected").is_none() });
            } else if line.get("tuple").is_some() {
                let (row, now) = (atom(&line["relation"], &line["tuple"]), truth(&line["truth"]));
                let before = match now {
                    Some(truth) => rows.insert(row, truth),
                    None => rows.remove(&row),
                };
                assert_ne!(before, now, "{line} changes nothing\n{self}");
                assert_eq!(line.get("was").and_then(truth), before, "{line} misstates what the row was\n{self}");
            }
        }
        states
    }
}
