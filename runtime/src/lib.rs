//! Plan + rows → answers, on timely workers.
//!
//! [`render`] walks a plan and builds a dataflow from one of two sets of operators: [`live`] ones from
//! differential dataflow, which follow changes, or [`once`] ones, which only ever add rows.
//! [`settle`] decides the rows that the joins leave open.

mod cluster;
mod live;
mod monitor;
mod once;
mod render;
mod rows;
mod settle;
mod workers;

pub use cluster::Hosts;
pub use monitor::{Halt, Monitor};
pub use rows::{BATCH_ROWS, Batch, RowSet, Symbols, View, Word};
pub use settle::{Broken, ClusterStatistics, GroundAtom, Inconsistency, Joint, WorldList};
pub use workers::{Dataflow, Mode, NodeProfile, Report, Workers};
