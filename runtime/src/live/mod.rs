//! Operators that follow changes: differential dataflow's own, over inline rows.

mod row;

use std::marker::PhantomData;

use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::ValSpine;
use differential_dataflow::{AsCollection, VecCollection};
use hashbrown::HashMap;
use tertium_plan::NodeId;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Inspect, Operator};

pub(crate) use row::with_live_operators;
pub use row::{Row, Wide};

use crate::render::{Aggregator, Epoch, Inner, JoinSpec, Mapper, Meter, Operators, Rows, Side, Time};
use crate::rows::{Batch, Batches, Group, Key, Prepared};

pub type Collection<'scope, T, R> = VecCollection<'scope, T, R, isize>;
type Index<'scope, T, R> = Arranged<'scope, TraceAgent<ValSpine<R, R, T, isize>>>;
type Indexes<'scope, T, R> = HashMap<(NodeId, Vec<usize>), Index<'scope, T, R>>;

/// Every collection of a dataflow has the same row type `R`, as wide as its widest.
pub struct Live<R>(PhantomData<R>);

fn index<'scope, T: Time, R: Row>(
    rows: Rows<'scope, Live<R>, T>,
    side: &Side,
    indexes: &mut Indexes<'scope, T, R>,
) -> Index<'scope, T, R> {
    let key = side.key.to_vec();
    let arrange =
        || rows.as_collection().map(move |row: R| (R::collect(key.iter().map(|&c| row.get(c))), row)).arrange_by_key();
    indexes.entry((side.node, side.key.to_vec())).or_insert_with(arrange).clone()
}

/// Joins and antijoins share this, so that the join is compiled once for each time and row type.
fn join<'scope, T: Time, R: Row>(
    left: Index<'scope, T, R>,
    right: Index<'scope, T, R>,
    left_width: usize,
    transform: Option<Prepared>,
) -> Collection<'scope, T, R> {
    left.join_core(right, move |_, left: &R, right: &R| {
        let Some(transform) = &transform else { return Some(left.clone()) };
        let column = |c: usize| if c < left_width { left.get(c) } else { right.get(c - left_width) };
        transform.accepts(column).then(|| R::collect(transform.output.iter().map(|operand| operand.read(column))))
    })
}

