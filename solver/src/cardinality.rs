//! Counting in clauses, without listing subsets.

use std::ops::RangeInclusive;

use itertools::Itertools;

use crate::sat::{Lit, Sat};

/// Where `body` holds, forbids the number of true `literals` to lie in any of the ranges.
pub fn forbid(sat: &mut Sat, body: Lit, literals: &[Lit], ranges: &[RangeInclusive<usize>]) {
    let size = literals.len();
    let thresholds =
        || ranges.iter().flat_map(|range| [*range.start(), range.end() + 1]).filter(|&k| 0 < k && k <= size);
    let from_below = thresholds().max().unwrap_or(0);
    let from_above = thresholds().min().map_or(0, |k| size + 1 - k);
    // "All but two" is as cheap as "two": count the false literals instead.
    let counts_false = from_above < from_below;
    let counted = literals.iter().map(|&literal| literal ^ counts_false).collect_vec();
    let sorted = sort(sat, &counted, from_below.min(from_above));
    let truth = sat.truth;
    let at_least = |k: usize| match k {
        0 => truth,
        _ if k > size => !truth,
        _ if counts_false => !sorted[size - k],
        _ => sorted[k - 1],
    };
    for range in ranges {
        sat.add([!body, !at_least(*range.start()), at_least(range.end() + 1)]);
    }
}

/// Where `guard` holds, lets at most one of the literals hold.
pub fn at_most_one(sat: &mut Sat, guard: Lit, literals: &[Lit]) {
    if literals.len() <= 5 {
        for (position, &first) in literals.iter().enumerate() {
            literals[..position].iter().for_each(|&second| sat.add([!guard, !first, !second]));
        }
        return;
    }
    let mut earlier = literals[0];
    for &literal in &literals[1..] {
        sat.add([!guard, !earlier, !literal]);
        earlier = sat.or(earlier, literal);
    }
}

/// The first `keep` outputs of a sorting network: output k holds where more than k inputs do.
fn sort(sat: &mut Sat, literals: &[Lit], keep: usize) -> Vec<Lit> {
    if keep == 0 || literals.len() <= 1 {
        return literals.iter().copied().take(keep).collect();
    }
    let (left, right) = literals.split_at(literals.len() / 2);
    let (left, right) = (sort(sat, left, keep), sort(sat, right, keep));
    let mut merged = merge(sat, &left, &right);
    merged.truncate(keep);
    merged
}

/// Batcher's odd-even merge, for lists of any lengths.
fn merge(sat: &mut Sat, left: &[Lit], right: &[Lit]) -> Vec<Lit> {
    match (left, right) {
        ([], other) | (other, []) => other.to_vec(),
        (&[a], &[b]) => vec![sat.or(a, b), sat.and(&[a, b])],
        _ => {
            let every_other = |list: &[Lit], first| list.iter().copied().skip(first).step_by(2).collect_vec();
            let even = merge(sat, &every_other(left, 0), &every_other(right, 0));
            let odd = merge(sat, &every_other(left, 1), &every_other(right, 1));
            let mut merged = vec![even[0]];
            for pair in even[1..].iter().zip_longest(&odd) {
                match pair.left_and_right() {
                    (Some(&a), Some(&b)) => merged.extend([sat.or(a, b), sat.and(&[a, b])]),
                    (a, b) => merged.extend(a.or(b)),
                }
            }
            merged
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Supervisor;

    #[test]
    fn forbids_exactly_the_counts_in_range() {
        for size in 0..=7 {
            for (low, high) in (0..=size).cartesian_product(0..=size).filter(|(low, high)| low <= high) {
                let mut sat = Sat::new(&Supervisor::default());
                let literals = (0..size).map(|_| sat.fresh()).collect_vec();
                let truth = sat.truth;
                forbid(&mut sat, truth, &literals, &[low..=high]);
                for chosen in 0..1_usize << size {
                    let fixed = literals.iter().enumerate().map(|(i, &l)| l ^ (chosen >> i & 1 == 0)).collect_vec();
                    let allowed = !(low..=high).contains(&(chosen.count_ones() as usize));
                    assert_eq!(sat.solve(&fixed).unwrap(), allowed, "{chosen:b} of {size} against {low}..={high}");
                }
            }
        }
    }
}
