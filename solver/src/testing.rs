//! Short ways to write ground programs in tests.

use itertools::Itertools;
use tertium_plan::Semantics;

use crate::ground::{Atom, Ground, Kind, Rule};

pub fn rule(kind: Kind, head: &[Atom], positive: &[Atom], negative: &[Atom]) -> Rule {
    Rule { kind, head: head.into(), positive: positive.into(), negative: negative.into() }
}

pub fn disjunction(head: &[Atom], positive: &[Atom], negative: &[Atom]) -> Rule {
    rule(Kind::Disjunction, head, positive, negative)
}

pub fn constraint(positive: &[Atom], negative: &[Atom]) -> Rule {
    disjunction(&[], positive, negative)
}

pub fn program(semantics: Semantics, rules: impl IntoIterator<Item = Rule>) -> Ground {
    let rules = rules.into_iter().collect_vec();
    let atoms = rules.iter().flat_map(Rule::atoms).max().map_or(0, |last| last + 1);
    Ground { semantics, atoms, rules, from_first_round: semantics == Semantics::Dcwa }
}

pub fn pigeonholes(pigeons: usize, holes: usize) -> Ground {
    let homes = (0..pigeons).map(|pigeon| disjunction(&(pigeon * holes..(pigeon + 1) * holes).collect_vec(), &[], &[]));
    let clashes = (0..pigeons * holes).flat_map(|first| {
        (first + holes..pigeons * holes).step_by(holes).map(move |second| constraint(&[first, second], &[]))
    });
    program(Semantics::Stable, homes.chain(clashes))
}
