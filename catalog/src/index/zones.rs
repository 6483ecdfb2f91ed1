//! The least and greatest value of one column in blocks of rows, and in blocks of those blocks.
//!
//! With rows sorted by their start, the zones of their end find the intervals that reach a point, and skip the rest.

use super::run::{Bound, Span};
use crate::{Batch, Dictionary, Word};

const FAN_OUT_BITS: u32 = 3;
const FAN_OUT: usize = 1 << FAN_OUT_BITS;

/// The finest level comes first, and the last has at most [`FAN_OUT`] zones.
pub struct Zones(Vec<Vec<[Word; 2]>>);

impl Zones {
    pub fn new(rows: &Batch, position: usize, dictionary: &Dictionary) -> Self {
        let coarser = |zones: &[[Word; 2]]| -> Vec<[Word; 2]> {
            let widen = |[least, most]: [Word; 2], [low, high]: [Word; 2]| {
                let compare = |left: &Word, right: &Word| dictionary.compare(*left, *right);
                [std::cmp::min_by(least, low, compare), std::cmp::max_by(most, high, compare)]
            };
            zones.chunks(FAN_OUT).filter_map(|block| block.iter().copied().reduce(widen)).collect()
        };
        let finest = coarser(&rows.rows().map(|row| [row[position]; 2]).collect::<Vec<_>>());
        Zones(std::iter::successors(Some(finest), |last| (last.len() > FAN_OUT).then(|| coarser(last))).collect())
    }

    /// The parts of the spans in which every bound might be met. The zones are all of one run.
    pub fn prune(bounds: &[(&Zones, Bound)], spans: &[Span], probes: &Batch, dictionary: &Dictionary) -> Vec<Span> {
        let mut kept = Vec::new();
        for &span in spans {
            let probe = probes.row(span.probe as usize);
            let might_pass = |level: usize, zone: usize| {
                bounds.iter().all(|(zones, Bound { comparison, column, .. })| {
                    let best = zones.0[level][zone][usize::from(comparison.accepts(std::cmp::Ordering::Greater))];
                    comparison.accepts(dictionary.compare(best, probe[*column]))
                })
            };
            descend(span, bounds[0].0.0.len() - 1, &might_pass, &mut kept);
        }
        kept
    }
}

fn descend(span: Span, level: usize, might_pass: &impl Fn(usize, usize) -> bool, kept: &mut Vec<Span>) {
    let bits = FAN_OUT_BITS * (level as u32 + 1);
    let (start, end) = (span.start as usize, span.end as usize);
    for zone in (start >> bits..=(end - 1) >> bits).filter(|&zone| might_pass(level, zone)) {
        let part = Span { start: start.max(zone << bits) as u32, end: end.min((zone + 1) << bits) as u32, ..span };
        match kept.last_mut() {
            _ if level > 0 => descend(part, level - 1, might_pass, kept),
            Some(last) if last.probe == part.probe && last.end == part.start => last.end = part.end,
            _ => kept.push(part),
        }
    }
}
