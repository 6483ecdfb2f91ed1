//! What the targets share: the compiler's passes, driven as the library drives them.

use std::hint::black_box;

use tertium_compiler::program::{Clause, Program};
use tertium_compiler::{Options, Strategy, check, compile, desugar, explain};
use tertium_diagnostics::{Code, Diagnostic, Source};
use tertium_plan::{Semantics, Stored, is_invisible};

/// Whether intervals could make millions of facts. That is within the limits, but would look like a hang.
pub fn may_be_huge(text: &[u8]) -> bool {
    let intervals = text.windows(2).filter(|pair| pair == b"..").count();
    let is_large =
        text.windows(3).any(|three| three[0].is_ascii_digit() && three[1..].iter().all(u8::is_ascii_alphanumeric));
    intervals > 3 || intervals > 0 && (is_large || text.contains(&b'*'))
}

/// The program, and whether it has no error so far.
pub fn read(text: &str) -> (Program, bool) {
    let mut no_file = |_: &str| Err(Diagnostic::new(Code::File, "there are no files here", ""));
    let sources = &mut vec![Source::new("fuzz.dl", text, 1)];
    let (program, faults) = desugar::read(sources, &[], &mut no_file, &mut |program, clause, _| state(program, clause));
    (program, show(&faults))
}

/// Keeps a rule. Of data, the compiler needs only the amount.
pub fn state(program: &mut Program, clause: Clause) {
    let (facts, stored) = match clause {
        Clause::Rule(rule) => return program.rules.push(*rule),
        Clause::Fact(fact) => (vec![fact], Stored::Facts),
        Clause::Denial(fact) => (vec![fact], Stored::Denials),
        Clause::Disjunction(facts) => (facts, Stored::Disjuncts),
    };
    for fact in facts {
        let predicate = &mut program.predicates[fact.predicate];
        predicate.stored[stored as usize] += 1;
        predicate.is_stated |= stored != Stored::Denials;
    }
}

/// Renders the messages, which must be safe for a terminal. Returns whether none is an error.
pub fn show(faults: &[Diagnostic]) -> bool {
    for text in faults.iter().map(Diagnostic::to_string) {
        assert!(!text.contains(|character| character != '\n' && is_invisible(character)), "{text:?}");
    }
    !faults.iter().any(Diagnostic::is_error)
}

/// A program that passes its checks must give a valid plan, under the options that `choice` picks.
pub fn check_and_compile(program: &Program, is_whole: bool, choice: usize) {
    let semantics = Semantics::ALL[choice % Semantics::ALL.len()];
    if !show(&check::check(program, Some(semantics))) || !is_whole {
        return;
    }
    let (open, joint) = (choice & 8 != 0, choice & 16 != 0);
    let strategy = if choice & 32 == 0 { Strategy::Auto } else { Strategy::Solver };
    let options = Options { semantics, strategy, open, joint, outputs: program.outputs(open), ..Options::default() };
    match compile(program, &options) {
        Ok(compiled) => {
            assert_eq!(compiled.plan.validate(), Ok(()));
            black_box(explain::text(&compiled.algebra()));
            black_box(explain::dot(&explain::dataflow(&compiled.plan, &|_| None)));
        }
        Err(fault) => drop(show(&[fault])),
    }
}
