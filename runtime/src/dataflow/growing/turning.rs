//! Takes rows round a loop on one thread.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tertium_catalog::{BATCH_ROWS, Batch, Dictionary, RowSet, hash_words, lock, part_of};
use tertium_plan::Loop;

use super::members::{Member, Role, Wiring};
use crate::dataflow::context::Context;
use crate::dataflow::joining::FUEL;
use crate::dataflow::limits::rows_per_round;
use crate::dataflow::parcel::{Parcel, Seat};
use crate::join::Probing;

/// Fewer rows than this cost less to put in another thread's set than to send there.
const WORTH_SENDING: usize = 1024;
/// What a task costs beside its rows, counted in rows.
const TASK_COST: usize = 16;

#[derive(Clone)]
pub enum Outgoing {
    ToWorker(Parcel),
    /// Its port is the result's place in the loop.
    Result(Parcel),
}

enum Task {
    /// Rows for a port. They are at home if they have been sent to the worker that must take them.
    Rows {
        port: usize,
        rows: Batch,
        is_at_home: bool,
    },
    Probing(usize, Probing),
}

pub struct Turning {
    members: Vec<Member>,
    ports: Vec<(usize, usize)>,
    rows_per_round: Option<u64>,
    context: Context,
    /// All that the rows in hand lead to, the newest last, and the round of those rows.
    tasks: Vec<Task>,
    round: u32,
    /// What other workers have sent. It comes first, since most of it may be repeats that take up memory.
    received: VecDeque<Parcel>,
    /// The rows of variables, each with its member as the port.
    next_rounds: VecDeque<Parcel>,
    /// The rows of each result that have not left yet.
    results: Vec<Batch>,
    outgoing: Vec<Outgoing>,
}

impl Turning {
    pub fn new(Wiring { members, ports, .. }: Wiring, fixpoint: &Loop, context: &Context) -> Self {
        let results = fixpoint.results.iter().map(|&result| Batch::new(context.width(result))).collect();
        let (tasks, round, received, next_rounds, outgoing) = Default::default();
        let (rows_per_round, context) = (rows_per_round(fixpoint, false), context.clone());
        Turning { members, ports, rows_per_round, context, tasks, round, received, next_rounds, results, outgoing }
    }

    pub fn receive(&mut self, parcel: Parcel) {
        self.received.push_back(parcel);
    }

    /// Keeps what earlier commits did from counting against the limit on rounds.
    pub fn forget_rounds(&mut self) {
        for member in &mut self.members {
            if let Role::Best(best) = &mut member.role {
                best.forget_rounds();
            }
        }
    }

    /// Works for a while. Returns what is to be sent, and whether nothing is left to do.
    pub fn run(&mut self) -> (Vec<Outgoing>, bool) {
        for member in &mut self.members {
            if let Role::Join(join) = &mut member.role {
                join.read_fixed();
            }
        }
        let (dictionary, mut touched) = (self.context.dictionary(), 0);
        // Another worker may be waiting for what has been found for it.
        while touched < if self.outgoing.is_empty() { FUEL } else { FUEL / 4 } {
            if self.context.process.monitor.is_halted() {
                return (Vec::new(), true);
            }
            let Some(task) = self.tasks.pop().or_else(|| self.next_task(&dictionary)) else {
                (0..self.results.len()).for_each(|result| self.send_result(result));
                return (std::mem::take(&mut self.outgoing), true);
            };
            touched += TASK_COST + self.timed(task, &dictionary);
        }
        (std::mem::take(&mut self.outgoing), false)
    }

    fn next_task(&mut self, dictionary: &Arc<Dictionary>) -> Option<Task> {
        if let Some(Parcel { rows, port, round, .. }) = self.received.pop_front() {
            // Only what comes from outside the loop has no round yet.
            self.round = round.max(1);
            return Some(Task::Rows { port, rows, is_at_home: round > 0 });
        }
        while self.tasks.is_empty() {
            let Some(Parcel { rows, port: member, round, .. }) = self.next_rounds.pop_front() else {
                self.release_best(dictionary)?;
                continue;
            };
            self.round = round;
            self.pass_on(member, rows);
        }
        self.tasks.pop()
    }

    /// Passes on some of the rows that have bettered those before them. Nothing, if none is waiting.
    fn release_best(&mut self, dictionary: &Arc<Dictionary>) -> Option<()> {
        let (member, batches) = self.members.iter_mut().enumerate().find_map(|(member, it)| match &mut it.role {
            Role::Best(best) => Some((member, best.release(dictionary)?)),
            _ => None,
        })?;
        batches.into_iter().rev().for_each(|rows| self.pass_on(member, rows));
        Some(())
    }

    fn timed(&mut self, task: Task, dictionary: &Dictionary) -> usize {
        let member = match task {
            Task::Rows { port, .. } => self.ports[port].0,
            Task::Probing(member, _) => member,
        };
        let started = self.context.mode.analyze.then(Instant::now);
        let touched = match task {
            Task::Rows { port, rows, is_at_home } => self.take(port, rows, is_at_home, dictionary),
            Task::Probing(_, mut probing) => {
                let (touched, made) = probing.advance(dictionary);
                self.tasks.extend((!probing.is_done()).then_some(Task::Probing(member, probing)));
                made.into_iter().for_each(|rows| self.pass_on(member, rows));
                touched
            }
        };
        if let Some(started) = started {
            self.context.report.borrow_mut().profile.entry(self.members[member].node).or_default().time +=
                started.elapsed();
        }
        touched
    }

