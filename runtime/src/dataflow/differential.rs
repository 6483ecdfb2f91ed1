//! Sets and aggregates inside loops that take rows back, on differential dataflow's `reduce`.
//!
//! Each collection gets the narrowest row type that holds it. Each type costs build time, so there are three.

use std::collections::BTreeMap;
use std::hash::Hash;

use differential_dataflow::{AsCollection, ExchangeData, VecCollection};
use smallvec::SmallVec;
use tertium_catalog::{Batch, Word};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::aggregates::Aggregator;
use super::limits::Meter;
use super::parcel::{Parcel, Parcels, Seat, relay};
use super::time::{Time, time_of};
use crate::compute::Group;

type Collection<'scope, T, R> = VecCollection<'scope, T, R, isize>;

trait Inline: ExchangeData + Hash {
    fn of(row: &[Word]) -> Self;
    fn get(&self, column: usize) -> Word;
}

/// Two columns, which compare and hash as one machine word. The first is the high half.
impl Inline for u64 {
    #[inline]
    fn of(row: &[Word]) -> Self {
        let column = |column: usize| u64::from(row.get(column).copied().unwrap_or(0));
        column(0) << 32 | column(1)
    }

    #[inline]
    fn get(&self, column: usize) -> Word {
        (if column == 0 { self >> 32 } else { *self }) as Word
    }
}

impl Inline for (u64, u64) {
    #[inline]
    fn of(row: &[Word]) -> Self {
        (u64::of(row), u64::of(&row[2..]))
    }

    #[inline]
    fn get(&self, column: usize) -> Word {
        if column < 2 { self.0.get(column) } else { self.1.get(column - 2) }
    }
}

/// Inline up to eight columns, and on the heap past that.
type Wide = SmallVec<[Word; 8]>;

impl Inline for Wide {
    fn of(row: &[Word]) -> Self {
        row.into()
    }

    fn get(&self, column: usize) -> Word {
        self[column]
    }
}

fn unpack<T: Time, R: Inline>(rows: Parcels<'_, T>) -> Collection<'_, T, R> {
    let updates = rows.unary(Pipeline, "unpack", |_, _| {
        |input, output| {
            input.for_each(|message, parcels: &mut Vec<Parcel>| {
                let (epoch, mut session) = (time_of(&message).moment().0, output.session(&message));
                for Parcel { rows, .. } in parcels.drain(..) {
                    let update = |at| (R::of(rows.row(at)), T::at((epoch, rows.rounds_of(at))), rows.change_of(at));
                    session.give_iterator((0..rows.len()).map(update));
                }
            });
        }
    });
    updates.as_collection()
}

/// Sends the updates of each time in a parcel of their own, at that time.
fn pack<T: Time, R: Inline>(rows: Collection<'_, T, R>, width: usize) -> Parcels<'_, T> {
    rows.inner.unary(Pipeline, "pack", |_, _| {
        move |input, output| {
            input.for_each_stamp(|message, containers| {
                let mut by_time: BTreeMap<T, Batch> = BTreeMap::new();
                for (row, time, change) in containers.flat_map(|updates| updates.drain(..)) {
                    let rounds = time.moment().1;
                    let batch = by_time.entry(time).or_insert_with(|| Batch::new(width));
                    batch.change_from((0..width).map(|column| row.get(column)), change, rounds);
                }
                for (time, rows) in by_time {
                    output
                        .session(&message.delayed(&time, 0))
                        .give_iterator(super::parcel::parcels(rows, 0).into_iter());
                }
            });
        }
    })
}

pub fn distinct<T: Time>(rows: Parcels<'_, T>, width: usize, meter: Meter) -> Parcels<'_, T> {
    let set = match width {
        ..=2 => pack(unpack::<T, u64>(rows).distinct(), width),
        3..=4 => pack(unpack::<T, (u64, u64)>(rows).distinct(), width),
        _ => pack(unpack::<T, Wide>(rows).distinct(), width),
    };
    let count = move |parcel: Parcel, made: &mut Vec<Parcel>| {
        meter.grow(parcel.rows.growth());
        made.push(parcel);
    };
    relay(set, "count", Box::new(count))
}

/// This is rare, and `reduce` is slow to compile, so it has one row type.
pub fn aggregate<T: Time>(rows: Parcels<'_, T>, aggregator: Aggregator) -> Parcels<'_, T> {
    let (Aggregator { function, group: named, origin, node, context, .. }, folding) =
        (aggregator.clone(), aggregator.clone());
    let (width, blamed) = (context.width(node), context.clone());
    let keyed = unpack::<T, Wide>(rows).map(move |row| (Wide::of(&row[..named]), Wide::of(&row[named..])));
    let outcomes = keyed.reduce(move |_, rows, output| {
        let (mut group, dictionary) = (Group::default(), context.dictionary());
        for (rest, change) in rows {
            folding.change(&mut group, rest, *change, *change > 0 && function.is_keep(), &dictionary);
        }
        output.extend(group.result(function, &dictionary).transpose().map(|outcome| (outcome, 1)));
    });
    let results = outcomes
        .inspect(move |((_, outcome), _, change)| {
            if let Err(reason) = outcome {
                blamed.fail(origin, *reason, *change);
            }
        })
        .flat_map(|(key, outcome)| Some(key.into_iter().chain(outcome.ok()?).collect::<Wide>()));
    let (meter, Seat { threads, processes, .. }) = (aggregator.context.meter(node), aggregator.context.seat);
    let (mut kept, mut most_kept) = (0, 0);
    let hold = move |parcel: Parcel, made: &mut Vec<Parcel>| {
        if function.is_keep() && !parcel.rows.is_empty() {
            kept += parcel.rows.growth();
            most_kept = kept.max(most_kept);
            let round = parcel.rows.rounds_of(0).into_iter().max().unwrap_or(0);
            meter.reach_bettering_round(round.into(), most_kept as u64 * (threads * processes) as u64);
        }
        aggregator.hold(&parcel.rows);
        made.push(parcel);
    };
    relay(pack(results, width), "hold", Box::new(hold))
}
