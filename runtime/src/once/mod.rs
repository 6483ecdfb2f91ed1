//! Operators for a single run. No row is ever taken back, so they keep no counts and no times,
//! use hash tables in place of sorted traces, and never wait for a round to end.

mod index;
mod join;

use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::core::Map;
use timely::dataflow::operators::{Enter, Leave, Operator};

use crate::render::{Aggregator, Epoch, Inner, JoinSpec, Mapper, Meter, Operators, Time};
use crate::rows::{BATCH_ROWS, Batch, Batches, Prepared, RowSet, as_routed, route};

pub struct Once;

impl Operators for Once {
    const RETRACTS: bool = false;

    type Container<T: Time> = Vec<Batch>;
    type Indexes<'scope, T: Time> = join::Indexes<'scope, T>;

    fn unpack(batches: Batches<'_, Epoch>) -> Batches<'_, Epoch> {
        batches
    }

    fn pack(rows: Batches<'_, Epoch>, _: usize, tag: usize) -> Batches<'_, Epoch> {
        rows.map(move |batch| batch.tagged(tag))
    }

    fn growth<T: Time>(batches: &Vec<Batch>) -> isize {
        batches.iter().map(Batch::growth).sum()
    }

    fn map<T: Time>(rows: Batches<'_, T>, mut mapper: Mapper) -> Batches<'_, T> {
        rows.unary(Pipeline, "map", |_, _| {
            move |input, output| {
                let mut made = 0;
                input.for_each(|capability, batches: &mut Vec<Batch>| {
                    let mut session = output.session(&capability);
                    for batch in batches.drain(..) {
                        map_batch(&mut mapper, &batch, &mut made, &mut |mapped| session.give(mapped));
                    }
                });
            }
        })
    }

    fn join<'scope, T: Time>(
        left: Batches<'scope, T>,
        right: Batches<'scope, T>,
        spec: &JoinSpec,
        transform: Prepared,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Batches<'scope, T> {
        if spec.right_changes {
            join::both_growing(left, right, spec, transform)
        } else {
            join::with_fixed(left, right, spec, Some(transform), indexes)
        }
    }

    fn antijoin<'scope, T: Time>(
        left: Batches<'scope, T>,
        right: Batches<'scope, T>,
        spec: &JoinSpec,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Batches<'scope, T> {
        join::with_fixed(left, right, spec, None, indexes)
    }

    fn distinct<T: Time>(rows: Batches<'_, T>, width: usize, meter: Meter) -> Batches<'_, T> {
        let mut seen = RowSet::new(width);
        route(rows, (0..width).collect()).unary(as_routed(), "distinct", |_, _| {
            move |input, output| {
                input.for_each_stamp(|capability, messages| {
                    let (before, mut fresh) = (seen.len(), Batch::new(width));
                    let mut session = output.session(&capability);
                    for batch in messages.flat_map(|batches| batches.drain(..)) {
                        fresh.append(&seen.absorb(&batch));
                        if fresh.len() >= BATCH_ROWS {
                            session.give(fresh.take());
                        }
                    }
                    session.give_iterator((!fresh.is_empty()).then_some(fresh).into_iter());
                    meter.grow((seen.len() - before) as isize);
                });
            }
        })
    }

    fn aggregate_in_loop<T: Time>(_: Batches<'_, T>, _: Aggregator) -> Batches<'_, T> {
        unreachable!("a valid plan has no aggregate in a loop that only adds rows");
    }

    fn enter<'inner, T: Time>(rows: Batches<'_, T>, inner: Scope<'inner, Inner<T>>) -> Batches<'inner, Inner<T>>
    where
        Inner<T>: Time,
    {
        rows.enter(inner)
    }

    fn leave<'outer, T: Time>(rows: Batches<'_, Inner<T>>, outer: Scope<'outer, T>) -> Batches<'outer, T>
    where
        Inner<T>: Time,
    {
        rows.leave(outer)
    }

    fn advance<T: Time>(rows: Batches<'_, T>, _: T::Summary) -> Batches<'_, T> {
        rows
    }
}

fn map_batch(mapper: &mut Mapper, batch: &Batch, made: &mut u64, give: &mut dyn FnMut(Batch)) {
    let mut mapped = Batch::new(mapper.transform.output.len());
    if mapper.is_simple() {
        let mut rows = (0..batch.len() as u32).map(|row| (row, 0)).collect();
        mapped = index::combine(&mapper.transform, batch, &Batch::new(0), &mut rows);
    } else {
        for row in batch.rows() {
            mapper.apply(row.iter().copied(), 1, made, |words| {
                mapped.change(words, 1);
                if mapped.len() >= BATCH_ROWS {
                    give(mapped.take());
                }
            });
        }
    }
    if !mapped.is_empty() {
        give(mapped);
    }
}
