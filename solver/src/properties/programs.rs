//! Seeded random ground programs, too large for the solver to try every set of atoms.

use fastrand::Rng;
use itertools::Itertools;
use tertium_plan::{Comparison, Semantics, Value};

use crate::ground::{Atom, Ground, Kind, Rule, forbidden_counts};
use crate::testing::{constraint, disjunction, rule};

const COMPARISONS: [Comparison; 4] = [Comparison::Equal, Comparison::NotEqual, Comparison::AtMost, Comparison::AtLeast];

fn some(random: &mut Rng, below: usize, count: usize) -> Vec<Atom> {
    let mut atoms = (0..below).collect_vec();
    random.shuffle(&mut atoms);
    atoms.truncate(count);
    atoms
}

fn one_of(random: &mut Rng, counts: &[usize]) -> usize {
    counts[random.usize(..counts.len())]
}

/// Each program draws how much it has of negation, disjunction, choice and constraints, so that all mixes occur.
pub fn random_program(random: &mut Rng, semantics: Semantics) -> Ground {
    let (own, defined) = (random.usize(7..=11), one_of(random, &[0, 0, 1, 2]));
    let [negation, choices, constraints] =
        [0.7, 0.4, 0.2].map(|most| most * one_of(random, &[0, 1, 2, 3]) as f64 / 3.0);
    let head_sizes = [&[1, 1, 1, 1, 2][..], &[1, 1, 2, 2, 3], &[1, 1, 1, 2, 6]][random.usize(..3)];
    let body = |random: &mut Rng, positive_below, negative_below| {
        let sizes =
            [one_of(random, &[0, 0, 1, 1, 2]), usize::from(random.f64() < negation) * one_of(random, &[1, 1, 1, 2])];
        (some(random, positive_below, sizes[0]), some(random, negative_below, sizes[1]))
    };
    let mut rules: Vec<Rule> = Vec::new();
    for _ in 0..random.usize(own / 2..2 * own) {
        let (positive, negative) = body(random, own, own + defined);
        if random.f64() < constraints {
            let sizes = [[1, 0], [0, 1], [1, 1], [2, 0], [2, 0], [0, 2]][random.usize(..6)];
            rules.push(constraint(&some(random, own + defined, sizes[0]), &some(random, own + defined, sizes[1])));
        } else if random.f64() < choices {
            let size = one_of(random, &[1, 2, 3, 7, 9]);
            let head = some(random, own, size);
            let guards = (0..random.usize(..3)).map(|_| (COMPARISONS[random.usize(..4)], Value::Int(random.i64(1..4))));
            let forbidden = forbidden_counts(&guards.collect_vec(), 0, head.len());
            rules.push(rule(Kind::Choice(forbidden), &head, &positive, &negative));
        } else {
            let size = one_of(random, head_sizes);
            let head = some(random, own, size);
            if size > 1 && random.f64() < 0.2 {
                rules.extend([disjunction(&head[..1], &head[1..2], &[]), disjunction(&head[1..2], &head[..1], &[])]);
            }
            rules.push(disjunction(&head, &positive, &negative));
        }
    }
    for atom in own..own + defined {
        for _ in 0..random.usize(1..3) {
            let (positive, negative) = body(random, atom, atom);
            rules.push(rule(Kind::Definition, &[atom], &positive, &negative));
        }
    }
    Ground { semantics, atoms: own + defined, rules, from_first_round: semantics == Semantics::Dcwa }
}

/// Negation that runs mostly one way, so that there are many rounds, among disjunctions and constraints that force.
pub fn random_chain(random: &mut Rng, semantics: Semantics) -> Ground {
    let (atoms, mut rules) = (random.usize(8..=11), Vec::new());
    for atom in 1..atoms {
        let earlier = |random: &mut Rng| atom - 1 - random.usize(..atom.min(2));
        rules.extend(match random.usize(..8) {
            0 => None,
            1 => Some(disjunction(&[atom], &[earlier(random)], &[])),
            _ => Some(disjunction(&[atom], &[], &[earlier(random)])),
        });
    }
    for _ in 0..random.usize(1..4) {
        rules.push(disjunction(&some(random, atoms, 2), &[], &[]));
    }
    for _ in 0..random.usize(..3) {
        let (positive, negative) = (random.usize(..2), random.usize(1..3));
        rules.push(constraint(&some(random, atoms, positive), &some(random, atoms, negative)));
    }
    Ground { semantics, atoms, rules, from_first_round: semantics == Semantics::Dcwa }
}
