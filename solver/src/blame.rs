//! Says which rules leave a program without a world.

use itertools::Itertools;

use crate::ground::{Ground, Kind, Rule};
use crate::rounds::{Solution, solve};
use crate::sat::{Stopped, Supervisor};

/// The most rules worth naming.
const MOST_NAMED: usize = 5;

/// The positions of a few constraints and bounds that cannot all be met, each needed for that.
/// Where the rules alone have no world, as `stable` allows, it names rules with `not` instead.
pub fn blame(ground: &Ground, supervisor: &Supervisor) -> Result<Vec<usize>, Stopped> {
    let bounds = ground.rules.iter().positions(|rule| !rule.forbidden().is_empty()).collect_vec();
    let without_bounds = relaxed(ground, &bounds, &[]);
    if solve(&without_bounds, supervisor)? != Solution::NoWorld {
        return culprits(ground, &bounds, supervisor);
    }
    let negating = ground.rules.iter().positions(|rule| !rule.negative.is_empty() && rule.kind == Kind::Disjunction);
    culprits(&without_bounds, &negating.filter(|&rule| !bounds.contains(&rule)).collect_vec(), supervisor)
}

/// Finds each culprit as the end of the shortest inconsistent prefix of the suspects.
fn culprits(ground: &Ground, suspects: &[usize], supervisor: &Supervisor) -> Result<Vec<usize>, Stopped> {
    let (mut named, mut enough) = (Vec::new(), suspects.len());
    while named.len() < MOST_NAMED {
        let mut too_few = 0;
        while too_few < enough {
            let middle = (too_few + enough) / 2;
            let kept = [&suspects[..middle], &named].concat();
            if solve(&relaxed(ground, suspects, &kept), supervisor)? == Solution::NoWorld {
                enough = middle;
            } else {
                too_few = middle + 1;
            }
        }
        let Some(last) = enough.checked_sub(1) else { break };
        named.push(suspects[last]);
        enough = last;
    }
    Ok(named)
}

/// The program in which the suspects that are not kept can discard no world.
fn relaxed(ground: &Ground, suspects: &[usize], kept: &[usize]) -> Ground {
    let mut rules = ground.rules.clone();
    suspects.iter().for_each(|&rule| rules[rule] = Rule { kind: Kind::Choice(Vec::new()), ..rules[rule].clone() });
    kept.iter().for_each(|&rule| rules[rule] = ground.rules[rule].clone());
    Ground { rules, ..*ground }
}
