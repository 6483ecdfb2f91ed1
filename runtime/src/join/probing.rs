//! Takes rows along a route, depth first and a batch at a time, so that no intermediate result is ever whole.

use std::rc::Rc;
use std::sync::Arc;

use tertium_catalog::{BATCH_ROWS, Batch, Dictionary, Index, Rounds, Run, Span, part_of};

use super::routes::{Route, Step};
use crate::compute::{Operand, passes};

/// How many rows search zones at once. Each may find very many spans.
const ZONED_ROWS: usize = 256;
/// How many rows of a batch tell whether its keys come in stretches.
const SAMPLED_ROWS: usize = 64;

/// An index in parts, by the hash of its key.
pub type Shards = Arc<Vec<Index>>;

/// Positions of a row and of its match.
type Pairs = Vec<(u32, u32)>;
/// What some rows match in each run of one index.
type Found = Vec<(Arc<Run>, Vec<Span>)>;

/// A join under way.
pub struct Probing {
    route: Rc<Route>,
    /// One for each of [`super::Routes::indexes`].
    indexes: Rc<[Shards]>,
    stack: Vec<Work>,
}

enum Work {
    /// The lead's rows, from this one on.
    Lead(Arc<Run>, usize),
    Rows {
        state: usize,
        rows: Batch,
    },
    Matches {
        state: usize,
        choice: usize,
        rows: Rc<Batch>,
        found: Found,
    },
}

impl Probing {
    pub fn of_rows(route: &Rc<Route>, indexes: Rc<[Shards]>, rows: Batch) -> Self {
        let rows = if route.is_negated { rows.negated() } else { rows };
        Probing { route: Rc::clone(route), indexes, stack: vec![Work::Rows { state: 0, rows }] }
    }

    /// The run has the layout of the route's source.
    pub fn of_run(route: &Rc<Route>, indexes: Rc<[Shards]>, run: Arc<Run>) -> Self {
        Probing { route: Rc::clone(route), indexes, stack: vec![Work::Lead(run, 0)] }
    }

    pub fn is_done(&self) -> bool {
        self.stack.is_empty()
    }

    /// Does about one batch's worth of work. Returns how many rows that touched, and any output.
    pub fn advance(&mut self, dictionary: &Dictionary) -> (usize, Option<Batch>) {
        let route = Rc::clone(&self.route);
        let (touched, made, next) = match self.stack.pop() {
            None => return (0, None),
            Some(Work::Lead(run, start)) => {
                let (end, mut rows) = (run.rows().len().min(start + BATCH_ROWS), Batch::new(run.rows().width()));
                rows.append_range(run.rows(), start..end);
                self.stack.extend((end < run.rows().len()).then_some(Work::Lead(run, end)));
                (0, if route.is_negated { rows.negated() } else { rows }, Some(0))
            }
            Some(Work::Rows { state, rows }) => match &route.states[state][..] {
                [step] if step.is_negated => (rows.len(), self.unmatched(step, &rows, dictionary), step.next),
                steps => return (self.choose(state, steps, rows, dictionary), None),
            },
            Some(Work::Matches { state, choice, rows, mut found }) => {
                let step = &route.states[state][choice];
                let (touched, made) = expand(step, &rows, &mut found, dictionary);
                self.stack.extend((!found.is_empty()).then_some(Work::Matches { state, choice, rows, found }));
                (touched, made, step.next)
            }
        };
        match next {
            _ if made.is_empty() => {}
            Some(state) => self.stack.push(Work::Rows { state, rows: made }),
            None => return (touched, Some(made)),
        }
        (touched, None)
    }

    /// Sends each row to the step in which it has the fewest matches. Returns how many rows there were.
    fn choose(&mut self, state: usize, steps: &[Step], rows: Batch, dictionary: &Dictionary) -> usize {
        let len = rows.len();
        if len > ZONED_ROWS && steps.iter().any(|step| step.bounds.iter().any(|bound| bound.position > step.hashed)) {
            for start in (0..len).step_by(ZONED_ROWS) {
                let mut part = Batch::new(rows.width());
                part.append_range(&rows, start..len.min(start + ZONED_ROWS));
                self.stack.push(Work::Rows { state, rows: part });
            }
            return 0;
        }
        let rows = Rc::new(rows);
        let (found, few) = (self.search_all(&steps[0], &rows, dictionary), steps[0].few_matches);
        let longest = |spans: &Vec<Span>| spans.iter().map(|span| u64::from(span.end - span.start)).max().unwrap_or(0);
        let are_few = || steps[0].bounds.is_empty() && found.iter().map(|it| longest(&it.1)).sum::<u64>() <= few.into();
        if steps.len() == 1 || are_few() {
            self.stack.extend((!found.is_empty()).then_some(Work::Matches { state, choice: 0, rows, found }));
            return len;
        }
        // For each row, the fewest matches so far and the step that has them.
        let (mut best, mut all, mut first) = (vec![(u32::MAX, 0); len], Vec::new(), Some(found));
        for (choice, step) in steps.iter().enumerate() {
            if best.iter().all(|best| best.0 <= few) {
                break;
            }
            let found = match first.take() {
                Some(found) => found,
                None => self.search(step, &rows, &step.key, |row| best[row].0 > few, dictionary),
            };
            let mut counts = vec![0_u32; len];
            for span in found.iter().flat_map(|pair| &pair.1) {
                counts[span.probe as usize] = counts[span.probe as usize].saturating_add(span.end - span.start);
            }
            let beaten = best.iter_mut().zip(counts).filter(|(best, count)| best.0 > few && *count < best.0);
            beaten.for_each(|(best, count)| *best = (count, choice));
            all.push(found);
        }
        for (choice, mut found) in all.into_iter().enumerate() {
            found.retain_mut(|(_, spans)| {
                spans.retain(|span| best[span.probe as usize].1 == choice);
                !spans.is_empty()
            });
            self.stack.extend((!found.is_empty()).then(|| Work::Matches { state, choice, rows: rows.clone(), found }));
        }
        len
    }

