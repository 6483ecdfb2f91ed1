//! The rounds of default negation: what one round decides makes rules sure or dead for the next.

use tertium_plan::{Semantics, Truth};

use crate::ground::{Atom, Ground, Kind, Rule, occurrences};
use crate::sat::{Stopped, Supervisor};
use crate::search::Worlds;
use crate::stage::{Foundation, Stage};
use crate::tiny;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Solution {
    /// The truth of each atom.
    Worlds(Vec<Truth>),
    NoWorld,
    /// Under `cwa`, more than one world, with the truths that `gcwa` gives.
    Ambiguous(Vec<Truth>),
}

pub fn solve(ground: &Ground, supervisor: &Supervisor) -> Result<Solution, Stopped> {
    let mut truths = vec![Truth::Indefinite; ground.atoms];
    let mut stage = Stage::new(ground, &truths);
    loop {
        supervisor.check()?;
        let found = match ground.atoms {
            ..=tiny::MOST_ATOMS => tiny::consequences(&stage),
            _ => Worlds::of(stage.clone(), supervisor).consequences()?,
        };
        let Some(found) = found else { return Ok(Solution::NoWorld) };
        truths = found;
        if stage.same_worlds(&Stage::new(ground, &truths)) {
            break;
        }
        if !ground.from_first_round && !propagate(ground, &mut truths) {
            return Ok(Solution::NoWorld);
        }
        stage = Stage::new(ground, &truths);
    }
    let ambiguous = ground.semantics == Semantics::Cwa && truths.contains(&Truth::Indefinite);
    Ok(if ambiguous { Solution::Ambiguous(truths) } else { Solution::Worlds(truths) })
}

/// Whether the sure rules, the constraints and the bounds have any model that holds the atom.
pub fn is_satisfiable(ground: &Ground, truths: &[Truth], atom: Atom, supervisor: &Supervisor) -> Result<bool, Stopped> {
    let stage = Stage { foundation: Foundation::Free, ..Stage::new(ground, truths) };
    Ok(Worlds::of(stage, supervisor).find(&[(atom, true)])?.is_some())
}

/// Follows chains of negation in linear time, where each link would otherwise cost a round.
/// Returns whether the truths stayed consistent.
fn propagate(ground: &Ground, truths: &mut [Truth]) -> bool {
    let rules: Vec<&Rule> = ground.rules.iter().filter(|rule| rule.kind != Kind::Definition).collect();
    let readers = occurrences(ground.atoms, rules.iter().map(|rule| &rule.positive[..]));
    let negators = occurrences(ground.atoms, rules.iter().map(|rule| &rule.negative[..]));
    let derivers = occurrences(ground.atoms, rules.iter().map(|rule| &rule.head[..]));
    let mut live_derivers: Vec<usize> = derivers.iter().map(Vec::len).collect();
    let mut unmet: Vec<usize> = rules.iter().map(|rule| rule.positive.len() + rule.negative.len()).collect();
    let mut dead = vec![false; rules.len()];
    let mut pending: Vec<Atom> = (0..ground.atoms).filter(|&atom| truths[atom] != Truth::Indefinite).collect();
    while let Some(atom) = pending.pop() {
        let mut decided = Vec::new();
        let (met, failed) = match truths[atom] {
            Truth::True => (&readers[atom], &negators[atom][..]),
            // Under `ddr` and `dcwa` a false atom may still pass on its place in the fixpoint.
            _ if matches!(ground.semantics, Semantics::Ddr | Semantics::Dcwa) => (&negators[atom], &[][..]),
            _ => (&negators[atom], &readers[atom][..]),
        };
        for &rule in met {
            unmet[rule] -= 1;
            if let (0, Kind::Disjunction, &[head]) = (unmet[rule], &rules[rule].kind, &rules[rule].head[..]) {
                decided.push((head, Truth::True));
            }
        }
        for &rule in failed.iter().filter(|&&rule| !std::mem::replace(&mut dead[rule], true)) {
            for &head in &rules[rule].head {
                live_derivers[head] -= 1;
                decided.extend((live_derivers[head] == 0).then_some((head, Truth::False)));
            }
        }
        for (atom, truth) in decided {
            match std::mem::replace(&mut truths[atom], truth) {
                Truth::Indefinite => pending.push(atom),
                before if before != truth => return false,
                _ => {}
            }
        }
    }
    true
}
