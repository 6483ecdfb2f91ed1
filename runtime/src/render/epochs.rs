//! The frame of an operator that needs all of an epoch's rows before it can answer.

use timely::dataflow::channels::pact::ParallelizationContract;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::Epoch;
use crate::rows::{Batch, Batches};

/// Calls `answer` with each epoch's rows once they are all in, if there are any.
/// Only one epoch is ever under way, since a commit waits for its answers.
pub fn each_epoch<'scope>(
    input: Batches<'scope, Epoch>,
    pact: impl ParallelizationContract<Epoch, Vec<Batch>>,
    name: &str,
    mut answer: impl FnMut(Vec<Batch>) -> Vec<Batch> + 'static,
) -> Batches<'scope, Epoch> {
    let (mut waiting, mut held) = (Vec::new(), None::<CapabilitySet<Epoch>>);
    input.unary_frontier(pact, name, |_, _| {
        move |(input, frontier), output| {
            input.for_each(|capability, batches| {
                held.get_or_insert_with(|| capability.retain_stamp(0));
                waiting.append(batches);
            });
            if let Some(done) = held.take_if(|held| held.iter().all(|one| !frontier.less_equal(one.time()))) {
                let batches = answer(std::mem::take(&mut waiting));
                output.session(&done).give_iterator(batches.into_iter().filter(|batch| !batch.is_empty()));
            }
        }
    })
}
