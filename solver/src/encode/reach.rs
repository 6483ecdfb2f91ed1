//! T↑ω and the support, where they depend on the world. Each atom has a *shadow* in each, which must be founded.

use itertools::Itertools;

use crate::formula::{Formula, Lit};
use crate::ground::Atom;
use crate::stage::{Foundation, Stage};

/// How many atoms the formula needs after the stage's own.
pub fn shadows(stage: &Stage) -> usize {
    match &stage.foundation {
        Foundation::Reached(is_true) => stage.atoms * (1 + usize::from(is_true.is_some())),
        _ => 0,
    }
}

pub fn encode(stage: &Stage, is_true: Option<&[bool]>, formula: &mut Formula) {
    let last = shadows(stage);
    for first in (stage.atoms..=last).step_by(stage.atoms.max(1)) {
        let is_true = |atom: Atom| first > stage.atoms && is_true.is_some_and(|is_true| is_true[atom]);
        let mut conditions = vec![Vec::new(); stage.atoms];
        for atom in (0..stage.atoms).filter(|&atom| is_true(atom)) {
            conditions[atom].push(Lit::of(stage.atoms + atom));
            formula.supports.push(first + atom, Lit::of(stage.atoms + atom), []);
        }
        for reason in stage.reasons.iter().filter(|reason| !reason.head.iter().any(|&atom| is_true(atom))) {
            let body = reason.positive.iter().map(|&atom| if stage.defined[atom] { atom } else { first + atom });
            let condition = formula.and(&body.clone().map(Lit::of).collect_vec());
            for &atom in reason.head {
                conditions[atom].push(condition);
                formula.supports.push(first + atom, condition, body.clone().filter(|&need| need >= first));
            }
        }
        for (atom, conditions) in conditions.into_iter().enumerate() {
            formula.add([!Lit::of(first + atom)].into_iter().chain(conditions));
        }
    }
    (0..stage.atoms)
        .filter(|&atom| !stage.defined[atom])
        .for_each(|atom| formula.add([!Lit::of(atom), Lit::of(last + atom)]));
}
