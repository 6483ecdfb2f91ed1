//! Builds a plan's operators on one timely worker.
//!
//! Every stream carries batches of changes. A single run only ever adds rows, so its operators keep no counts, and a
//! loop of its is one operator ([`growing`]). A loop that must take rows back runs on differential dataflow ([`loops`]),
//! unless its rounds prove too many and too small for that ([`depth`]).

mod aggregates;
mod context;
mod depth;
mod differential;
mod distinct;
mod dormant;
mod growing;
mod indexes;
mod joining;
mod layout;
mod limits;
mod loops;
mod mapping;
mod parcel;
mod placing;
mod render;
mod report;
mod settling;
mod time;
mod top;
mod waves;

pub use context::{Blueprint, Context, Mode, Process, Shared, Source};
pub use parcel::Parcel;
pub use report::{NodeProfile, Outlet, Report};
pub use time::Epoch;
pub use top::{Input, build};
