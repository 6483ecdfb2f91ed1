//! The truth of each atom in one stage: for each of its two values, a world that has it or a proof that none does.

mod board;
mod neighbours;
mod seeker;

use tertium_plan::Truth;

use crate::stage::Stage;
use crate::supervisor::{Stopped, Supervisor};
use crate::tiny;
use crate::witnesses::Witnesses;
use board::Board;
use seeker::Seeker;

/// The truth of each atom, or nothing where there is no world. One that is not wanted may be called indefinite.
/// Starts from the witnesses, and leaves those that it found in their place.
pub fn consequences(
    stage: &Stage,
    wanted: &[bool],
    witnesses: &mut Witnesses,
    threads: usize,
    supervisor: &Supervisor,
) -> Result<Option<Vec<Truth>>, Stopped> {
    if stage.atoms <= tiny::MOST_ATOMS && stage.limits.is_empty() {
        return Ok(tiny::consequences(stage));
    }
    let board = Board::new(wanted, supervisor);
    {
        let seeker = |seed| Seeker::new(stage, &board, witnesses, seed, supervisor);
        let mut first = seeker(0);
        first.recall()?;
        if threads == 1 || !first.work_briefly()? {
            std::thread::scope(|scope| {
                for seed in 1..threads {
                    // The first sees to whatever is left, so one that cannot start or is stopped loses nothing.
                    drop(std::thread::Builder::new().spawn_scoped(scope, move || seeker(seed).work()));
                }
                first.work()
            })?;
        }
    }
    let truths = board.truths();
    if truths.is_some() {
        *witnesses = board.take_witnesses();
    }
    Ok(truths)
}
