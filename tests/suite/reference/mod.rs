//! Answers a small program by trying every set of atoms against the definitions.
//!
//! It shares no code with the engine and makes none of its simplifications, so the two do not err alike.

mod ground;
mod outputs;
mod worlds;

use crate::answers::Rows;
use crate::random::syntax::Program;
use ground::Ground;
pub use outputs::Outputs;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Semantics {
    Gcwa,
    Cwa,
    Ddr,
    Pws,
    Dcwa,
    Stable,
    Owa,
}

impl Semantics {
    pub const ALL: &[Self] = &[Self::Gcwa, Self::Cwa, Self::Ddr, Self::Pws, Self::Dcwa, Self::Stable, Self::Owa];

    /// As `--semantics` takes it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The program leaves too many atoms open to try every set of them.
#[derive(Debug)]
pub struct TooLarge;

/// The output in each world, or `None` if the program is inconsistent.
pub fn solve(program: &Program, semantics: Semantics) -> Result<Option<Outputs>, TooLarge> {
    let ground = Ground::new(program);
    let worlds = worlds::worlds(&ground, semantics)?;
    let consistent = if semantics == Semantics::Cwa { worlds.len() == 1 } else { !worlds.is_empty() };
    Ok(consistent.then(|| Outputs::new(&ground, &worlds, semantics)))
}

/// The well-founded model of a program without disjunction, choice, constraints or queries.
pub fn well_founded(program: &Program) -> Rows {
    let ground = Ground::new(program);
    Outputs::new(&ground, &worlds::alternating_fixpoint(&ground.rules), Semantics::Gcwa).rows()
}
