//! Seeded generators of programs, queries and update streams.

pub mod programs;
pub mod queries;
pub mod syntax;
pub mod updates;
