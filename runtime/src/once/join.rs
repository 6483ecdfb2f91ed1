//! Hash joins that stream their output.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::HashMap;
use tertium_plan::NodeId;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::index::{Index, Pairs, combine};
use crate::render::{JoinSpec, Side, Time};
use crate::rows::{BATCH_ROWS, Batch, Batches, Prepared, as_routed, route};

/// How many full batches a join makes before it lets later operators consume them.
/// This keeps a large intermediate result, such as a triangle's paths, from ever being whole.
const FUEL: usize = 16;

/// Each index, with an empty stream that ends when the index is whole.
pub type Indexes<'scope, T> = HashMap<(NodeId, Vec<usize>), (Rc<RefCell<Index>>, Batches<'scope, T>)>;

/// A batch that is part of the way through its matches.
struct Probe<T: Time> {
    capability: CapabilitySet<T>,
    rows: Batch,
    chains: Option<Pairs>,
}

/// Queues rows, behind a small batch that has not started if there is one. Rounds overlap here and break their
/// rows into scraps, and since rows are only ever added, it does not matter to which round they are charged.
fn enqueue<T: Time>(waiting: &mut VecDeque<Probe<T>>, rows: Batch, capability: impl FnOnce() -> CapabilitySet<T>) {
    match waiting.back_mut().filter(|last| last.chains.is_none() && last.rows.len() + rows.len() <= BATCH_ROWS) {
        Some(last) => last.rows.append(&rows),
        None => waiting.push_back(Probe { capability: capability(), rows, chains: None }),
    }
}

fn build<'scope, T: Time>(rows: Batches<'scope, T>, side: &Side) -> (Rc<RefCell<Index>>, Batches<'scope, T>) {
    let index = Rc::new(RefCell::new(Index::new(side.width, side.key)));
    let filled = Rc::clone(&index);
    let whole = route(rows, side.key.to_vec())
        .unary_frontier::<timely::container::CapacityContainerBuilder<_>, _, _, _>(as_routed(), "index", |_, _| {
            move |(input, frontier), _| {
                let mut index = filled.borrow_mut();
                input.for_each(|_, batches| batches.drain(..).for_each(|batch| index.rows.append(&batch)));
                if frontier.is_empty() {
                    index.link();
                }
            }
        });
    (index, whole)
}

/// Joins with a right side that is whole before the first left row is looked up.
/// With no transform, keeps the left rows that have no match.
pub fn with_fixed<'scope, T: Time>(
    left: Batches<'scope, T>,
    right: Batches<'scope, T>,
    spec: &JoinSpec,
    transform: Option<Prepared>,
    indexes: &mut Indexes<'scope, T>,
) -> Batches<'scope, T> {
    let (index, whole) =
        indexes.entry((spec.right.node, spec.right.key.to_vec())).or_insert_with(|| build(right, &spec.right)).clone();
    let (scope, key, meter) = (left.scope(), spec.left.key.to_vec(), spec.meter.clone());
    route(left, key.clone()).binary_frontier(whole, as_routed(), Pipeline, "join", |_, info| {
        let again = scope.activator_for(info.address);
        let (mut waiting, mut pairs) = (VecDeque::<Probe<T>>::new(), Pairs::new());
        move |(input, _), (_, unfinished), output| {
            input.for_each(|capability, batches| {
                batches.drain(..).for_each(|rows| enqueue(&mut waiting, rows, || capability.retain_stamp(0)));
            });
            if !unfinished.is_empty() {
                return;
            }
            let mut index = index.borrow_mut();
            // The signal can overtake the builder's own sight of its input ending.
            index.link();
            for _ in 0..FUEL {
                let Some(probe) = waiting.front_mut().filter(|_| !meter.is_halted()) else { return };
                let made = match &transform {
                    None => index.unmatched(&probe.rows, &key),
                    Some(transform) => {
                        let chains = probe.chains.get_or_insert_with(|| index.start(&probe.rows, &key));
                        index.advance(&probe.rows, &key, chains, &mut pairs);
                        combine(transform, &probe.rows, &index.rows, &mut pairs)
                    }
                };
                if !made.is_empty() {
                    output.session(&probe.capability).give(made);
                }
                waiting.pop_front_if(|probe| probe.chains.as_ref().is_none_or(Vec::is_empty));
            }
            again.activate();
        }
    })
}

/// Joins two sides that both grow: each new batch meets what the other side has so far.
pub fn both_growing<'scope, T: Time>(
    left: Batches<'scope, T>,
    right: Batches<'scope, T>,
    spec: &JoinSpec,
    transform: Prepared,
) -> Batches<'scope, T> {
    let (scope, meter) = (left.scope(), spec.meter.clone());
    let keys = [spec.left.key.to_vec(), spec.right.key.to_vec()];
    let mut indexes = [&spec.left, &spec.right].map(|side| Index::new(side.width, side.key));
    route(left, keys[0].clone()).binary(route(right, keys[1].clone()), as_routed(), as_routed(), "join", |_, info| {
        let again = scope.activator_for(info.address);
        let (mut waiting, mut pairs) = ([(); 2].map(|()| VecDeque::<Probe<T>>::new()), Pairs::new());
        move |left, right, output| {
            left.for_each(|capability, batches| {
                batches.drain(..).for_each(|rows| enqueue(&mut waiting[0], rows, || capability.retain_stamp(0)))
            });
            right.for_each(|capability, batches| {
                batches.drain(..).for_each(|rows| enqueue(&mut waiting[1], rows, || capability.retain_stamp(0)))
            });
            for _ in 0..FUEL {
                // A batch must finish before the other side's next one starts, or the two would miss each other.
                let side = usize::from(
                    waiting[1].front().is_some_and(|probe| probe.chains.is_some() || waiting[0].is_empty()),
                );
                let Some(probe) = waiting[side].front_mut().filter(|_| !meter.is_halted()) else { return };
                let (other, key) = (&indexes[1 - side], &keys[side]);
                let chains = probe.chains.get_or_insert_with(|| other.start(&probe.rows, key));
                other.advance(&probe.rows, key, chains, &mut pairs);
                let made = if side == 0 {
                    combine(&transform, &probe.rows, &other.rows, &mut pairs)
                } else {
                    pairs.iter_mut().for_each(|pair| *pair = (pair.1, pair.0));
                    combine(&transform, &other.rows, &probe.rows, &mut pairs)
                };
                if !made.is_empty() {
                    output.session(&probe.capability).give(made);
                }
                if chains.is_empty() {
                    indexes[side].rows.append(&probe.rows);
                    indexes[side].link();
                    waiting[side].pop_front();
                }
            }
            again.activate();
        }
    })
}
