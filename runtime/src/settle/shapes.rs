//! Clusters that differ only in their atoms' names have one shape, which is solved once.

use hashbrown::HashMap;
use tertium_plan::Plan;
use tertium_solver::{Ground, Kind, Rule, Solution};

/// The cache is emptied at this many words, so that a long stream keeps its memory flat.
const MOST_CACHED_WORDS: usize = 1 << 20;

const DISJUNCTION: u32 = 0;
const DEFINITION: u32 = 1;
const CHOICE: u32 = 2;

/// A ground program as one list of numbers, which is cheap to build, hash and compare.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    atoms: usize,
    words: Vec<u32>,
}

impl Shape {
    pub fn clear(&mut self) {
        self.words.clear();
    }

    pub fn set_atoms(&mut self, atoms: usize) {
        self.atoms = atoms;
    }

    /// Adds a rule with its head, positive body and negative body.
    pub fn push(&mut self, kind: &Kind, lists: [&[u32]; 3]) {
        match kind {
            Kind::Disjunction => self.words.push(DISJUNCTION),
            Kind::Definition => self.words.push(DEFINITION),
            Kind::Choice(ranges) => {
                self.words.push(CHOICE + ranges.len() as u32);
                self.words.extend(ranges.iter().flat_map(|range| [*range.start() as u32, *range.end() as u32]));
            }
        }
        for list in lists {
            self.words.push(list.len() as u32);
            self.words.extend_from_slice(list);
        }
    }

    pub fn ground(&self, plan: &Plan) -> Ground {
        let (mut words, mut rules) = (self.words.iter(), Vec::new());
        while let Some(&code) = words.next() {
            let mut next = || words.next().map_or(0, |&word| word as usize);
            let kind = match code {
                DISJUNCTION => Kind::Disjunction,
                DEFINITION => Kind::Definition,
                _ => Kind::Choice((CHOICE..code).map(|_| next()..=next()).collect()),
            };
            let [head, positive, negative] = [(); 3].map(|()| (0..next()).map(|_| next()).collect());
            rules.push(Rule { kind, head, positive, negative });
        }
        Ground { semantics: plan.semantics, atoms: self.atoms, rules, from_first_round: plan.settle.from_first_round }
    }
}

#[derive(Default)]
pub struct Shapes {
    solutions: HashMap<Shape, Solution>,
    words: usize,
}

impl Shapes {
    pub fn get(&self, shape: &Shape) -> Option<&Solution> {
        self.solutions.get(shape)
    }

    pub fn remember(&mut self, shape: Shape, solution: Solution) {
        if self.words > MOST_CACHED_WORDS {
            *self = Shapes::default();
        }
        self.words += shape.words.len();
        self.solutions.insert(shape, solution);
    }
}
