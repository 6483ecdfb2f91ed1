//! What the searches of one stage have found so far, shared between their threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use tertium_plan::Truth;

use crate::formula::Lit;
use crate::lock;
use crate::supervisor::Supervisor;
use crate::witnesses::Witnesses;

/// Every list is by literal. [`Lit::TRUE`] stands for the question whether there is any world.
pub struct Board<'a> {
    wanted: &'a [bool],
    /// Whether a world has it; whether none does; and whether either is so, or it is not wanted.
    seen: Vec<AtomicBool>,
    refuted: Vec<AtomicBool>,
    settled: Vec<AtomicBool>,
    /// Whether a thread has begun on it.
    claimed: Vec<AtomicBool>,
    unsettled: AtomicUsize,
    /// For each variable, how many of its two literals are unsettled.
    halves: Vec<AtomicUsize>,
    witnesses: Mutex<Witnesses>,
    supervisor: &'a Supervisor,
}

impl<'a> Board<'a> {
    pub fn new(wanted: &'a [bool], supervisor: &'a Supervisor) -> Self {
        let flags = || (0..2 * wanted.len() + 2).map(|_| AtomicBool::new(false)).collect();
        let count = wanted.iter().filter(|&&is_wanted| is_wanted).count();
        supervisor.undecided().fetch_add(count as u64, Relaxed);
        let settled = [false, true].into_iter().chain(wanted.iter().flat_map(|&is_wanted| [!is_wanted; 2]));
        Board {
            seen: flags(),
            refuted: flags(),
            settled: settled.map(AtomicBool::new).collect(),
            claimed: flags(),
            unsettled: AtomicUsize::new(2 * count + 1),
            halves: [false].iter().chain(wanted).map(|&it| AtomicUsize::new(2 * usize::from(it))).collect(),
            witnesses: Mutex::default(),
            wanted,
            supervisor,
        }
    }

    pub fn unsettled(&self) -> usize {
        self.unsettled.load(Relaxed)
    }

    /// Is raised once there is nothing more to find out about the literal.
    pub fn settled(&self, literal: Lit) -> &AtomicBool {
        &self.settled[literal.index()]
    }

    pub fn is_settled(&self, literal: Lit) -> bool {
        self.settled(literal).load(Relaxed)
    }

    pub fn is_seen(&self, literal: Lit) -> bool {
        self.seen[literal.index()].load(Relaxed)
    }

    pub fn is_refuted(&self, literal: Lit) -> bool {
        self.refuted[literal.index()].load(Relaxed)
    }

    /// Whether the caller is the first to begin on the literal.
    pub fn claim(&self, literal: Lit) -> bool {
        !self.claimed[literal.index()].swap(true, Relaxed)
    }

    /// Returns whether that is news.
    fn settle(&self, literal: Lit) -> bool {
        let is_news = !self.is_settled(literal) && !self.settled(literal).swap(true, Relaxed);
        if is_news {
            self.unsettled.fetch_sub(1, Relaxed);
            if literal != Lit::TRUE && self.halves[literal.variable()].fetch_sub(1, Relaxed) == 1 {
                self.supervisor.undecided().fetch_sub(1, Relaxed);
            }
        }
        is_news
    }

    /// Takes literals of one world, and says how many of them were unsettled.
    pub fn see(&self, literals: impl Iterator<Item = Lit>) -> usize {
        let unseen = literals.filter(|&literal| literal.variable() <= self.wanted.len() && !self.is_seen(literal));
        unseen.inspect(|literal| self.seen[literal.index()].store(true, Relaxed)).filter(|&it| self.settle(it)).count()
    }

    /// The same for a whole world, which is kept as a witness if it showed anything new.
    pub fn see_world(&self, world: &[bool]) -> usize {
        let literals = world.iter().enumerate().map(|(atom, &holds)| Lit::of(atom) ^ !holds);
        let news = self.see(literals.chain([Lit::TRUE]));
        if news > 0 {
            self.keep(world);
        }
        news
    }

    pub fn keep(&self, world: &[bool]) {
        lock(&self.witnesses).record(world);
    }

    /// Notes that no world has the literal.
    pub fn refute(&self, literal: Lit) {
        self.refuted[literal.index()].store(true, Relaxed);
        self.settle(literal);
        if literal == Lit::TRUE {
            (0..self.wanted.len()).map(Lit::of).flat_map(|atom| [atom, !atom]).for_each(|it| _ = self.settle(it));
        }
    }

    /// The truth of each atom, or nothing where there is no world. One that is not wanted is called indefinite.
    pub fn truths(&self) -> Option<Vec<Truth>> {
        let truth = |atom| match [Lit::of(atom), !Lit::of(atom)].map(|literal| self.is_refuted(literal)) {
            [true, _] => Truth::False,
            [_, true] => Truth::True,
            _ => Truth::Indefinite,
        };
        self.is_seen(Lit::TRUE).then(|| (0..self.wanted.len()).map(truth).collect())
    }

    pub fn take_witnesses(&self) -> Witnesses {
        std::mem::take(&mut *lock(&self.witnesses))
    }
}

impl Drop for Board<'_> {
    fn drop(&mut self) {
        let left = self.halves.iter().filter(|halves| halves.load(Relaxed) > 0).count();
        self.supervisor.undecided().fetch_sub(left as u64, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_atom_is_decided_once_both_its_values_are_seen_or_refuted() {
        let supervisor = Supervisor::default();
        let (board, undecided) = (Board::new(&[true, true, false, true], &supervisor), supervisor.undecided());
        assert_eq!(board.see_world(&[true, true, true, false]), 4);
        assert_eq!(undecided.load(Relaxed), 3);
        assert_eq!(board.see_world(&[true, false, false, false]), 1);
        board.refute(!Lit::of(0));
        assert_eq!((undecided.load(Relaxed), board.unsettled()), (1, 1));
        assert_eq!(board.truths().unwrap()[..3], [Truth::True, Truth::Indefinite, Truth::Indefinite]);
        drop(board);
        assert_eq!(undecided.load(Relaxed), 0);
    }
}
