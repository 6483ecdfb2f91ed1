//! The values of a total, or the ends of a mean, from those of its independent parts.

use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, NULL, Word};
use tertium_plan::{Function, MOST_TOTAL_VALUES, Measure, Number, Sum, View};
use tertium_solver::{Weight, gcd};

/// How many runs may be written, in all, on the way to one group's values.
const MOST_WORK: usize = 200 * MOST_TOTAL_VALUES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excess {
    Digits,
    Values,
}

/// Each number as a count of one decimal unit, and the places of that. Any other value counts as zero.
/// Nothing, unless the counts' magnitudes, added up and times `room`, fit the type.
pub fn common_scale(
    words: impl Iterator<Item = Word>,
    room: usize,
    dictionary: &Dictionary,
) -> Option<(Vec<Weight>, u32)> {
    let numbers = words.map(|word| dictionary.number(word).unwrap_or_default()).collect_vec();
    let scale = numbers.iter().map(|number| number.scale).max().unwrap_or(0);
    let counts: Vec<Weight> = numbers.into_iter().map(|number| number.at(scale)).collect::<Option<_>>()?;
    let magnitude = counts.iter().try_fold(1 as Weight, |sum, count| sum.checked_add(count.checked_abs()?))?;
    magnitude.checked_mul(4 * room as Weight).map(|_| (counts, scale))
}

/// Takes the rows of one group's parts, and gives those of the one part that they make.
/// A row with a gap for its part's number stands for as many tuples of its weight as its count says, each of which may fail.
pub fn combined(rows: &Batch, function: Function, measure: Measure, dictionary: &Dictionary) -> Result<Batch, Excess> {
    let (group, zero) = (rows.width() - 3, dictionary.int(0));
    let (optional, mut all): (Vec<_>, Vec<_>) =
        rows.rows().map(|row| [row[group], row[group + 1], row[group + 2]]).partition(|row| row[0] == NULL);
    all.sort_unstable();
    let (nothing, one) = (
        if function.prefers_least().is_some() { dictionary.word(&function.of_nothing()) } else { zero },
        dictionary.int(1),
    );
    let weights = optional.iter().flat_map(|row| {
        std::iter::repeat_n(row[1], dictionary.integer(row[2]).map_or(0, |it| it.clamp(0, 1 << 24)) as usize)
    });
    all.extend(
        weights.zip((0..=Word::MAX).rev()).flat_map(|(weight, part)| [[part, nothing, zero], [part, weight, one]]),
    );
    let pairs: Vec<[Word; 2]> = match function.prefers_least() {
        _ if all.is_empty() => Vec::new(),
        Some(is_least) => extremes(&all, is_least, dictionary).into_iter().map(|word| [word, zero]).collect(),
        None => {
            let counts =
                all.iter().map(|row| dictionary.integer(row[2]).filter(|_| function == Function::Average).unwrap_or(0));
            let counts = counts.map(|count| Weight::from(count.clamp(0, u32::MAX.into()))).collect_vec();
            let base = counts.iter().sum::<Weight>() + 1;
            let (sums, scale) =
                common_scale(all.iter().map(|row| row[1]), base as usize, dictionary).ok_or(Excess::Digits)?;
            let mut outcomes = sums.into_iter().zip(counts);
            let parts = all
                .chunk_by(|a, b| a[0] == b[0])
                .map(|part| outcomes.by_ref().take(part.len()).collect_vec())
                .collect_vec();
            let word = |(coefficient, count): (Weight, Weight)| {
                let mut sum = Sum::default();
                sum.add(Number { coefficient, scale }, 1);
                let value: Result<View, _> =
                    if function == Function::Average { sum.mean(count as i64) } else { sum.value() };
                value.map(|value| dictionary.encode(value)).map_err(|_| Excess::Digits)
            };
            if measure == Measure::Values {
                // One number holds both a sum and its count.
                let packed = parts.iter().map(|part| part.iter().map(|(sum, count)| sum * base + count).collect());
                let words = sums_of(packed)?.map(|it| word((it.div_euclid(base), it.rem_euclid(base))));
                words.process_results(|words| words.sorted_unstable().dedup().map(|word| [word, zero]).collect())?
            } else {
                vec![[word(mean_end(&parts, 1))?, word(mean_end(&parts, -1))?]]
            }
        }
    };
    let mut made = Batch::new(rows.width());
    pairs
        .into_iter()
        .for_each(|[first, second]| made.change(rows.row(0)[..group].iter().copied().chain([zero, first, second]), 1));
    Ok(made)
}

/// A value of one part is one of the whole if every other part can do as badly.
fn extremes(rows: &[[Word; 3]], is_least: bool, dictionary: &Dictionary) -> Vec<Word> {
    let is_better = |word, than| dictionary.is_better(word, than, is_least);
    let worst = |part: &[[Word; 3]]| part.iter().map(|row| row[1]).reduce(|a, b| if is_better(a, b) { b } else { a });
    let limit = rows.chunk_by(|a, b| a[0] == b[0]).filter_map(worst).reduce(|a, b| if is_better(a, b) { a } else { b });
    rows.iter()
        .map(|row| row[1])
        .filter(|&word| !is_better(limit.unwrap_or(NULL), word))
        .sorted_unstable()
        .dedup()
        .collect()
}

