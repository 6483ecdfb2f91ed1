//! Folds a batch's rows group by group before they are sent to their group's worker.

use hashbrown::HashTable;
use tertium_catalog::{Batch, Dictionary, Word, hash_words, millionths};
use tertium_plan::{Function, Number};

/// It pays only where each group has about this many rows.
const ROWS_PER_GROUP: usize = 8;

struct Partial {
    /// A row of the group, and for the least or the greatest, the best.
    row: usize,
    count: isize,
    millionths: i128,
}

/// Fewer rows that give each group the same result, if there are such. A row may count several times.
pub fn condensed(
    rows: &Batch,
    function: Function,
    group: usize,
    is_split: bool,
    dictionary: &Dictionary,
) -> Option<Batch> {
    if !rows.is_plain() || function == Function::Only || function.is_keep() {
        return None;
    }
    // The length of a tuple follows the group, and then its weight.
    let (weight, adds) = (group + 1, matches!(function, Function::Sum | Function::Average));
    let (mut table, mut partials) = (HashTable::<u32>::new(), Vec::<Partial>::new());
    let hashes = rows.hashes(&Vec::from_iter(0..weight));
    let (words, width) = (rows.words(), rows.width());
    for (at, (row, &hash)) in words.chunks_exact(width).zip(&hashes).enumerate() {
        let is_it = |&id: &u32| {
            let known = &words[partials[id as usize].row * width..][..weight];
            known.iter().zip(row).fold(0, |differs, (a, b)| differs | (a ^ b)) == 0
        };
        let id = table.find(hash, is_it).copied().or_else(|| {
            partials.push(Partial { row: at, count: 0, millionths: 0 });
            let rehash = |&id: &u32| hash_words(rows.row(partials[id as usize].row)[..weight].iter().copied());
            (partials.len() * ROWS_PER_GROUP <= rows.len())
                .then(|| *table.insert_unique(hash, partials.len() as u32 - 1, rehash).get())
        })?;
        let partial = &mut partials[id as usize];
        partial.count += 1;
        if adds {
            partial.millionths +=
                i128::from(millionths(row[weight])? + if is_split { millionths(row[row.len() - 1])? } else { 0 });
        } else if function
            .prefers_least()
            .is_some_and(|it| dictionary.is_better(row[weight], rows.row(partial.row)[weight], it))
        {
            partial.row = at;
        }
    }
    let mut made = Batch::new(rows.width());
    for Partial { row, count, millionths } in partials {
        let with = |value: Word| {
            rows.row(row)[..weight]
                .iter()
                .copied()
                .chain([value])
                .chain(std::iter::repeat(dictionary.int(0)))
                .take(rows.width())
        };
        if adds {
            made.change(with(dictionary.encode(Number { coefficient: millionths, scale: 6 }.value().ok()?)), 1);
            if count > 1 {
                made.change(with(dictionary.int(0)), count - 1);
            }
        } else {
            made.change(with(rows.row(row)[weight]), count);
        }
    }
    Some(made)
}
