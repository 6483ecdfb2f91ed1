//! Settles the rows that the joins leave open.
//!
//! The open part of the ground program is kept as a [`Graph`] on the first worker. A commit finds the
//! clusters that it touched (Wang and Zhou's partition), and solves those alone, on all threads.

mod clusters;
mod graph;
mod joint;
mod solutions;
mod solving;
mod witness;

pub use graph::{Graph, GroundAtom};
pub use joint::{Joint, WorldList};
pub use solving::ClusterStatistics;
pub use witness::{Broken, Inconsistency, Witnessed};