/// The sum and the count of the least mean, or with a `sign` of -1 the greatest, by Dinkelbach's method.
fn mean_end(parts: &[Vec<(Weight, Weight)>], sign: Weight) -> (Weight, Weight) {
    let total = |key: &dyn Fn(&(Weight, Weight)) -> Weight| {
        parts
            .iter()
            .filter_map(|part| part.iter().copied().min_by_key(key))
            .fold((0, 0), |all, one| (all.0 + one.0, all.1 + one.1))
    };
    let mut best = total(&|outcome| -outcome.1);
    loop {
        let excess = |outcome: &(Weight, Weight)| sign * (outcome.0 * best.1 - best.0 * outcome.1);
        match total(&excess) {
            better if excess(&better) < 0 && better.1 > 0 => best = better,
            _ => return best,
        }
    }
}

/// Every sum of one number from each part. They are kept as runs of neighbours, of which most totals have very few.
fn sums_of(parts: impl Iterator<Item = Vec<Weight>>) -> Result<impl Iterator<Item = Weight>, Excess> {
    let (mut least, mut shapes) = (0, Vec::new());
    for mut part in parts {
        part.sort_unstable();
        part.dedup();
        least += part[0];
        shapes.push(part[1..].iter().map(|value| value - part[0]).collect_vec());
    }
    let step = shapes.iter().flatten().fold(0, |step, &rise| gcd(step, rise)).max(1);
    shapes.sort_unstable_by(|a, b| (a.last(), a).cmp(&(b.last(), b)));
    let (mut runs, mut work) = (vec![(0, 0)], 0);
    for (mut copies, shape) in shapes.iter().filter(|shape| !shape.is_empty()).dedup_with_count() {
        let mut times = 1;
        while copies > 0 {
            let shifted = |rise: Weight| runs.iter().map(move |(first, last)| (first + rise, last + rise));
            let rises = [0].into_iter().chain(shape.iter().map(|rise| rise / step * times as Weight));
            let joined = |a: (Weight, Weight), b: (Weight, Weight)| {
                if b.0 <= a.1 + 1 { Ok((a.0, a.1.max(b.1))) } else { Err((a, b)) }
            };
            work += runs.len() * (shape.len() + 1);
            runs = rises
                .map(shifted)
                .kmerge()
                .coalesce(joined)
                .take(if work > MOST_WORK { 0 } else { MOST_TOTAL_VALUES + 1 })
                .collect();
            if runs.is_empty()
                || runs.iter().map(|(first, last)| last - first + 1).sum::<Weight>() > MOST_TOTAL_VALUES as Weight
            {
                return Err(Excess::Values);
            }
            copies -= times;
            // Copies of a part with two values can be taken in ever larger lots.
            times = if shape.len() == 1 { copies.min(2 * times) } else { 1 };
        }
    }
    Ok(runs.into_iter().flat_map(|(first, last)| first..=last).map(move |steps| least + steps * step))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_parts(random: &mut fastrand::Rng) -> Vec<Vec<(Weight, Weight)>> {
        let outcome = |random: &mut fastrand::Rng| {
            if random.bool() { (0, 0) } else { (random.i128(-3..6) * 2, random.i128(1..3)) }
        };
        (0..random.usize(1..7)).map(|_| (0..random.usize(1..4)).map(|_| outcome(random)).unique().collect()).collect()
    }

    #[test]
    fn sums_and_means_agree_with_trying_every_choice() {
        for seed in 0..300 {
            let parts = random_parts(&mut fastrand::Rng::with_seed(seed));
            let add =
                |choice: Vec<&(Weight, Weight)>| choice.iter().fold((0, 0), |all, one| (all.0 + one.0, all.1 + one.1));
            let totals = parts.iter().multi_cartesian_product().map(add).collect_vec();
            let sums = sums_of(parts.iter().map(|part| part.iter().map(|it| it.0).unique().collect())).unwrap();
            assert_eq!(sums.collect_vec(), totals.iter().map(|it| it.0).sorted().dedup().collect_vec(), "{parts:?}");
            for sign in [1, -1] {
                let end = mean_end(&parts, sign);
                assert!(totals.contains(&end), "{parts:?}");
                assert!(
                    totals
                        .iter()
                        .filter(|it| it.1 > 0)
                        .all(|it| end.1 > 0 && sign * (it.0 * end.1 - end.0 * it.1) >= 0),
                    "{parts:?}"
                );
            }
        }
    }

    #[test]
    fn too_many_sums_are_refused() {
        assert!(sums_of((0..60).map(|power| vec![0, 1 << power])).is_err());
    }
}
