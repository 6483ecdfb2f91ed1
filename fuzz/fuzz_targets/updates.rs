//! Any bytes as an update stream. Whatever they are, a good commit after them must come through.

#![no_main]

use tertium_compiler::desugar::read_clauses;
use tertium_compiler::program::Clause;
use tertium_compiler::stream::{Entry, Stream};
use tertium_fuzz::{check_and_compile, may_be_huge, read, show, state};

const PROGRAM: &str = "#type t = {a, b}. #type u. #decl e(from: int, to: u). #const n = 2.
    p(X) | q(X) :- e(X, _). :- q(7). #query r(X: t) :- not p(X).";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if may_be_huge(bytes) {
        return;
    }
    let (mut stream, mut entries) = (Stream::new("fuzz"), Vec::new());
    for lines in [bytes, b"commit.\n+last.\ncommit.\n"] {
        stream.push(lines, &mut |entry| entries.push(entry));
    }
    stream.finish(&mut |entry| entries.push(entry));
    let may_be_in_comment = bytes.windows(2).any(|pair| pair == b"%*");
    assert!(may_be_in_comment || matches!(entries[..], [.., Entry::Commit, Entry::Change { .. }, Entry::Commit]));

    let (mut program, mut is_whole) = read(PROGRAM);
    for entry in entries {
        match entry {
            Entry::Change { source, start, .. } => {
                is_whole &= show(&read_clauses(&mut program, &source, start, &mut |program, clause, _| {
                    if let Clause::Rule(rule) = &clause {
                        assert!(program.is_same_rule(rule, rule));
                    }
                    state(program, clause);
                }));
            }
            Entry::Malformed(fault) => drop(show(&[fault])),
            Entry::Question(question) => is_whole &= tertium_compiler::desugar::ask(&mut program, &question).is_ok(),
            Entry::Commit | Entry::Json(_) => {}
        }
    }
    check_and_compile(&program, is_whole, bytes.len());
});
