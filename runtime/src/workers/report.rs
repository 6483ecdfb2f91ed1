//! What each worker tells the first at the end of an epoch.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tertium_plan::{NoValue, NodeId, OriginId};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::logging::{StartStop, TimelyEvent, TimelyEventBuilder};
use timely::worker::Worker;

use super::{Post, send};
use crate::render::{Context, Epoch, Tally};
use crate::rows::{Batch, Batches};

/// How one epoch changed things.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// Changed rows. Output `i` has its true rows under tag `2 * i` and its indefinite rows under
    /// the next; the checks' offenders follow. Changes to one row may cancel out.
    pub rows: Vec<Batch>,
    /// How the number of rows under each tag changed.
    pub growth: BTreeMap<usize, isize>,
    /// How the number of instances with failed arithmetic changed.
    pub failures: BTreeMap<(OriginId, NoValue), isize>,
    pub profile: BTreeMap<NodeId, NodeProfile>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct NodeProfile {
    pub rows: isize,
    /// Summed over the workers.
    pub time: Duration,
}

impl Report {
    pub(super) fn merge(&mut self, mut other: Report) {
        self.rows.append(&mut other.rows);
        other.growth.into_iter().for_each(|(tag, change)| *self.growth.entry(tag).or_default() += change);
        other.failures.into_iter().for_each(|(key, change)| *self.failures.entry(key).or_default() += change);
        for (node, part) in other.profile {
            let profile = self.profile.entry(node).or_default();
            profile.rows += part.rows;
            profile.time += part.time;
        }
    }

    fn take_from(&mut self, tally: &mut Tally) {
        self.failures = std::mem::take(&mut tally.failures);
        for (node, operators) in &tally.operators {
            let time = tally.operator_times.range(operators.clone()).map(|(_, time)| time).sum();
            self.profile.insert(*node, NodeProfile { rows: tally.rows.remove(node).unwrap_or(0), time });
        }
        tally.operator_times.clear();
    }
}

/// Gathers this worker's results, and reports them when their epoch ends.
pub(super) fn gather(
    results: Batches<Epoch>,
    context: &Context,
    to_first: Rc<std::cell::RefCell<super::Sender<Report>>>,
) {
    let counted_tags = if context.mode.count { 2 * context.plan.outputs.len() } else { 0 };
    let (tally, worker) = (Rc::clone(&context.tally), results.scope().worker().logging());
    let (mut report, mut under_way) = (Report::default(), Some(0));
    results.sink(Pipeline, "report", move |(input, frontier)| {
        input.for_each(|_, batches: &mut Vec<Batch>| {
            for batch in batches.drain(..) {
                *report.growth.entry(batch.tag).or_default() += batch.growth();
                report.rows.extend((batch.tag >= counted_tags).then_some(batch));
            }
        });
        if under_way.is_some_and(|epoch| !frontier.less_equal(&epoch)) {
            under_way = frontier.frontier().first().copied();
            worker.iter().for_each(|logger| logger.flush());
            report.take_from(&mut tally.borrow_mut());
            send(&mut to_first.borrow_mut(), std::mem::take(&mut report));
        }
    });
}

/// Has timely say how long each operator runs, for the dataflow about to be built.
pub(super) fn time_operators(worker: &Worker, context: &Context) {
    let (tally, mut started) = (Rc::clone(&context.tally), BTreeMap::new());
    let Some(mut register) = worker.log_register() else { return };
    register.insert::<TimelyEventBuilder, _>("timely", move |_, events| {
        for (now, event) in events.iter().flatten() {
            match event {
                TimelyEvent::Schedule(event) if event.start_stop == StartStop::Start => {
                    started.insert(event.id, *now);
                }
                TimelyEvent::Schedule(event) => {
                    *tally.borrow_mut().operator_times.entry(event.id).or_default() +=
                        *now - started.remove(&event.id).unwrap_or(*now);
                }
                _ => {}
            }
        }
    });
}

impl Post {
    /// Steps the first worker until every worker has reported.
    pub(super) fn collect_reports(&mut self) -> Result<Report, crate::Halt> {
        let (mut merged, mut missing) = (Report::default(), self.worker.peers());
        while missing > 0 {
            self.shared.monitor.check()?;
            // Nothing wakes a worker for a halt, so it looks now and then.
            self.worker.step_or_park(Some(Duration::from_millis(20)));
            while let Some(report) = self.reports.recv() {
                merged.merge(report.payload);
                missing -= 1;
            }
        }
        self.shared.monitor.check().map(|()| merged)
    }
}
