//! What the compiled peers share: the table reader, the allocator and the form of their answers.

mod tables;

pub use tables::Tables;

// The product's allocator, so that no ratio measures one allocator against another.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Prints a relation's size as `tertium run --count --format json` does.
pub fn print_count(relation: &str, rows: impl std::fmt::Display) {
    println!(r#"{{"relation":"{relation}","true":{rows},"indefinite":0}}"#);
}
