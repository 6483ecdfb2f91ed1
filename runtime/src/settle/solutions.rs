//! Clusters that differ only in their atoms' names are one ground program, which is solved once.

use hashbrown::HashMap;
use tertium_solver::{Ground, Solution};

/// The cache is emptied at this many rules and atoms, so that a long stream keeps its memory flat.
const MOST_CACHED: usize = 1 << 16;

#[derive(Default)]
pub struct Solutions {
    known: HashMap<Ground, Solution>,
    size: usize,
}

impl Solutions {
    pub fn get(&self, ground: &Ground) -> Option<&Solution> {
        self.known.get(ground)
    }

    pub fn remember(&mut self, ground: Ground, solution: Solution) {
        if self.size > MOST_CACHED {
            *self = Solutions::default();
        }
        self.size += ground.atoms + ground.rules.len();
        self.known.insert(ground, solution);
    }
}
