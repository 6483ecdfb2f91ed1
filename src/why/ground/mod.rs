//! The part of the ground program that has been asked for so far.

mod build;
mod find;
mod names;

use std::rc::Rc;

use hashbrown::HashMap;
use tertium_catalog::Word;
use tertium_compiler::program::{PredicateId, Role};
use tertium_plan::{Comparison, Semantics, Truth, Value};
use tertium_solver::{Stopped, forbidden_counts};

pub use find::{Among, Attempt};

use super::data::Rows;

pub type AtomId = usize;
pub type InstanceId = usize;

/// Work that the monitor can stop.
pub type Work<T = ()> = Result<T, Stopped>;

pub struct Graph<'r> {
    pub rows: &'r Rows,
    /// What goes between the values of an atom in its name.
    separator: &'static str,
    pub atoms: Vec<GroundAtom>,
    pub instances: Vec<Rc<Instance>>,
    atom_ids: HashMap<Subject, AtomId>,
    instance_ids: HashMap<Instance, InstanceId>,
    /// The instances of a rule with a conditional head, which each of its many atoms would ground again.
    wide: HashMap<(usize, Vec<Option<Word>>), Vec<InstanceId>>,
}

pub struct GroundAtom {
    pub subject: Subject,
    /// As the engine has it. For a formula, as far as the truths of its parts tell.
    pub truth: Truth,
    pub is_definite: bool,
    /// For a formula, the ways in which it can hold.
    ways: Vec<InstanceId>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Row(PredicateId, Box<[Word]>),
    /// Part of a body, named by its text.
    Formula(String),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Rule(usize),
    Fact,
    Denial,
    Disjunction,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Kind {
    /// With no head, a constraint.
    Disjunction,
    Choice(Vec<(Comparison, Value)>),
    /// Of a query's row or a formula.
    Definition,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Instance {
    pub source: Source,
    pub kind: Kind,
    pub head: Vec<AtomId>,
    pub positive: Vec<AtomId>,
    pub negative: Vec<AtomId>,
    pub checks: Vec<Check>,
    /// Whether it negates atoms that no list holds, as `not p(_)` does.
    pub is_open_ended: bool,
}

/// A part of a body that was computed from definite rows, such as an aggregate.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Check {
    pub text: String,
    pub rows: Vec<AtomId>,
    pub has_more_rows: bool,
}

impl Instance {
    fn new(source: Source, kind: Kind, head: Vec<AtomId>) -> Self {
        let (positive, negative, checks) = Default::default();
        Instance { source, kind, head, positive, negative, checks, is_open_ended: false }
    }

    pub fn atoms(&self) -> impl Iterator<Item = AtomId> + '_ {
        self.positive.iter().chain(&self.negative).chain(&self.head).copied()
    }

    pub fn guards(&self) -> &[(Comparison, Value)] {
        if let Kind::Choice(guards) = &self.kind { guards } else { &[] }
    }

    pub fn is_choice(&self) -> bool {
        matches!(self.kind, Kind::Choice(_))
    }

    /// Whether one of the head must hold where the body does.
    pub fn needs_a_head(&self) -> bool {
        !self.is_choice() || !forbidden_counts(self.guards(), 0, 0).is_empty()
    }

    /// Whether its `not` is read in each world, and not settled by the rounds of default negation.
    pub fn negates_in_world(&self, semantics: Semantics) -> bool {
        semantics == Semantics::Stable
            || self.kind == Kind::Definition
            || !self.guards().is_empty()
            || self.head.is_empty()
    }
}

impl<'r> Graph<'r> {
    pub fn new(rows: &'r Rows, separator: &'static str) -> Self {
        let (atoms, instances, atom_ids, instance_ids, wide) = Default::default();
        Graph { rows, separator, atoms, instances, atom_ids, instance_ids, wide }
    }

    pub fn semantics(&self) -> Semantics {
        self.rows.rules.semantics
    }

    pub fn check(&self) -> Work {
        if self.rows.monitor.is_halted() { Err(Stopped) } else { Ok(()) }
    }

    pub fn instance(&self, id: InstanceId) -> Rc<Instance> {
        Rc::clone(&self.instances[id])
    }

    pub fn atom(&mut self, predicate: PredicateId, row: &[Word]) -> AtomId {
        *self.atom_ids.entry(Subject::Row(predicate, row.into())).or_insert_with_key(|subject| {
            let (truth, is_definite) = (self.rows.truth(predicate, row), self.rows.rules.is_definite(predicate));
            self.atoms.push(GroundAtom { subject: subject.clone(), truth, is_definite, ways: Vec::new() });
            self.atoms.len() - 1
        })
    }

    pub fn truth(&self, atom: AtomId) -> Truth {
        self.atoms[atom].truth
    }

    /// Whether any of the atoms has this truth.
    pub fn any(&self, atoms: &[AtomId], truth: Truth) -> bool {
        atoms.iter().any(|&atom| self.truth(atom) == truth)
    }

    pub fn all(&self, atoms: &[AtomId], truth: Truth) -> bool {
        atoms.iter().all(|&atom| self.truth(atom) == truth)
    }

    pub fn row(&self, atom: AtomId) -> Option<(PredicateId, &[Word])> {
        if let Subject::Row(predicate, row) = &self.atoms[atom].subject { Some((*predicate, row)) } else { None }
    }

    pub fn predicate(&self, atom: AtomId) -> Option<PredicateId> {
        self.row(atom).map(|(predicate, _)| predicate)
    }

    /// Whether it is a query's row or a formula, and so no atom of a world.
    pub fn is_defined(&self, atom: AtomId) -> bool {
        self.predicate(atom).is_none_or(|predicate| self.rows.rules.program[predicate].role == Role::Query)
    }

    /// Whether it is true by rules with no `not` and no doubt, and so in every classical model.
    pub fn is_plainly_true(&self, atom: AtomId) -> bool {
        let is_plain = self.predicate(atom).is_some_and(|predicate| !self.rows.rules.negating[predicate]);
        is_plain && self.atoms[atom].is_definite && self.truth(atom) == Truth::True
    }

    /// Instances that differ only in the table rows that they match are one.
    fn intern(&mut self, instance: Instance) -> InstanceId {
        let mut key = instance.clone();
        key.positive.retain(|&atom| {
            self.truth(atom) != Truth::True || !self.predicate(atom).is_some_and(|id| self.rows.rules.is_stored(id))
        });
        *self.instance_ids.entry(key).or_insert_with(|| {
            self.instances.push(Rc::new(instance));
            self.instances.len() - 1
        })
    }
}
