//! Ranks, successors and running totals: many aggregates over ranges of one sorted list, each in logarithmic time.

use std::ops::Range;

use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, NULL, View, Word};
use tertium_plan::{Comparison, Function, Sum, Window};

/// The result for each group of one key, and how many groups have none since their sum overflows.
pub fn window_results(window: &Window, groups: &Batch, rows: &Batch, dictionary: &Dictionary) -> (Batch, isize) {
    let mut points =
        rows.rows().map(|row| (row[window.key], row[window.key + 1])).filter(|it| it.0 != NULL).collect_vec();
    points.sort_by(|left, right| dictionary.compare(left.0, right.0));
    let summary = Summary::new(window.function, points.iter().map(|point| point.1), dictionary);
    let (mut results, mut overflows) = (Batch::new(groups.width() + 1), 0);
    for group in groups.rows() {
        let mut range = 0..points.len();
        for &(comparison, column) in &window.bounds {
            let passes = |point: &(Word, Word)| comparison.accepts(dictionary.compare(point.0, group[column]));
            match comparison {
                _ if group[column] == NULL => range.end = 0,
                Comparison::Less | Comparison::AtMost => range.end = range.end.min(points.partition_point(passes)),
                _ => range.start = range.start.max(points.partition_point(|point| !passes(point))),
            }
        }
        match summary.of(range.start.min(range.end)..range.end, dictionary) {
            Some(result) => results.change(group.iter().copied().chain([result]), 1),
            None => overflows += 1,
        }
    }
    (results, overflows)
}

enum Summary {
    Count,
    /// The sum of the weights before each position.
    Sums {
        sums: Vec<Sum>,
        is_mean: bool,
    },
    /// A tree in an array, whose second half is the weights. Each other entry is the better of its two children.
    Best {
        is_least: bool,
        tree: Vec<Word>,
    },
}

fn better(is_least: bool, first: Word, second: Word, dictionary: &Dictionary) -> Word {
    if dictionary.is_better(first, second, is_least) { first } else { second }
}

impl Summary {
    fn new(function: Function, weights: impl ExactSizeIterator<Item = Word>, dictionary: &Dictionary) -> Self {
        match function {
            Function::Min | Function::Max => {
                let (is_least, len) = (function == Function::Min, weights.len());
                let mut tree = std::iter::repeat_n(0, len).chain(weights).collect_vec();
                (1..len).rev().for_each(|at| tree[at] = better(is_least, tree[2 * at], tree[2 * at + 1], dictionary));
                Summary::Best { is_least, tree }
            }
            Function::Sum | Function::Average => {
                let (mut sums, mut sum) = (vec![Sum::default()], Sum::default());
                for weight in weights {
                    dictionary.number(weight).into_iter().for_each(|number| sum.add(number, 1));
                    sums.push(sum.clone());
                }
                Summary::Sums { sums, is_mean: function == Function::Average }
            }
            _ => Summary::Count,
        }
    }

    fn of(&self, Range { start, end }: Range<usize>, dictionary: &Dictionary) -> Option<Word> {
        match self {
            Summary::Count => Some(dictionary.int((end - start) as i64)),
            Summary::Sums { sums, is_mean } => {
                let sum = sums[end].minus(&sums[start]);
                Some(dictionary.encode(if *is_mean { sum.mean((end - start) as i64) } else { sum.value() }.ok()?))
            }
            &Summary::Best { is_least, .. } if start == end => {
                Some(dictionary.encode(if is_least { View::Sup } else { View::Inf }))
            }
            &Summary::Best { is_least, ref tree } => {
                let (mut low, mut high) = (start + tree.len() / 2, end + tree.len() / 2);
                let mut best = tree[low];
                while low < high {
                    let ends = better(is_least, tree[low], tree[high - 1], dictionary);
                    best = better(is_least, best, ends, dictionary);
                    (low, high) = (low.div_ceil(2), high / 2);
                }
                Some(best)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compute::Group;

    #[test]
    fn each_range_has_the_aggregate_of_its_own_rows() {
        let (dictionary, mut random) = (Dictionary::default(), fastrand::Rng::with_seed(1));
        let half = dictionary.encode(tertium_plan::Number::parse("2.5").unwrap());
        let words = (0..12)
            .map(|number| dictionary.int(number))
            .chain([dictionary.encode(View::Text("a")), NULL, half])
            .collect_vec();
        let functions = [Function::Count, Function::Sum, Function::Min, Function::Max, Function::Average];
        for (function, size) in functions.into_iter().cartesian_product(0..20) {
            let mut pairs = |len| Batch::from_words(2, len, (0..2 * len).map(|_| words[random.usize(..15)]).collect());
            let (groups, rows) = (pairs(30), pairs(size));
            let bounds = vec![(Comparison::Greater, 0), (Comparison::AtMost, 1)];
            let window = Window { groups: 0, rows: 0, key: 0, bounds, function, origin: 0 };
            let (results, _) = window_results(&window, &groups, &rows, &dictionary);
            assert_eq!(results.len(), groups.len());
            for result in results.rows() {
                let mut group = Group::default();
                group.change(function, &[dictionary.int(-1), 0], 1, &dictionary);
                let within = |at| {
                    dictionary.holds(at, Comparison::Greater, result[0])
                        && dictionary.holds(at, Comparison::AtMost, result[1])
                };
                for row in rows.rows().filter(|row| within(row[0])) {
                    group.change(function, &[dictionary.int(1), row[1]], 1, &dictionary);
                }
                assert_eq!(group.result(function, &dictionary).unwrap().unwrap()[0], result[2]);
            }
        }
    }
}
