//! Replaces every variable by every constant. A set of ground atoms is a bit mask.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use itertools::Itertools;

use crate::random::syntax::{Atom, Clause, Comparison, Element, Formula, Name, Operator, Program, Term};

pub type Set = u64;
type Values = BTreeMap<Name, Term>;

pub fn includes(set: Set, part: Set) -> bool {
    part & !set == 0
}

pub fn subsets(set: Set) -> impl Iterator<Item = Set> {
    std::iter::successors(Some(set), move |subset| Some(subset.checked_sub(1)? & set))
}

#[derive(Clone, Copy)]
pub struct Rule {
    pub head: Set,
    pub positive: Set,
    pub negative: Set,
    /// Stands for one atom of a choice.
    pub optional: bool,
}

/// Where the body holds, the number of `atoms` that hold must be allowed. A constraint allows no number.
pub struct Limit {
    pub positive: Set,
    pub negative: Set,
    pub atoms: Set,
    pub allowed: Option<RangeInclusive<u32>>,
}

/// A formula without variables.
pub enum Condition {
    Atom(Set),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition {
    pub fn holds(&self, world: Set) -> bool {
        match self {
            Self::Atom(atom) => includes(world, *atom),
            Self::Not(inner) => !inner.holds(world),
            Self::All(parts) => parts.iter().all(|part| part.holds(world)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(world)),
        }
    }
}

pub struct Ground<'a> {
    program: &'a Program,
    bits: BTreeMap<Atom, Set>,
    pub rules: Vec<Rule>,
    pub limits: Vec<Limit>,
    /// Each row that the output could hold, and the worlds in which it does.
    pub outputs: Vec<(Atom, Condition)>,
    /// The atoms that queries read.
    pub queried: Set,
}

impl<'a> Ground<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut ground =
            Self { program, bits: BTreeMap::new(), rules: vec![], limits: vec![], outputs: vec![], queried: 0 };
        for clause in &program.clauses {
            for values in ground.assignments(&clause.variables(), &Values::new()) {
                ground.add_instance(clause, &values);
            }
        }
        for query in &program.queries {
            let variables = query.head.iter().map(|binder| binder.name).collect_vec();
            for values in ground.assignments(&variables, &Values::new()) {
                let row = Atom { name: query.name, terms: variables.iter().map(|name| values[name]).collect() };
                let condition = ground.condition(&query.formula, &values);
                ground.outputs.push((row, condition));
            }
        }
        let shown = ground.bits.iter().filter(|(atom, _)| program.shown.contains(&(atom.name, atom.terms.len())));
        ground.outputs.extend(shown.map(|(atom, bit)| (atom.clone(), Condition::Atom(*bit))));
        ground
    }

    /// Every way to extend `given` to `variables`.
    fn assignments(&self, variables: &[Name], given: &Values) -> Vec<Values> {
        let Some((first, rest)) = variables.split_first() else { return vec![given.clone()] };
        let with = |constant: &Term| given.clone().into_iter().chain([(*first, *constant)]).collect();
        self.program.domain.iter().flat_map(|constant| self.assignments(rest, &with(constant))).collect()
    }

    fn bit(&mut self, atom: Atom) -> Set {
        let next = self.bits.len() as u32;
        *self.bits.entry(atom).or_insert_with(|| Set::checked_shl(1, next).expect("the atoms fit in a mask"))
    }

    fn set(&mut self, atoms: &[Atom], values: &Values) -> Set {
        atoms.iter().fold(0, |set, atom| set | self.bit(substitute(atom, values)))
    }

    fn add_instance(&mut self, clause: &Clause, values: &Values) {
        if !clause.comparisons.iter().all(|comparison| passes(comparison, values)) {
            return;
        }
        let (positive, negative) = (self.set(&clause.positive, values), self.set(&clause.negative, values));
        let head = clause.head.iter().flat_map(|element| self.expand(element, values)).collect_vec();
        let atoms = self.set(&head, values);
        if let Some(bounds) = clause.bounds {
            for atom in head {
                let head = self.bit(atom);
                self.rules.push(Rule { head, positive, negative, optional: true });
            }
            let allowed = Some(bounds.low..=bounds.high.unwrap_or(u32::MAX));
            self.limits.push(Limit { positive, negative, atoms, allowed });
        } else if head.is_empty() {
            self.limits.push(Limit { positive, negative, atoms, allowed: None });
        } else {
            self.rules.push(Rule { head: atoms, positive, negative, optional: false });
        }
    }

    /// The element's atom, once for each fact that meets its condition.
    fn expand(&self, element: &Element, values: &Values) -> Vec<Atom> {
        let Some(condition) = &element.condition else { return vec![substitute(&element.atom, values)] };
        let locals = substitute(condition, values).terms.iter().filter_map(Term::variable).collect_vec();
        let is_fact = |atom| self.program.clauses.contains(&Clause::stating([atom]));
        let met = self.assignments(&locals, values).into_iter().filter(|values| is_fact(substitute(condition, values)));
        met.map(|values| substitute(&element.atom, &values)).collect()
    }

    /// Untyped variables range over the whole domain too, which changes nothing in a safe formula.
    fn condition(&mut self, formula: &Formula, values: &Values) -> Condition {
        let not = |condition| Condition::Not(Box::new(condition));
        match formula {
            Formula::Atom(atom) => {
                let bit = self.bit(substitute(atom, values));
                self.queried |= bit;
                Condition::Atom(bit)
            }
            Formula::Comparison(comparison) if passes(comparison, values) => Condition::All(vec![]),
            Formula::Comparison(_) => Condition::Any(vec![]),
            Formula::Not(inner) => not(self.condition(inner, values)),
            Formula::And(a, b) => Condition::All(vec![self.condition(a, values), self.condition(b, values)]),
            Formula::Or(a, b) => Condition::Any(vec![self.condition(a, values), self.condition(b, values)]),
            Formula::Implies(a, b) => Condition::Any(vec![not(self.condition(a, values)), self.condition(b, values)]),
            Formula::Exists(binder, inner) => Condition::Any(self.instances(binder.name, inner, values)),
            Formula::Forall(binder, inner) => Condition::All(self.instances(binder.name, inner, values)),
        }
    }

    fn instances(&mut self, variable: Name, formula: &Formula, values: &Values) -> Vec<Condition> {
        self.assignments(&[variable], values).iter().map(|values| self.condition(formula, values)).collect()
    }
}

fn value(term: Term, values: &Values) -> Term {
    term.variable().and_then(|name| values.get(name).copied()).unwrap_or(term)
}

fn substitute(atom: &Atom, values: &Values) -> Atom {
    Atom { name: atom.name, terms: atom.terms.iter().map(|term| value(*term, values)).collect() }
}

fn passes(&Comparison(left, operator, right): &Comparison, values: &Values) -> bool {
    let (left, right) = (value(left, values), value(right, values));
    match operator {
        Operator::Equal => left == right,
        Operator::Unequal => left != right,
        Operator::Less => left < right,
        Operator::AtLeast => left >= right,
    }
}
