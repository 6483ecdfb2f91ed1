//! Constraints, and the bounds of choices.

use itertools::Itertools;

use super::exclusive::Exclusions;
use super::{body_literals, literals};
use crate::formula::{Formula, Lit};
use crate::stage::Stage;

pub fn encode(stage: &Stage, formula: &mut Formula) {
    let mut exclusions = None;
    for rule in &stage.bounds {
        let body = body_literals(&rule.positive, &rule.negative);
        if rule.head.is_empty() {
            formula.add(body.map(|literal| !literal));
            continue;
        }
        let body = formula.and(&body.collect_vec());
        let mut counted = literals(&rule.head).collect_vec();
        // To place n queens is to fill each of n rows, which a search over single squares is slow to learn.
        if rule.forbidden().iter().any(|range| *range.start() == 0 && *range.end() > 0) {
            let groups = exclusions.get_or_insert_with(|| Exclusions::new(stage)).groups(&rule.head);
            if groups.len() < counted.len() {
                let none = groups.iter().map(|group| literals(group).map(|atom| !atom).collect_vec());
                counted = none.map(|none| !formula.and(&none)).collect();
            }
        }
        rule.forbidden().iter().for_each(|range| forbid(formula, body, &counted, *range.start(), *range.end()));
    }
}

/// Where `body` holds, forbids the number of true literals to be from `low` to `high`.
fn forbid(formula: &mut Formula, body: Lit, literals: &[Lit], low: usize, high: usize) {
    if low == 0 {
        formula.at_least(body, high + 1, literals.iter().copied());
    } else if high >= literals.len() {
        formula.at_most(body, low - 1, literals);
    } else {
        let above = formula.more_than(high, literals);
        let below = formula.and(&[body, !above]);
        formula.at_most(below, low - 1, literals);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Supervisor;
    use crate::search::{Outcome, Patience, load};

    #[test]
    fn forbids_exactly_the_counts_in_range() {
        for size in 0..=8 {
            for (low, high) in (0..=size).cartesian_product(0..=size).filter(|(low, high)| low <= high) {
                let (mut formula, literals) = (Formula::new(size), (0..size).map(Lit::of).collect_vec());
                forbid(&mut formula, Lit::TRUE, &literals, low, high);
                let mut sat = load(&formula, |_| false, 0, &Supervisor::default());
                for chosen in 0..1_usize << size {
                    let fixed = literals.iter().enumerate().map(|(i, &l)| l ^ (chosen >> i & 1 == 0)).collect_vec();
                    let allowed = !(low..=high).contains(&(chosen.count_ones() as usize));
                    let found = sat.solve(&fixed, Patience::ENDLESS).unwrap() == Outcome::Found;
                    assert_eq!(found, allowed, "{chosen:b} of {size} against {low}..={high}");
                }
            }
        }
    }
}
