//! Keeps an application's own view of who may open what, and touches only the entries that a commit changes.
//!
//! Run it with `cargo run --example live_view`.

use std::collections::BTreeMap;

use tertium::{Changes, Database, Error, Program, Truth, Value};

const POLICY: &str = "
    #decl member(person: text, team: text).
    #decl grant(team: text, resource: text).
    may(P, R) :- member(P, T), grant(T, R).
    :- member(P, finance), member(P, audit).
    #show may/2.
";

struct Access {
    database: Database,
    /// The rows of `may` that are not false.
    view: BTreeMap<Vec<Value>, Truth>,
}

impl Access {
    fn open() -> Result<Self, Error> {
        let mut program: Program = POLICY.parse()?;
        program.insert("grant", [["sales", "wiki"], ["finance", "wiki"], ["finance", "ledger"]])?;
        program.insert("member", [["ann", "finance"]])?;
        let database = program.live()?;
        let rows = database.answers().relation("may").expect("the policy shows `may`").rows();
        Ok(Access { view: rows.into_iter().map(|row| (row.tuple, row.truth)).collect(), database })
    }

    /// A refused commit changes nothing, so the view stays right.
    fn apply(&mut self, changes: &Changes) -> Result<(), Error> {
        for change in self.database.commit(changes)? {
            match change.truth {
                Truth::False => self.view.remove(&change.tuple),
                truth => self.view.insert(change.tuple, truth),
            };
        }
        Ok(())
    }

    fn describe(&self) -> String {
        let entries = self.view.iter().map(|(row, truth)| format!("{} {} {truth}", row[0], row[1]));
        entries.collect::<Vec<_>>().join(", ")
    }
}

/// What happened, and the view after it.
fn story() -> Result<Vec<String>, Error> {
    let mut access = Access::open()?;
    let mut lines = vec![format!("at first: {}", access.describe())];
    let mut event = |name: &str, changes: &Changes| match access.apply(changes) {
        Ok(()) => lines.push(format!("{name}: {}", access.describe())),
        Err(error) => lines.push(format!("{name}: refused as {:?}", error.kind())),
    };
    event("Cy is hired", Changes::new().insert_clause("member(cy, sales) | member(cy, finance)."));
    event("Ann joins audit", Changes::new().insert("member", ["ann", "audit"]));
    event("Cy replaces Ann", Changes::new().insert("member", ["cy", "finance"]).remove("member", ["ann", "finance"]));
    Ok(lines)
}

fn main() -> Result<(), Error> {
    println!("{}", story()?.join("\n"));
    Ok(())
}

#[test]
fn the_view_follows_the_commits() {
    let expected = [
        "at first: ann ledger true, ann wiki true",
        "Cy is hired: ann ledger true, ann wiki true, cy ledger indefinite, cy wiki true",
        "Ann joins audit: refused as Inconsistent",
        "Cy replaces Ann: cy ledger true, cy wiki true",
    ];
    assert_eq!(story().unwrap(), expected);
}
