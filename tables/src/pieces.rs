//! Shares a table's rows among threads.
//!
//! The text is cut at line ends, on the guess that none of them is inside quotes. The pieces are then joined in
//! order, and one that failed or did not start where the last ended is read again. So no pass looks for quotes first,
//! and the rows and the first error are those of a single reader.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Interner;
use crate::finding::{Finding, line_at};
use crate::recent::Recent;
use crate::records::next_line;
use crate::rows::{Piece, Table};

/// Large enough to dwarf the cost of a thread, and small enough to share work evenly.
const PIECE_BYTES: usize = 256 << 10;

pub fn read(table: &Table<impl Interner>, text: &str) -> Result<Piece, Finding> {
    let start = table.layout.start;
    let next_cut = |&at: &usize| (at < text.len()).then(|| next_line(text, text.len().min(at + PIECE_BYTES)));
    let cuts: Vec<usize> = std::iter::successors(Some(start), next_cut).collect();
    let first_line = line_at(text.as_bytes(), start).try_into().unwrap_or(u32::MAX);
    let mut whole = Piece::empty(table.layout.picks.len(), start, first_line);
    let mut recent = None;
    for (cut, guess) in cuts.windows(2).zip(guess(table, text, &cuts)) {
        whole.append(match guess.into_inner().filter(|_| whole.end == cut[0]) {
            Some(piece) => piece,
            None => table.read(text, whole.end, cut[1], recent.get_or_insert_with(|| Recent::new(text.len())))?,
        });
    }
    Ok(whole)
}

fn guess(table: &Table<impl Interner>, text: &str, cuts: &[usize]) -> Vec<OnceLock<Piece>> {
    let guesses: Vec<OnceLock<Piece>> = cuts.windows(2).map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || {
        let mut recent = Recent::new(text.len());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(&[start, end]) = cuts.get(index..index + 2) else { break };
            // Hiding the text past the piece keeps a wrong guess cheap.
            if let Ok(piece) = table.read(&text[..end], start, end, &mut recent) {
                guesses[index].get_or_init(|| piece);
            }
        }
    };
    let threads = table.request.threads.min(guesses.len());
    if threads > 1 {
        std::thread::scope(|scope| {
            // If a thread cannot be had, the others do its share.
            (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
    }
    guesses
}
