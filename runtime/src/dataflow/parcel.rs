//! Batches of rows with an address, and how they move between workers.

use serde::{Deserialize, Serialize};
use tertium_catalog::{BATCH_ROWS, Batch};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::{Exchange, ParallelizationContract, Pipeline};
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::Partition;
use timely::progress::Timestamp;

pub type Parcels<'scope, T> = timely::dataflow::Stream<'scope, T, Vec<Parcel>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Parcel {
    pub rows: Batch,
    /// Which of an operator's inputs or outputs the rows belong to, where one stream carries several.
    pub port: usize,
    /// Where [`as_addressed`] sends it.
    pub worker: usize,
    /// In a loop that only adds rows, how many rounds led to them.
    pub round: u32,
}

impl From<Batch> for Parcel {
    fn from(rows: Batch) -> Self {
        Parcel { rows, ..Parcel::default() }
    }
}

/// The rows as parcels for one port, none of which is empty or large.
pub fn parcels(rows: Batch, port: usize) -> Vec<Parcel> {
    if (1..=BATCH_ROWS).contains(&rows.len()) {
        return vec![Parcel { port, ..rows.into() }];
    }
    let part = |start: usize| {
        let mut part = Batch::new(rows.width());
        part.append_range(&rows, start..rows.len().min(start + BATCH_ROWS));
        Parcel { port, ..part.into() }
    };
    (0..rows.len()).step_by(BATCH_ROWS).map(part).collect()
}

/// One worker among all. Workers are numbered through one process after another.
#[derive(Clone, Copy)]
pub struct Seat {
    pub worker: usize,
    /// In each process.
    pub threads: usize,
    pub processes: usize,
}

/// Which processes get an atom's rows. A join's atoms are placed so that each match is found in exactly one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placement {
    ByColumn(usize),
    Everywhere,
    First,
}

impl Seat {
    pub fn workers(self) -> usize {
        self.threads * self.processes
    }

    pub fn thread(self) -> usize {
        self.worker % self.threads
    }

    /// Rows that agree on the columns go to the same worker.
    pub fn by_columns(self, rows: Batch, columns: &[usize]) -> impl Iterator<Item = Parcel> + use<> {
        addressed(rows.split(columns, self.workers()).into_iter().zip(0..))
    }

    /// Within each process, rows go to the thread that their `key` picks, or with none to this one's counterpart.
    pub fn placed(self, rows: Batch, placement: Placement, key: Option<&[usize]>) -> Vec<Parcel> {
        let shares = match placement {
            Placement::ByColumn(column) => rows.split_rotated(&[column], self.processes, 16),
            Placement::Everywhere => vec![rows; self.processes],
            Placement::First => vec![rows],
        };
        let within = |(share, first): (Batch, usize)| match key {
            Some(key) => share.split(key, self.threads).into_iter().zip(first..).collect(),
            None => vec![(share, first + self.thread())],
        };
        addressed(shares.into_iter().zip((0..).step_by(self.threads)).flat_map(within)).collect()
    }
}

fn addressed(parts: impl Iterator<Item = (Batch, usize)>) -> impl Iterator<Item = Parcel> {
    parts.filter(|part| !part.0.is_empty()).map(|(rows, worker)| Parcel { worker, ..rows.into() })
}

/// Timely counts parcels, and as many must arrive as were sent, so an exchange cannot cut them up itself.
pub fn as_addressed<T: Timestamp>() -> impl ParallelizationContract<T, Vec<Parcel>> {
    Exchange::new(|parcel: &Parcel| parcel.worker as u64)
}

/// Pushes the parcels that one parcel becomes.
pub type Relay = Box<dyn FnMut(Parcel, &mut Vec<Parcel>)>;

/// An operator that answers each parcel by itself. The logic is boxed, so that this is compiled once for each time.
pub fn relay<'scope, T: Timestamp>(input: Parcels<'scope, T>, name: &str, mut logic: Relay) -> Parcels<'scope, T> {
    input.unary::<CapacityContainerBuilder<_>, _, _, _>(Pipeline, name, |_, _| {
        let mut made = Vec::new();
        move |input, output| {
            input.for_each(|message, parcels| {
                parcels.drain(..).for_each(|parcel| logic(parcel, &mut made));
                if !made.is_empty() {
                    output.session(&message).give_container(&mut made);
                    made.clear();
                }
            });
        }
    })
}

pub fn to_port<T: Timestamp>(input: Parcels<'_, T>, port: usize) -> Parcels<'_, T> {
    relay(input, "port", Box::new(move |parcel, made| made.push(Parcel { port, worker: 0, ..parcel })))
}

/// Addresses rows so that those which agree on the columns meet.
pub fn by_columns<T: Timestamp>(input: Parcels<'_, T>, columns: Vec<usize>, seat: Seat, port: usize) -> Parcels<'_, T> {
    let logic = move |parcel: Parcel, made: &mut Vec<Parcel>| {
        made.extend(seat.by_columns(parcel.rows, &columns).map(|part| Parcel { port, ..part }));
    };
    relay(input, "route", Box::new(logic))
}

pub fn by_port<T: Timestamp>(input: Parcels<'_, T>, ports: usize) -> Vec<Parcels<'_, T>> {
    input.partition::<CapacityContainerBuilder<_>, _, _>(ports as u64, |parcel: Parcel| (parcel.port as u64, parcel))
}