fn metered<T: Time, R: Row>(rows: Collection<'_, T, R>, meter: Meter) -> Rows<'_, Live<R>, T> {
    rows.inner.inspect_core(move |event| {
        if let Ok((_, updates)) = event {
            meter.grow(Live::<R>::growth::<T>(updates));
        }
    })
}

impl<R: Row> Operators for Live<R> {
    const RETRACTS: bool = true;

    type Container<T: Time> = Vec<(R, T, isize)>;
    type Indexes<'scope, T: Time> = Indexes<'scope, T, R>;

    fn unpack(batches: Batches<'_, Epoch>) -> Rows<'_, Self, Epoch> {
        batches.unary(Pipeline, "unpack", |_, _| {
            |input, output| {
                input.for_each(|capability, batches: &mut Vec<Batch>| {
                    let epoch = capability.least().copied().unwrap_or_default();
                    let mut session = output.session(&capability);
                    for batch in batches.drain(..) {
                        session.give_iterator(
                            batch.changes().map(|(row, change)| (R::collect(row.iter().copied()), epoch, change)),
                        );
                    }
                });
            }
        })
    }

    fn pack(rows: Rows<'_, Self, Epoch>, width: usize, tag: usize) -> Batches<'_, Epoch> {
        rows.unary(Pipeline, "pack", |_, _| {
            move |input, output| {
                input.for_each(|capability, updates| {
                    let mut batch = Batch::new(width).tagged(tag);
                    updates.drain(..).for_each(|(row, _, change)| batch.change((0..width).map(|c| row.get(c)), change));
                    output.session(&capability).give(batch);
                });
            }
        })
    }

    fn growth<T: Time>(updates: &Self::Container<T>) -> isize {
        updates.iter().map(|update| update.2).sum()
    }

    fn map<T: Time>(rows: Rows<'_, Self, T>, mut mapper: Mapper) -> Rows<'_, Self, T> {
        rows.unary(Pipeline, "map", |_, _| {
            move |input, output| {
                let mut made = 0;
                input.for_each(|capability, updates| {
                    let mut session = output.session(&capability);
                    for (row, time, change) in updates.drain(..) {
                        let column = |c| row.get(c);
                        if !mapper.is_simple() {
                            let emit = |words: &mut dyn Iterator<Item = _>| {
                                session.give((R::collect(words), time.clone(), change))
                            };
                            mapper.apply((0..mapper.width).map(column), change, &mut made, emit);
                        } else if mapper.transform.accepts(column) {
                            session.give((
                                R::collect(mapper.transform.output.iter().map(|o| o.read(column))),
                                time,
                                change,
                            ));
                        }
                    }
                });
            }
        })
    }

    fn join<'scope, T: Time>(
        left: Rows<'scope, Self, T>,
        right: Rows<'scope, Self, T>,
        spec: &JoinSpec,
        transform: Prepared,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Rows<'scope, Self, T> {
        let (left, right) = (index(left, &spec.left, indexes), index(right, &spec.right, indexes));
        let joined = join(left, right, spec.left.width, Some(transform));
        // A product could fill memory before any of it reached a `distinct`.
        if spec.left.key.is_empty() { metered(joined, spec.meter.clone()) } else { joined.inner }
    }

    fn antijoin<'scope, T: Time>(
        left: Rows<'scope, Self, T>,
        right: Rows<'scope, Self, T>,
        spec: &JoinSpec,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Rows<'scope, Self, T> {
        let matched = join(index(left.clone(), &spec.left, indexes), index(right, &spec.right, indexes), 0, None);
        matched.negate().concat(left.as_collection()).inner
    }

    fn distinct<T: Time>(rows: Rows<'_, Self, T>, _: usize, meter: Meter) -> Rows<'_, Self, T> {
        metered(T::distinct(rows.as_collection()), meter)
    }

    fn aggregate_in_loop<T: Time>(rows: Rows<'_, Self, T>, aggregator: Aggregator) -> Rows<'_, Self, T> {
        let (group, width) = (aggregator.group, aggregator.input_width);
        let words = |row: &R, width| (0..width).map(|c| row.get(c)).collect::<Key>();
        let keyed = rows.as_collection().map(move |row| (words(&row, group), words(&row, width)));
        reduce_groups(keyed, aggregator).map(|(key, rest)| R::collect(key.into_iter().chain(rest))).inner
    }

    fn enter<'inner, T: Time>(rows: Rows<'_, Self, T>, inner: Scope<'inner, Inner<T>>) -> Rows<'inner, Self, Inner<T>>
    where
        Inner<T>: Time,
    {
        rows.as_collection().enter(inner).inner
    }

    fn leave<'outer, T: Time>(rows: Rows<'_, Self, Inner<T>>, outer: Scope<'outer, T>) -> Rows<'outer, Self, T>
    where
        Inner<T>: Time,
    {
        rows.as_collection().leave(outer).inner
    }

    fn advance<T: Time>(rows: Rows<'_, Self, T>, step: T::Summary) -> Rows<'_, Self, T> {
        rows.as_collection().results_in(step).inner
    }
}

/// Not generic over the row type: this is rare, and `reduce` is slow to compile.
fn reduce_groups<T: Time>(
    rows: Collection<'_, T, (Key, Key)>,
    aggregator: Aggregator,
) -> Collection<'_, T, (Key, Key)> {
    let blamed = aggregator.clone();
    let outcomes = rows.reduce(move |_, rows, output| {
        let mut group = Group::default();
        rows.iter().for_each(|(row, change)| aggregator.change(&mut group, row, *change));
        output.extend(aggregator.result(&group).transpose().map(|outcome| (outcome, 1)));
    });
    outcomes
        .inspect(move |((_, outcome), _, change)| {
            if let Err(reason) = outcome {
                blamed.fail(*reason, *change);
            }
        })
        .flat_map(|(key, outcome)| Some((key, outcome.ok()?)))
}