    /// Gives a member's rows to its readers.
    fn pass_on(&mut self, member: usize, rows: Batch) {
        let Member { node, readers, .. } = &self.members[member];
        if self.context.mode.analyze {
            self.context.report.borrow_mut().profile.entry(*node).or_default().rows += rows.len() as isize;
        }
        let Some((&last, others)) = readers.split_last().filter(|_| !rows.is_empty()) else { return };
        // An iterator of copies would move each batch several times, which is a tenth of a small round.
        for &port in others {
            self.tasks.push(Task::Rows { port, rows: rows.clone(), is_at_home: false });
        }
        self.tasks.push(Task::Rows { port: last, rows, is_at_home: false });
    }

    /// Returns how many rows it touched.
    fn take(&mut self, port: usize, rows: Batch, is_at_home: bool, dictionary: &Dictionary) -> usize {
        let ((member, route), seat, len) = (self.ports[port], self.context.seat, rows.len());
        let is_worth_sending = !is_at_home && (seat.processes > 1 || seat.threads > 1 && len >= WORTH_SENDING);
        match &mut self.members[member].role {
            Role::Union => self.pass_on(member, rows),
            Role::Variable(meter) => {
                if let Some(rows) = self.rows_per_round {
                    meter.reach_inventing_round(self.round, rows);
                }
                self.wait_a_round(member, rows);
            }
            Role::Map(mapper) => {
                let mut made = smallvec::SmallVec::<[Batch; 1]>::new();
                mapper.apply(&rows, dictionary, &mut |rows| made.push(rows));
                made.into_iter().for_each(|rows| self.pass_on(member, rows));
            }
            Role::Best(_) if is_worth_sending => {
                let key: Vec<usize> = (0..rows.width() - 1).collect();
                self.send(port, seat.by_columns(rows, &key));
                return 0;
            }
            Role::Best(best) => best.offer(rows, is_at_home.then(|| seat.thread()), dictionary),
            Role::Distinct(..) if is_worth_sending => {
                let all: Vec<usize> = (0..rows.width()).collect();
                self.send(port, seat.by_columns(rows, &all));
                return 0;
            }
            Role::Distinct(sets, meter) => {
                let fresh = if is_at_home { lock(&sets[seat.thread()]).absorb(&rows) } else { absorb(sets, rows) };
                meter.grow(fresh.len() as isize);
                self.pass_on(member, fresh);
            }
            Role::Join(join) if !is_at_home && seat.processes > 1 => {
                let placement = join.arranged.placements[join.arranged.routes.routes[route].lead];
                self.send(port, seat.placed(rows, placement, None).into_iter());
            }
            Role::Join(join) => {
                self.tasks.extend(join.arrive(route, rows, dictionary).map(|it| Task::Probing(member, it)))
            }
            &mut Role::Result(result) => {
                self.results[result].absorb(rows);
                if self.results[result].len() >= BATCH_ROWS / 2 {
                    self.send_result(result);
                }
            }
        }
        len
    }

    /// Scraps of rows join the variable's last batch. Rows are only ever added, so their round does not matter.
    fn wait_a_round(&mut self, member: usize, rows: Batch) {
        let (round, recent) = (self.round + 1, self.next_rounds.iter_mut().rev().take(self.members.len()));
        match recent
            .into_iter()
            .find(|last| last.port == member)
            .filter(|last| last.rows.len() + rows.len() <= BATCH_ROWS)
        {
            Some(last) => {
                last.rows.append(&rows);
                last.round = last.round.max(round);
            }
            None => self.next_rounds.push_back(Parcel { port: member, round, ..rows.into() }),
        }
    }

    fn send(&mut self, port: usize, parcels: impl Iterator<Item = Parcel>) {
        let Seat { worker, .. } = self.context.seat;
        for parcel in parcels {
            match parcel.worker == worker {
                true => self.tasks.push(Task::Rows { port, rows: parcel.rows, is_at_home: true }),
                false => self.outgoing.push(Outgoing::ToWorker(Parcel { port, round: self.round, ..parcel })),
            }
        }
    }

    fn send_result(&mut self, result: usize) {
        let rows = self.results[result].take();
        self.outgoing.extend((!rows.is_empty()).then(|| Outgoing::Result(Parcel { port: result, ..rows.into() })));
    }
}

/// Puts each row in the set of the thread that it belongs to, and returns those that were new.
fn absorb(sets: &[Mutex<RowSet>], rows: Batch) -> Batch {
    if sets.len() == 1 || rows.len() == 1 {
        return lock(&sets[part_of(hash_words(rows.row(0).iter().copied()), sets.len())]).absorb(&rows);
    }
    let (all, mut fresh): (Vec<usize>, _) = ((0..rows.width()).collect(), Batch::new(rows.width()));
    for (part, set) in rows.split(&all, sets.len()).iter().zip(sets).filter(|pair| !pair.0.is_empty()) {
        fresh.absorb(lock(set).absorb(part));
    }
    fresh
}