    /// Rows often come in the order of their key, and those that repeat the last one's need no search of their own.
    fn search_all(&self, step: &Step, rows: &Batch, dictionary: &Dictionary) -> Found {
        let Some((keys, starts)) = repeated_keys(step, rows) else {
            return self.search(step, rows, &step.key, |_| true, dictionary);
        };
        let mut found = self.search(step, &keys, &[0], |_| true, dictionary);
        for (_, spans) in &mut found {
            let mut all = Vec::with_capacity(spans.len() * rows.len() / keys.len() + 1);
            for &span in &*spans {
                all.extend(
                    (starts[span.probe as usize]..starts[span.probe as usize + 1]).map(|probe| Span { probe, ..span }),
                );
            }
            *spans = all;
        }
        found
    }

    fn search(
        &self,
        step: &Step,
        rows: &Batch,
        key: &[usize],
        is_wanted: impl Fn(usize) -> bool,
        dictionary: &Dictionary,
    ) -> Found {
        let shards = &self.indexes[step.index];
        let hashes = rows.hashes(&key[..step.hashed]);
        let wanted = (0_u32..).zip(hashes.iter().copied()).filter(|&(row, _)| is_wanted(row as usize));
        let mut found = Found::new();
        let mut search = |shard: &Index, probes: &[(u32, u64)]| {
            for run in shard.runs().iter().filter(|_| !probes.is_empty()) {
                let spans = run.search(rows, probes.iter().copied(), key, &step.bounds, dictionary);
                found.extend((!spans.is_empty()).then(|| (Arc::clone(run), spans)));
            }
        };
        if shards.len() == 1 || rows.len() == 1 {
            let shard = hashes.first().map_or(0, |&hash| part_of(hash, shards.len()));
            search(&shards[shard], &wanted.collect::<Vec<_>>());
        } else {
            let room = rows.len() / shards.len() * 9 / 8;
            let mut probes: Vec<_> = shards.iter().map(|_| Vec::with_capacity(room)).collect();
            wanted.for_each(|(row, hash)| probes[part_of(hash, shards.len())].push((row, hash)));
            shards.iter().zip(&probes).for_each(|(shard, probes)| search(shard, probes));
        }
        found
    }

    /// Each row counts once, less once for its match. A match from a later round takes it back from that round on.
    fn unmatched(&self, step: &Step, rows: &Batch, dictionary: &Dictionary) -> Batch {
        let (mut factors, mut later) = (vec![1_isize; rows.len()], Vec::new());
        for (run, spans) in self.search_all(step, rows, dictionary) {
            for (row, at) in spans.iter().flat_map(|span| (span.start..span.end).map(|at| (span.probe, at as usize))) {
                let (own, change) = (rows.rounds_of(row as usize), run.rows().change_of(at));
                match latest(own, run.rows().rounds_of(at)) {
                    rounds if rounds == own => factors[row as usize] -= change,
                    rounds => later.push((row, -change, rounds)),
                }
            }
        }
        let kept = (0..).zip(factors).filter(|pair| pair.1 != 0);
        let marks: Vec<_> =
            kept.map(|(row, factor)| (row, factor, rows.rounds_of(row as usize))).chain(later).collect();
        // The second of a pair is the place of its marks. The step reads no column of a negated atom.
        let mut pairs: Pairs = marks.iter().map(|mark| mark.0).zip(0..).collect();
        let made = combine(step, rows, &Batch::new(0), &mut pairs, dictionary);
        let changes = pairs.iter().map(|&(row, at)| rows.change_of(row as usize).wrapping_mul(marks[at as usize].1));
        made.marked(changes.collect(), pairs.iter().map(|pair| marks[pair.1 as usize].2).collect())
    }
}

