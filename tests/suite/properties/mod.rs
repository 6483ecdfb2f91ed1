//! What must hold of every program, tried on seeded random ones.

mod against_reference;
mod constants;
mod laws;
mod live;
mod stored_doubt;
mod strategies;
mod trial;

pub use trial::{Trial, trials};
