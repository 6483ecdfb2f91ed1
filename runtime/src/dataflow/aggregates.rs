//! Aggregates and windows outside loops.

use itertools::Itertools;
use tertium_catalog::{Arena, Batch, Dictionary, Row};
use tertium_plan::{Function, NoValue, NodeId, OriginId, Window};

use super::context::Context;
use super::parcel::{Parcel, parcels};
use super::time::{Moment, Stepwise};
use crate::compute::{Group, window_results};

/// The columns of an aggregate's result that follow the group's own.
pub type Outcome = Result<Option<Row>, NoValue>;

#[derive(Clone)]
pub struct Aggregator {
    pub function: Function,
    /// How many columns name a group.
    pub group: usize,
    pub origin: OriginId,
    pub node: NodeId,
    pub context: Context,
}

impl Aggregator {
    /// Has the rows' computed values kept.
    pub fn hold(&self, results: &Batch) {
        self.context.hold(results, &Vec::from_iter((self.function != Function::Only).then_some(self.group)));
    }
}

/// A change costs its own rows, and not its group's.
pub struct Totals {
    aggregator: Aggregator,
    /// The flag says whether this epoch has changed the group yet.
    groups: Arena<(Group, bool)>,
}

impl From<Aggregator> for Totals {
    fn from(aggregator: Aggregator) -> Self {
        Totals { aggregator, groups: Arena::default() }
    }
}

impl Stepwise for Totals {
    /// The groups that have changed, each with what it gave before.
    type Gathered = Vec<(usize, Outcome)>;

    fn begin(&self) -> Self::Gathered {
        Vec::new()
    }

    fn gather(&mut self, touched: &mut Self::Gathered, Parcel { rows, .. }: Parcel) {
        let Aggregator { function, group: named, ref context, .. } = self.aggregator;
        let dictionary = context.dictionary();
        let ids = self.groups.find_or_add_all(0, rows.rows().map(|row| &row[..named]));
        for (id, (row, change)) in ids.into_iter().zip(rows.changes()) {
            let (group, is_touched) = &mut self.groups.items[id];
            if !std::mem::replace(is_touched, true) {
                touched.push((id, group.result(function, &dictionary)));
            }
            match context.mode.live {
                true => group.change(function, &row[named..], change, &dictionary),
                false => group.add_for_good(function, &row[named..], &dictionary),
            }
        }
    }

    fn answer(&mut self, _: Moment, touched: Self::Gathered) -> Vec<Parcel> {
        let Aggregator { function, origin, node, ref context, .. } = self.aggregator;
        let (dictionary, mut made) = (context.dictionary(), Batch::new(context.width(node)));
        for (id, before) in touched {
            let (group, is_touched) = &mut self.groups.items[id];
            let (after, is_gone) = (group.result(function, &dictionary), group.is_empty());
            *is_touched = false;
            for (outcome, change) in (before != after).then_some([(before, -1), (after, 1)]).into_iter().flatten() {
                match outcome {
                    Ok(Some(rest)) => made.change(self.groups.names[id].1.iter().copied().chain(rest), change),
                    Ok(None) => {}
                    Err(reason) => context.fail(origin, reason, change),
                }
            }
            if is_gone {
                self.groups.remove(id);
            }
        }
        self.aggregator.hold(&made);
        parcels(made, 0)
    }
}

/// A change costs all the rows and groups that share its key. Groups come at port 0, and rows at port 1.
pub struct Windows {
    window: Window,
    context: Context,
    keys: Arena<Keyed>,
}

#[derive(Default)]
struct Keyed {
    /// The changes to the groups and to the rows, which are summed when results are due.
    sides: [Batch; 2],
    results: Batch,
    overflows: isize,
    is_touched: bool,
}

impl Windows {
    pub fn new(window: &Window, context: &Context) -> Self {
        Windows { window: window.clone(), context: context.clone(), keys: Arena::default() }
    }

    /// Adds the changes to one key's results.
    fn renew(&mut self, id: usize, made: &mut Batch, dictionary: &Dictionary) {
        let Keyed { sides, results: before, overflows: failed, .. } = std::mem::take(&mut self.keys.items[id]);
        let sides = sides.map(|side| if side.only_adds() { side } else { Batch::net(side.width(), [&side]) });
        let (results, overflows) = window_results(&self.window, &sides[0], &sides[1], dictionary);
        if overflows != failed {
            self.context.fail(self.window.origin, NoValue::Overflow, overflows - failed);
        }
        match before.is_empty() {
            true => made.append(&results),
            false => made.append(&Batch::net(made.width(), [&before.negated(), &results])),
        }
        match sides.iter().all(Batch::is_empty) || !self.context.mode.live {
            true => self.keys.remove(id),
            false => self.keys.items[id] = Keyed { sides, results, overflows, is_touched: false },
        }
    }
}

impl Stepwise for Windows {
    /// The keys that have changed.
    type Gathered = Vec<usize>;

    fn begin(&self) -> Vec<usize> {
        Vec::new()
    }

    fn gather(&mut self, touched: &mut Vec<usize>, Parcel { rows, port, .. }: Parcel) {
        let ids = self.keys.find_or_add_all(0, rows.rows().map(|row| &row[..self.window.key]));
        for (id, (row, change)) in ids.into_iter().zip_eq(rows.changes()) {
            let keyed = &mut self.keys.items[id];
            touched.extend((!std::mem::replace(&mut keyed.is_touched, true)).then_some(id));
            if keyed.sides[port].is_empty() {
                keyed.sides[port] = Batch::new(row.len());
            }
            keyed.sides[port].change(row.iter().copied(), change);
        }
    }

    fn answer(&mut self, _: Moment, touched: Vec<usize>) -> Vec<Parcel> {
        let (dictionary, width) = (self.context.dictionary(), self.context.width(self.window.groups));
        let mut made = Batch::new(width + 1);
        touched.into_iter().for_each(|id| self.renew(id, &mut made, &dictionary));
        self.context.hold(&made, &[width]);
        parcels(made, 0)
    }
}
