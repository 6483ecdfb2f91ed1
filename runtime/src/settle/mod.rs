//! Settles the rows that the joins leave open.
//!
//! The open part of the ground program is kept as a [`Graph`] on the first worker. A commit finds the
//! clusters that it touched (Wang and Zhou's partition), and solves those alone, on all threads.

mod cluster;
mod disjunctions;
mod gathering;
mod graph;
mod groups;
mod listing;
mod names;
mod parts;
mod sightings;
mod solutions;
mod solving;
mod witness;
mod worlds;

pub use cluster::ClusterStatistics;
pub use disjunctions::DisjunctionChanges;
pub use graph::Graph;
pub use names::GroundAtom;
pub use sightings::{End, Sighting};
pub use witness::{Broken, Inconsistency, Witnessed};
pub use worlds::{Joint, WorldList};
