//! Tries every set of atoms, which for a handful is quicker than making a SAT solver.

use tertium_plan::Truth;

use crate::Kind;
use crate::ground::Atom;
use crate::stage::{Foundation, Reason, Stage};

pub const MOST_ATOMS: usize = 6;

type Set = u32;

fn set(atoms: &[Atom]) -> Set {
    atoms.iter().fold(0, |set, atom| set | 1 << atom)
}

fn holds(positive: &[Atom], negative: &[Atom], world: Set) -> bool {
    set(positive) & !world == 0 && set(negative) & world == 0
}

/// The truth of each atom, or nothing where there is no world.
pub fn consequences(stage: &Stage) -> Option<Vec<Truth>> {
    let worlds = (0..1 << stage.atoms).filter(|&world| is_world(stage, world));
    let (in_all, in_some) = worlds.map(|world| (world, world)).reduce(|a, b| (a.0 & b.0, a.1 | b.1))?;
    let truth = |atom| match (in_all >> atom & 1, in_some >> atom & 1) {
        (1, _) => Truth::True,
        (_, 1) => Truth::Indefinite,
        _ => Truth::False,
    };
    Some((0..stage.atoms).map(truth).collect())
}

fn is_world(stage: &Stage, world: Set) -> bool {
    let fires = |reason: &&Reason| holds(reason.positive, reason.negative, world);
    let breaks_a_bound = stage.bounds.iter().any(|rule| {
        let count = (set(&rule.head) & world).count_ones() as usize;
        holds(&rule.positive, &rule.negative, world) && rule.forbidden().iter().any(|range| range.contains(&count))
    });
    let (mut defined, mut derived) = (0, 0);
    for rule in &stage.definitions {
        defined |= set(&rule.head);
        let fires = match &rule.kind {
            Kind::Total(total) => {
                let held = rule.positive.iter().zip(&total.weights).filter(|pair| world >> pair.0 & 1 == 1);
                total.accepted.contains(&held.map(|pair| pair.1).sum())
            }
            _ => holds(&rule.positive, &rule.negative, world),
        };
        derived |= if fires { set(&rule.head) } else { 0 };
    }
    if breaks_a_bound
        || world & defined != derived
        || stage.reasons.iter().filter(fires).any(|reason| reason.enforced && set(reason.head) & world == 0)
    {
        return false;
    }
    let own = world & !defined;
    let is_within = |allowed: &[bool]| (0..stage.atoms).all(|atom| allowed[atom] || own >> atom & 1 == 0);
    match &stage.foundation {
        Foundation::Free => true,
        Foundation::Within(allowed) => is_within(allowed),
        Foundation::Reached(is_true) => {
            let holding = (0..stage.atoms).filter(|atom| derived >> atom & 1 == 1);
            is_within(&stage.reached(is_true.as_deref(), holding.collect()))
        }
        foundation => (1..=own).filter(|part| part & !own == 0).all(|part| {
            stage.reasons.iter().filter(fires).any(|reason| {
                let alone = *foundation == Foundation::Derivable || set(reason.head) & world & !part == 0;
                set(reason.head) & part != 0 && set(reason.positive) & part == 0 && alone
            })
        }),
    }
}
