//! Settles the rows that the joins leave open.
//!
//! The open part of the ground program is kept as a [`Graph`] on the first worker. A commit finds the
//! clusters that it touched (Wang and Zhou's partition), and solves those alone, on all threads.

mod clusters;
mod graph;
mod joint;
mod shapes;
mod solving;
mod witness;

use std::rc::Rc;

pub use graph::{Graph, GroundAtom};
pub use joint::{Joint, WorldList};
pub use solving::ClusterStatistics;
pub use witness::{Broken, Inconsistency};

use crate::render::{Context, Epoch, each_epoch};
use crate::rows::{Batches, to_first_worker};

/// The tag of a predicate's rows that proved true, or else indefinite.
pub fn tag(predicate: usize, is_true: bool) -> usize {
    2 * predicate + usize::from(!is_true)
}

/// Takes rows tagged by their place in [`tertium_plan::Settle::inputs`], and gives rows tagged by [`tag`].
pub fn operator<'scope>(rows: Batches<'scope, Epoch>, context: &Context) -> Batches<'scope, Epoch> {
    let graph = Rc::clone(&context.graph);
    each_epoch(rows, to_first_worker(), "settle", move |batches| {
        let mut graph = graph.borrow_mut();
        // After a halt, nobody reads the answers.
        graph.settle(batches).unwrap_or_default()
    })
}
