//! Aggregates. Outside loops, a change costs its own rows and not its group's.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use tertium_plan::{Function, NoValue, OriginId};

use super::{Context, Epoch, Tally, each_epoch};
use crate::rows::{Arena, Batch, Batches, Group, Key, Symbols, Word, as_routed, route};

#[derive(Clone)]
pub struct Aggregator {
    function: Function,
    /// How many columns name a group.
    pub group: usize,
    pub input_width: usize,
    output_width: usize,
    origin: OriginId,
    symbols: Arc<Symbols>,
    tally: Rc<RefCell<Tally>>,
}

type Outcome = Result<Option<Key>, NoValue>;

impl Aggregator {
    pub fn new(context: &Context, function: Function, group: usize, widths: (usize, usize), origin: OriginId) -> Self {
        let (symbols, tally) = (Arc::clone(&context.symbols), Rc::clone(&context.tally));
        Aggregator { function, group, input_width: widths.0, output_width: widths.1, origin, symbols, tally }
    }

    pub fn change(&self, group: &mut Group, row: &[Word], change: isize) {
        group.change(self.function, &row[self.group..], change, &self.symbols);
    }

    pub fn result(&self, group: &Group) -> Outcome {
        group.result(self.function, &self.symbols)
    }

    pub fn fail(&self, reason: NoValue, change: isize) {
        *self.tally.borrow_mut().failures.entry((self.origin, reason)).or_default() += change;
    }

    pub fn operator<'scope>(self, input: impl FnOnce(usize) -> Batches<'scope, Epoch>) -> Batches<'scope, Epoch> {
        // The flag says whether this epoch has changed the group yet.
        let mut groups: Arena<(Group, bool)> = Arena::default();
        each_epoch(
            route(input(self.input_width), (0..self.group).collect()),
            as_routed(),
            "aggregate",
            move |batches| {
                let mut touched: Vec<(usize, Outcome)> = Vec::new();
                for (row, change) in batches.iter().flat_map(Batch::changes) {
                    let id = groups.find_or_add(0, &row[..self.group]);
                    let (group, is_touched) = &mut groups.items[id];
                    if !std::mem::replace(is_touched, true) {
                        touched.push((id, self.result(group)));
                    }
                    self.change(group, row, change);
                }
                let mut output = Batch::new(self.output_width);
                for (id, before) in touched {
                    let ((group, is_touched), key) = (&mut groups.items[id], groups.names[id].1.clone());
                    *is_touched = false;
                    let after = self.result(group);
                    if group.is_empty() {
                        groups.remove(id);
                    }
                    let changes = (before != after).then_some([(before, -1), (after, 1)]);
                    for (outcome, change) in changes.into_iter().flatten() {
                        match outcome {
                            Ok(Some(rest)) => output.change(key.iter().copied().chain(rest), change),
                            Ok(None) => {}
                            Err(reason) => self.fail(reason, change),
                        }
                    }
                }
                vec![output]
            },
        )
    }
}
