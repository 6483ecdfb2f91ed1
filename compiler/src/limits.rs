//! The limits on a program's size. Each is far above what people write, and low enough to keep the stack safe.

pub const NESTING_DEPTH: usize = 1000;
pub const ARITY: usize = 1000;
pub const BODY_LITERALS: usize = 2000;

/// How many rules the pools of one clause may make.
pub const POOL_RULES: usize = 100_000;

/// How many facts the pools and intervals of one clause may make.
pub const INTERVAL_SIZE: usize = tertium_plan::MOST_INTERVAL_VALUES as usize;

/// The size of a line or a clause in an update stream, so that a stream with no line ends cannot fill memory.
pub const UPDATE_BYTES: usize = 64 << 20;

/// Runs work that recurses as deep as these limits allow, on a larger stack where the caller's is short.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    const NEEDED: usize = if cfg!(debug_assertions) { 64 << 20 } else { 6 << 20 };
    stacker::maybe_grow(NEEDED, 256 << 20, work)
}
