//! What the renderer needs from a set of operators, and from a timestamp.

use differential_dataflow::lattice::Lattice;
use tertium_plan::{Loop, NodeId};
use timely::dataflow::{Scope, Stream};
use timely::order::Product;
use timely::progress::Timestamp;

use super::{Aggregator, Mapper, Meter, Renderer};
use crate::live::Row;
use crate::rows::{Batches, Prepared};

/// Counts commits. The first answers are epoch 0.
pub type Epoch = u32;

/// The time inside a loop.
pub type Inner<T> = Product<T, u32>;

pub type Rows<'scope, O, T> = Stream<'scope, T, <O as Operators>::Container<T>>;

pub struct Side<'a> {
    pub node: NodeId,
    pub key: &'a [usize],
    pub width: usize,
}

pub struct JoinSpec<'a> {
    pub left: Side<'a>,
    pub right: Side<'a>,
    /// Whether the right side changes from one round of the enclosing loop to the next.
    pub right_changes: bool,
    pub meter: Meter,
}

pub trait Operators: Sized + 'static {
    /// Whether these operators can take a row back.
    const RETRACTS: bool;

    type Container<T: Time>: timely::Container + Clone;

    /// The indexes built so far in a scope, which joins on the same node and key share.
    type Indexes<'scope, T: Time>: Default;

    fn unpack(batches: Batches<'_, Epoch>) -> Rows<'_, Self, Epoch>;

    fn pack(rows: Rows<'_, Self, Epoch>, width: usize, tag: usize) -> Batches<'_, Epoch>;

    /// By how many rows a container makes its collection grow.
    fn growth<T: Time>(container: &Self::Container<T>) -> isize;

    fn map<T: Time>(rows: Rows<'_, Self, T>, mapper: Mapper) -> Rows<'_, Self, T>;

    fn join<'scope, T: Time>(
        left: Rows<'scope, Self, T>,
        right: Rows<'scope, Self, T>,
        spec: &JoinSpec,
        transform: Prepared,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Rows<'scope, Self, T>;

    fn antijoin<'scope, T: Time>(
        left: Rows<'scope, Self, T>,
        right: Rows<'scope, Self, T>,
        spec: &JoinSpec,
        indexes: &mut Self::Indexes<'scope, T>,
    ) -> Rows<'scope, Self, T>;

    fn distinct<T: Time>(rows: Rows<'_, Self, T>, width: usize, meter: Meter) -> Rows<'_, Self, T>;

    /// Only operators that retract are asked for this.
    fn aggregate_in_loop<T: Time>(rows: Rows<'_, Self, T>, aggregator: Aggregator) -> Rows<'_, Self, T>;

    fn enter<'inner, T: Time>(rows: Rows<'_, Self, T>, inner: Scope<'inner, Inner<T>>) -> Rows<'inner, Self, Inner<T>>
    where
        Inner<T>: Time;

    fn leave<'outer, T: Time>(rows: Rows<'_, Self, Inner<T>>, outer: Scope<'outer, T>) -> Rows<'outer, Self, T>
    where
        Inner<T>: Time;

    /// Makes rows ready for the round after the one that made them.
    fn advance<T: Time>(rows: Rows<'_, Self, T>, step: T::Summary) -> Rows<'_, Self, T>;
}

/// The time at one depth of loops. Each depth is its own type, which bounds how much code is generated.
pub trait Time: Timestamp + Lattice + Ord {
    fn fixpoint<O: Operators>(renderer: &mut Renderer<'_, '_, O, Self>, fixpoint: &Loop);

    fn aggregate<O: Operators>(rows: Rows<'_, O, Self>, aggregator: Aggregator) -> Rows<'_, O, Self> {
        O::aggregate_in_loop(rows, aggregator)
    }

    fn distinct<R: Row>(rows: crate::live::Collection<'_, Self, R>) -> crate::live::Collection<'_, Self, R> {
        rows.distinct()
    }
}
