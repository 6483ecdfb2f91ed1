//! A query with constants may compute only a part of a recursive predicate, but must lose none of its own rows.

use fastrand::Rng;
use itertools::Itertools;

use super::trial::trials;
use crate::answers::Rows;
use crate::random::programs::chance;
use crate::reference::Semantics;

const NODES: u32 = 7;

const RECURSIONS: &[&str] = &[
    // Left-linear, right-linear and non-linear.
    "path(X, Z) :- path(X, Y), edge(Y, Z).",
    "path(X, Z) :- edge(X, Y), path(Y, Z).",
    "path(X, Z) :- path(X, Y), path(Y, Z).",
    // Neither column passes through the recursion unchanged.
    "path(X, Y) :- edge(P, X), path(P, Q), edge(Q, Y).",
    // The bound column moves.
    "path(X, Z) :- path(Y, X), edge(Y, Z).",
    "even(X, Z) :- path(X, Y), edge(Y, Z). path(X, Z) :- edge(X, Y), even(Y, Z).",
    // A negated predicate must be complete, whatever the query binds.
    "far(X, Z) :- edge(X, Y), edge(Y, Z). path(X, Z) :- path(X, Y), edge(Y, Z), not far(Z, X).",
    "path(X, Z) :- edge(X, Y), path(Y, Z), not path(Y, X).",
    // Doubt, and a constraint on rows that the query does not ask for.
    "link(X, Y) | cut(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), link(Y, Z). :- path(X, X), link(X, 0), X > 0.",
];

fn edge(rng: &mut Rng) -> String {
    format!("edge({}, {}).", rng.u32(..NODES), rng.u32(..NODES))
}

/// The rows of `path` that match `pattern`, as the relation `query` over the columns that it leaves free.
fn filter(rows: &Rows, pattern: &[String; 2]) -> Rows {
    let is_free = |term: &str| term.starts_with(char::is_uppercase);
    let matching = rows.iter().filter_map(|(row, truth)| {
        let cells = row.strip_prefix("path(")?.strip_suffix(')')?.split(',').zip(pattern);
        let (free, bound): (Vec<_>, Vec<_>) = cells.partition(|(_, term)| is_free(term));
        let name = free.first().map_or("query".into(), |(cell, _)| format!("query({cell})"));
        bound.iter().all(|(cell, term)| cell == term).then_some((name, *truth))
    });
    matching.collect()
}

#[test]
fn a_query_with_constants_equals_the_filtered_full_answer_through_updates() {
    for mut trial in trials(2 * RECURSIONS.len() as u64) {
        let recursion = trial.in_turn(RECURSIONS);
        let rng = &mut trial.rng;
        let mut edges = (0..10).map(|_| edge(rng)).collect_vec();
        let rules = format!("path(X, Y) :- edge(X, Y).\n{recursion}\n{}\n", edges.join(" "));
        let mut stream = String::new();
        for _ in 0..4 {
            let (removed, added) = (edges.swap_remove(rng.usize(..edges.len())), edge(rng));
            stream += &format!("-{removed}\n+{added}\ncommit.\n");
            edges.push(added);
        }
        let [from, to] = [(); 2].map(|()| rng.u32(..NODES).to_string());
        let patterns = [[from.clone(), "X".into()], ["X".into(), to.clone()], [from, to]];
        let live = chance(rng, 70);

        let full = trial.call("run", &rules, Semantics::Gcwa).updates(&stream).output();
        let full_states = full.states();
        assert_eq!(full_states.len(), 5, "{full}");
        for pattern in patterns {
            let wanted = full_states.iter().map(|state| filter(&state.rows, &pattern)).collect_vec();
            let call =
                trial.call("run", &rules, Semantics::Gcwa).args(["-q", &format!("path({})", pattern.join(", "))]);
            if live {
                let output = call.updates(&stream).output();
                assert_eq!(output.states().into_iter().map(|state| state.rows).collect_vec(), wanted, "{output}");
            } else {
                let output = call.output();
                assert_eq!(output.expect_status(0).rows(), wanted[0], "{output}");
            }
        }
    }
}
