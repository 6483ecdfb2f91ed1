//! The laws that relate the semantics to each other, and a program to its parts.

use super::trial::{Trial, trials};
use crate::answers::{Rows, Truth};
use crate::random::programs::{LARGE_DOMAIN, Shape};
use crate::random::syntax::Predicate;
use crate::reference::Semantics::{self, Dcwa, Ddr, Gcwa, Owa, Pws, Stable};
use crate::reference::well_founded;

const LARGE: Shape = Shape { domain: LARGE_DOMAIN, most_rules: 8, ..Shape::RULES };

/// Predicates that [`Shape::RULES`] never uses.
const OTHERS: &[Predicate] = &[("c", 0), ("d", 0), ("u", 1), ("w", 1), ("x", 2)];

fn assert_agree(trial: &mut Trial, shape: Shape, left: Semantics, right: Semantics) {
    let program = shape.program(&mut trial.rng);
    assert_eq!(trial.rows(&program, left), trial.rows(&program, right), "{left:?} against {right:?}");
}

/// Whether each atom that is true or false in `weaker` is the same in `stronger`.
fn decides_alike(weaker: &Rows, stronger: &Rows) -> bool {
    let kept = |(row, truth): (&String, &Truth)| *truth == Truth::Indefinite || stronger.get(row) == Some(truth);
    weaker.iter().all(kept) && stronger.keys().all(|row| weaker.contains_key(row))
}

#[test]
fn without_disjunction_choice_or_constraints_the_answer_is_the_well_founded_model() {
    let shape = Shape { disjunction: false, choice: false, constraints: false, most_rules: 10, ..Shape::RULES };
    for mut trial in trials(16) {
        let semantics = trial.in_turn(&[Gcwa, Pws, Ddr, Dcwa]);
        let program = shape.program(&mut trial.rng);
        assert_eq!(trial.rows(&program, semantics), Some(well_founded(&program)), "under {semantics:?}");
    }
}

#[test]
fn without_not_gcwa_agrees_with_stable() {
    for mut trial in trials(10) {
        assert_agree(&mut trial, Shape { negation: false, ..LARGE }, Gcwa, Stable);
    }
}

#[test]
fn without_constraints_not_or_choice_ddr_agrees_with_pws() {
    for mut trial in trials(10) {
        assert_agree(&mut trial, Shape { negation: false, choice: false, constraints: false, ..LARGE }, Ddr, Pws);
    }
}

#[test]
fn what_a_weaker_semantics_decides_a_stronger_one_decides_alike() {
    for mut trial in trials(8) {
        // An inconsistent program decides nothing, so it would test nothing.
        let (program, gcwa) = trial.draw(|trial| {
            let program = LARGE.program(&mut trial.rng);
            trial.rows(&program, Gcwa).map(|rows| (program, rows))
        });
        let [ddr, pws, dcwa] = [Ddr, Pws, Dcwa].map(|semantics| {
            trial.rows(&program, semantics).unwrap_or_else(|| panic!("gcwa has a world, but {semantics:?} has none"))
        });
        for (law, weaker, stronger) in [
            ("ddr, pws", &ddr, &pws),
            ("pws, gcwa", &pws, &gcwa),
            ("ddr, dcwa", &ddr, &dcwa),
            ("dcwa, gcwa", &dcwa, &gcwa),
        ] {
            assert!(decides_alike(weaker, stronger), "{law}:\n{weaker:?}\n{stronger:?}");
        }
        if let Some(stable) = trial.rows(&program, Stable) {
            assert!(decides_alike(&gcwa, &stable), "gcwa, stable:\n{gcwa:?}\n{stable:?}");
        }
    }
}

#[test]
fn groups_of_rules_that_share_no_atom_can_be_answered_apart() {
    for mut trial in trials(14) {
        let semantics = trial.in_turn(Semantics::ALL);
        let shape = Shape { negation: semantics != Owa, ..Shape::RULES };
        let left = shape.program(&mut trial.rng);
        let right = Shape { derived: OTHERS, edge: "f", given: &[("m", 1)], ..shape }.program(&mut trial.rng);
        let apart = trial.rows(&left, semantics).zip(trial.rows(&right, semantics));
        let apart = apart.map(|(left, right)| left.into_iter().chain(right).collect());
        assert_eq!(trial.rows(&left.join(&right), semantics), apart, "under {semantics:?}");
    }
}

#[test]
fn rules_above_a_set_of_atoms_do_not_change_its_answers() {
    let is_above = |row: &str| OTHERS.iter().any(|(name, _)| row.split('(').next() == Some(name));
    for mut trial in trials(15) {
        let semantics = trial.in_turn(&[Gcwa, Pws, Ddr, Dcwa, Owa]);
        let shape = Shape { negation: semantics != Owa, ..Shape::RULES };
        let lower = shape.program(&mut trial.rng);
        let above = Shape { derived: OTHERS, given: shape.derived, constraints: false, ..shape };
        let mut upper = above.program(&mut trial.rng);
        // The generator also states facts of the predicates that it reads, and those belong to the lower part.
        upper.clauses.retain(|clause| clause.head.iter().all(|element| is_above(element.atom.name)));
        let together = trial.rows(&lower.join(&upper), semantics);
        let together = together.map(|rows| rows.into_iter().filter(|(row, _)| !is_above(row)).collect());
        assert_eq!(together, trial.rows(&lower, semantics), "under {semantics:?}");
    }
}
