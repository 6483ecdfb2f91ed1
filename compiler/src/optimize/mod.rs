//! Rewrites of plain Datalog. Join order and the placing of selections come later, with the algebra.

mod closure;
mod constants;
mod empty;
mod magic;

use crate::Options;
use crate::lower::Datalog;

pub fn optimize(datalog: &mut Datalog, options: &Options) {
    empty::remove_empty(datalog, options.open);
    drop_unread(datalog);
    closure::linearize(datalog);
    constants::push_constants(datalog);
    drop_unread(datalog);
}

fn drop_unread(datalog: &mut Datalog) {
    let (mut pending, mut all) = (datalog.roots(), std::mem::take(&mut datalog.relations));
    while let Some(relation) = pending.pop() {
        if let Some(derived) = all.remove(&relation) {
            pending.extend(derived.reads());
            datalog.relations.insert(relation, derived);
        }
    }
}
