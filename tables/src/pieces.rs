//! Shares a block's rows among threads.
//!
//! The text is cut at line ends, on the guess that none of them is inside quotes. The pieces are then joined in
//! order, and one that failed or did not start where the last ended is read again. So no pass looks for quotes first,
//! and the rows and the first error are those of a single reader.

use tertium_catalog::in_parallel_with;

use crate::blocks::Block;
use crate::finding::Finding;
use crate::recent::Recent;
use crate::rows::{Piece, Table};

/// Reads from `start` to the block's end, or to a row that goes on past it. There is a thread for each of `recents`.
pub fn read(table: &Table, block: &Block, start: usize, recents: &mut [Recent]) -> Result<Piece, Finding> {
    let (text, cuts) = (&block.text, block.cuts(start));
    let guessed = if recents.len() > 1 && cuts.len() > 2 { cuts.len() - 1 } else { 0 };
    // Hiding the text past the piece keeps a wrong guess cheap.
    let guess = |index: usize, recent: &mut Recent| {
        table.read(&text[..cuts[index + 1]], cuts[index]..cuts[index + 1], true, recent).ok()
    };
    let mut guesses = in_parallel_with(recents, guessed, guess).into_iter();
    let mut whole = Piece::empty(table.layout.picks.len(), start, block.line_at(start));
    for cut in cuts.windows(2) {
        whole.append(match guesses.next().flatten().filter(|_| whole.end == cut[0]) {
            Some(piece) => piece,
            None => table.read(text, whole.end..cut[1], block.is_last, &mut recents[0])?,
        });
        if whole.end < cut[1] {
            break;
        }
    }
    Ok(whole)
}
