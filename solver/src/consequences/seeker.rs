//! One thread's search for the literals that are still unsettled.

use itertools::Itertools;

use super::board::Board;
use super::neighbours::Neighbours;
use crate::formula::Lit;
use crate::search::{Outcome, Patience};
use crate::stage::Stage;
use crate::supervisor::{Stopped, Supervisor};
use crate::witnesses::Witnesses;
use crate::worlds::{Worlds, literal};

/// Another thread must start and encode the stage, which pays only once the search has taken longer than that.
const BRIEF_STEPS: u64 = 20_000;
const BRIEF_CONFLICTS: u64 = 300;

/// Keeping a world costs a step for each atom, so in larger programs neighbours are found again instead.
const MOST_ATOMS_TO_KEEP_NEIGHBOURS: usize = 1000;

/// How many witnesses that show nothing new are kept all the same, in case a later change spoils the others.
const MOST_SPARE: usize = 64;

/// How hard a witness is tried as it stands, and as the start of a search for a value that only it had.
const CONFLICTS_TO_RECALL: u64 = 10;
const CONFLICTS_TO_MEND: u64 = 200;

/// About how many of the neighbours' steps take as long as the search does to assign a literal.
const STEPS_TO_ASSIGN: u64 = 8;

pub struct Seeker<'a> {
    worlds: Worlds<'a>,
    board: &'a Board<'a>,
    witnesses: &'a Witnesses,
    /// The literals that may be unsettled, the next last.
    questions: Vec<Lit>,
    neighbours: Option<Neighbours>,
    /// The literals that have not been tried as a step to a neighbour since the last time that all had been.
    untried: Vec<Lit>,
    /// The steps that may be spent on neighbours. They are earned by searching, and by saving a search.
    credit: i64,
}

impl<'a> Seeker<'a> {
    pub fn new(
        stage: &Stage<'a>,
        board: &'a Board<'a>,
        witnesses: &'a Witnesses,
        seed: usize,
        supervisor: &Supervisor,
    ) -> Self {
        // In this order each proof can rest on the one before, as in an induction.
        let literals = stage.derivation_order().into_iter().flat_map(|atom| [Lit::of(atom), !Lit::of(atom)]);
        let questions = literals.rev().filter(|&it| !board.is_settled(it) || board.is_refuted(it)).collect_vec();
        let worlds = Worlds::of(stage.clone(), seed, supervisor);
        Seeker { worlds, board, witnesses, questions, neighbours: None, untried: Vec::new(), credit: 0 }
    }

    /// Settles every literal, unless that proves hard. Returns whether it did.
    pub fn work_briefly(&mut self) -> Result<bool, Stopped> {
        let most_steps = BRIEF_STEPS + 4 * self.worlds.encoding.formula.size() as u64;
        while let Some(question) = self.next_question() {
            if self.worlds.search.steps() > most_steps {
                return Ok(false);
            }
            self.answer(question, BRIEF_CONFLICTS)?;
        }
        Ok(true)
    }

    pub fn work(&mut self) -> Result<(), Stopped> {
        let mut claimed = Vec::new();
        while let Some(question) = self.next_question() {
            if question == Lit::TRUE || self.board.claim(question) {
                claimed.retain(|&other| !self.take_if_settled(other));
                self.answer(question, u64::MAX)?;
            } else {
                claimed.extend(self.questions.pop());
            }
        }
        // With nothing else to do, race the other threads at theirs.
        self.questions = claimed;
        while let Some(question) = self.next_question() {
            self.answer(question, u64::MAX)?;
        }
        Ok(())
    }

    fn next_question(&mut self) -> Option<Lit> {
        if !self.board.is_settled(Lit::TRUE) {
            return Some(Lit::TRUE);
        }
        while self.questions.last().copied().is_some_and(|question| self.take_if_settled(question)) {
            self.questions.pop();
        }
        self.questions.last().copied()
    }

    /// Whether the question is settled. If any thread has refuted it, this search learns so.
    fn take_if_settled(&mut self, question: Lit) -> bool {
        let is_settled = self.board.is_settled(question);
        if self.board.is_refuted(question) {
            self.worlds.search.add([!question]);
        }
        is_settled
    }

    /// Finds again the witnesses that are still worlds and show something new. That takes no conflict.
    pub fn recall(&mut self) -> Result<(), Stopped> {
        let board = self.board;
        let mut spare = Vec::new();
        for world in self.witnesses.worlds() {
            if world.iter().copied().enumerate().all(|value| board.is_settled(literal(value))) {
                spare.push(world);
            } else if self.ask(Lit::TRUE, Some(&world), Patience::conflicts(CONFLICTS_TO_RECALL))? == Outcome::Refuted {
                break;
            }
        }
        spare.iter().take(MOST_SPARE).for_each(|world| board.keep(world));
        Ok(())
    }