/// Each stretch of rows with one key, as that key and where the stretch starts. Nothing, if the first are short.
fn repeated_keys(step: &Step, rows: &Batch) -> Option<(Batch, Vec<u32>)> {
    let (&[column], true) = (&step.key[..], step.bounds.is_empty() && rows.len() > SAMPLED_ROWS) else { return None };
    let keys = || rows.words().chunks_exact(rows.width()).map(|row| row[column]);
    let changes = keys().zip(keys().skip(1)).take(SAMPLED_ROWS).filter(|(key, next)| key != next).count();
    if 5 * changes > 2 * SAMPLED_ROWS {
        return None;
    }
    let (mut words, mut starts, mut len) = (vec![0; rows.len() + 1], vec![0; rows.len() + 1], 0);
    let mut last = !rows.row(0)[column];
    for (key, at) in keys().zip(0..) {
        (words[len], starts[len]) = (key, at);
        len += usize::from(std::mem::replace(&mut last, key) != key);
    }
    words.truncate(len);
    starts[len] = rows.len() as u32;
    Some((Batch::from_words(1, len, words), starts))
}

fn latest(first: Rounds, second: Rounds) -> Rounds {
    [first[0].max(second[0]), first[1].max(second[1])]
}

/// Takes about a batch of matches out of `found`. Returns how many, and the rows that they make.
fn expand(step: &Step, rows: &Batch, found: &mut Found, dictionary: &Dictionary) -> (usize, Batch) {
    let (mut made, mut touched) = (Batch::new(step.output.len()), 0);
    while let Some((run, spans)) = found.last_mut().filter(|_| touched < BATCH_ROWS) {
        let mut pairs = Pairs::with_capacity(spans.len());
        while let Some(span) = spans.last_mut().filter(|_| pairs.len() < BATCH_ROWS) {
            let end = span.end.min(span.start.saturating_add(BATCH_ROWS as u32));
            pairs.extend((span.start..end).map(|at| (span.probe, at)));
            span.start = end;
            spans.pop_if(|span| span.start == span.end);
        }
        touched += pairs.len();
        let (matches, mut part) = (run.rows(), combine(step, rows, run.rows(), &mut pairs, dictionary));
        if !(rows.is_plain() && matches.is_plain()) {
            let pairs = || pairs.iter().map(|&(row, at)| (row as usize, at as usize));
            let changes = pairs().map(|(row, at)| rows.change_of(row).wrapping_mul(matches.change_of(at)));
            let rounds = pairs().map(|(row, at)| latest(rows.rounds_of(row), matches.rounds_of(at)));
            let rounds = if rows.has_rounds() || matches.has_rounds() { rounds.collect() } else { Vec::new() };
            part = part.marked(changes.collect(), rounds);
        }
        made.absorb(part);
        found.pop_if(|pair| pair.1.is_empty());
    }
    (touched, made)
}

/// Drops the pairs that fail a test, and builds the output rows of the others, a column at a time.
fn combine(step: &Step, left: &Batch, right: &Batch, pairs: &mut Pairs, dictionary: &Dictionary) -> Batch {
    let (lefts, rights) = (left.words(), right.words());
    let of_left = |column: usize, pair: &(u32, u32)| lefts[pair.0 as usize * left.width() + column];
    let of_right = |column: usize, pair: &(u32, u32)| rights[pair.1 as usize * right.width() + column - left.width()];
    let cell = |operand: Operand, pair: &(u32, u32)| {
        operand.read(|column| if column < left.width() { of_left(column, pair) } else { of_right(column, pair) })
    };
    for &(first, comparison, second) in &step.tests {
        pairs.retain(|pair| passes(cell(first, pair), comparison, cell(second, pair), dictionary));
    }
    let width = step.output.len();
    if width > 2 && step.output.iter().copied().eq((0..left.width()).map(Operand::Column)) {
        // The atom only checks.
        let (all, mut words) = (left.words(), Vec::with_capacity(pairs.len() * width));
        pairs.iter().for_each(|pair| words.extend_from_slice(&all[pair.0 as usize * width..][..width]));
        return Batch::from_words(width, pairs.len(), words);
    }
    let mut words = vec![0; pairs.len() * width];
    for (target, operand) in step.output.iter().enumerate() {
        let cells = words.chunks_exact_mut(width).zip(&*pairs);
        match *operand {
            Operand::Constant(word) => cells.for_each(|(row, _)| row[target] = word),
            Operand::Column(column) if column < left.width() => {
                cells.for_each(|(row, it)| row[target] = of_left(column, it))
            }
            Operand::Column(column) => cells.for_each(|(row, it)| row[target] = of_right(column, it)),
        }
    }
    Batch::from_words(width, pairs.len(), words)
}