    fn answer(&mut self, question: Lit, conflicts: u64) -> Result<(), Stopped> {
        if self.worlds.search.is_fact(!question) {
            self.board.refute(question);
            return Ok(());
        }
        let patience = Patience { conflicts, moot: Some(self.board.settled(question)) };
        if let Some(start) = self.witnesses.showing(question) {
            let conflicts = conflicts.min(CONFLICTS_TO_MEND);
            if self.ask(question, Some(&start), Patience { conflicts, ..patience })? != Outcome::GaveUp {
                return Ok(());
            }
        }
        self.ask(question, None, patience).map(drop)
    }

    /// Looks for a world with the literal, and notes all that it finds on the way.
    fn ask(&mut self, question: Lit, start: Option<&[bool]>, patience: Patience<'a>) -> Result<Outcome, Stopped> {
        let (board, was_lenient, before) = (self.board, self.worlds.is_lenient, self.worlds.search.steps());
        let (wanted, mut news) = (if question == Lit::TRUE { &[][..] } else { &[question] }, 0);
        let note = &mut |world: &[bool]| news += board.see_world(world);
        let outcome = match start {
            Some(start) => self.worlds.look_near(start, wanted, patience, note)?,
            None => self.worlds.look_for(wanted, patience, note)?,
        };
        if was_lenient != self.worlds.is_lenient {
            self.neighbours = None;
        }
        match outcome {
            Outcome::Found => {
                self.visit_neighbours(self.worlds.search.steps().saturating_sub(before), news)?;
                self.steer_to_unseen();
            }
            Outcome::Refuted => board.refute(question),
            Outcome::GaveUp => {}
        }
        Ok(outcome)
    }

    /// Pulls the next search towards all values that no world has had, so that one world settles many.
    fn steer_to_unseen(&mut self) {
        if self.board.unsettled() > 0 {
            let literals = (0..self.worlds.stage.atoms).flat_map(|atom| [Lit::of(atom), !Lit::of(atom)]);
            self.worlds.search.prefer(literals.filter(|&literal| !self.board.is_seen(literal)));
        }
    }

    /// Walks on from the world that a search has just found, for as long as that is cheaper than searching.
    fn visit_neighbours(&mut self, search_steps: u64, news: usize) -> Result<(), Stopped> {
        let (board, worlds) = (self.board, &self.worlds);
        let (formula, search) = (&worlds.encoding.formula, &worlds.search);
        let cost = search_steps * STEPS_TO_ASSIGN;
        self.credit += (cost / 4) as i64;
        // While each world settles a good share of what is left, a few more searches will do.
        if 4 * news >= board.unsettled() || self.credit <= 0 {
            return Ok(());
        }
        let neighbours = match &mut self.neighbours {
            Some(neighbours) => {
                neighbours.jump(|literal| search.holds(literal));
                neighbours
            }
            empty => empty.insert(Neighbours::new(formula, |it| search.holds(it), |it| search.is_fact(it))),
        };
        let worth = cost / news.max(1) as u64;
        let mut tries_left = board.unsettled();
        while self.credit > 0 && tries_left > 0 {
            let Some(wanted) = self.untried.pop() else {
                self.untried.extend(self.questions.iter().filter(|&&it| !board.is_settled(it) && !search.is_fact(!it)));
                self.credit -= self.questions.len() as i64;
                tries_left = tries_left.min(self.untried.len());
                continue;
            };
            if board.is_settled(wanted) {
                continue;
            }
            search.supervisor().check()?;
            let before = neighbours.steps();
            let mut has_moved = neighbours.step_to(wanted, cost);
            if has_moved && !worlds.loops.with_head_cycles.is_empty() {
                self.credit -= formula.size() as i64;
                has_moved = worlds.unfounded_sets(neighbours.model())?.is_empty();
                if !has_moved {
                    neighbours.step_back();
                }
            }
            self.credit -= (neighbours.steps() - before) as i64;
            tries_left -= 1;
            if has_moved {
                let news = board.see(neighbours.flipped().iter().copied());
                self.credit = self.credit.saturating_add((worth * news as u64) as i64);
                if formula.atoms <= MOST_ATOMS_TO_KEEP_NEIGHBOURS {
                    board.keep(&neighbours.model()[..worlds.stage.atoms]);
                }
            }
        }
        Ok(())
    }
}
