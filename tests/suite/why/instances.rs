//! Every ground instance of a random program, with its line, and the classical models of some of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use itertools::Itertools;
use serde_json::Value;

use crate::random::syntax::{Atom, Clause, Comparison, Name, Operator, Program, Term};
use crate::reference::{self, Semantics};

pub type Atoms = BTreeSet<String>;
type Values = BTreeMap<Name, Term>;

/// The type and the outputs come before the clauses.
const FIRST_LINE: usize = 3;

pub struct Instance {
    pub line: usize,
    pub head: Atoms,
    pub positive: Atoms,
    pub negative: Atoms,
    pub is_choice: bool,
    /// How many of the head may hold where the body does.
    pub allowed: RangeInclusive<usize>,
}

/// A consistent program, as the definitions have it.
pub struct Facts {
    pub semantics: Semantics,
    pub instances: Vec<Instance>,
    /// Each with the rows of the queries.
    pub worlds: Vec<Atoms>,
    pub queries: Vec<Name>,
    pub last_line: usize,
}

pub fn atoms(list: &Value) -> Atoms {
    list.as_array().expect("a list of atoms").iter().map(|atom| atom.as_str().unwrap().to_owned()).collect()
}

fn assignments(domain: &[Term], variables: &[Name], given: &Values) -> Vec<Values> {
    let choices = variables.iter().map(|&name| domain.iter().map(move |&value| (name, value)));
    choices.multi_cartesian_product().map(|chosen| given.clone().into_iter().chain(chosen).collect()).collect()
}

fn value(term: Term, values: &Values) -> Term {
    term.variable().and_then(|name| values.get(name).copied()).unwrap_or(term)
}

fn ground(atom: &Atom, values: &Values) -> Atom {
    Atom { name: atom.name, terms: atom.terms.iter().map(|&term| value(term, values)).collect() }
}

fn passes(&Comparison(left, operator, right): &Comparison, values: &Values) -> bool {
    let order = value(left, values).cmp(&value(right, values));
    match operator {
        Operator::Equal => order.is_eq(),
        Operator::Unequal => order.is_ne(),
        Operator::Less => order.is_lt(),
        Operator::AtLeast => order.is_ge(),
    }
}

fn instance(program: &Program, clause: &Clause, line: usize, values: &Values) -> Instance {
    let mut head = Atoms::new();
    for element in &clause.head {
        let condition = element.condition.iter().map(|atom| ground(atom, values)).collect_vec();
        let locals = condition.iter().flat_map(|atom| &atom.terms).filter_map(Term::variable).collect_vec();
        for values in assignments(program.domain, &locals, values) {
            if condition.iter().all(|atom| program.clauses.contains(&Clause::stating([ground(atom, &values)]))) {
                head.insert(ground(&element.atom, &values).to_string());
            }
        }
    }
    let names = |atoms: &[Atom]| atoms.iter().map(|atom| ground(atom, values).to_string()).collect();
    let allowed =
        clause.bounds.map_or(1..=usize::MAX, |it| it.low as usize..=it.high.map_or(usize::MAX, |n| n as usize));
    let (positive, negative) = (names(&clause.positive), names(&clause.negative));
    Instance { line, head, positive, negative, is_choice: clause.bounds.is_some(), allowed }
}

impl Instance {
    pub fn is_bounded(&self) -> bool {
        self.is_choice && self.allowed != (0..=usize::MAX)
    }

    /// Whether `not` is read in each world.
    pub fn is_classical(&self, semantics: Semantics) -> bool {
        semantics == Semantics::Stable || self.is_choice || self.head.is_empty()
    }
}

impl Facts {
    /// The program must show every predicate. Nothing if it is inconsistent or too large.
    pub fn new(program: &Program, semantics: Semantics) -> Option<Self> {
        let worlds = reference::solve(program, semantics).ok()??.worlds();
        let member = |&value| Clause::stating([Atom { name: "t", terms: vec![value] }]);
        let members = program.domain.iter().map(member);
        let mut instances = members.map(|fact| instance(program, &fact, 1, &Values::new())).collect_vec();
        for (clause, line) in program.clauses.iter().zip(FIRST_LINE..) {
            let all = assignments(program.domain, &clause.variables(), &Values::new());
            let kept = all.iter().filter(|values| clause.comparisons.iter().all(|test| passes(test, values)));
            instances.extend(kept.map(|values| instance(program, clause, line, values)));
        }
        let worlds = worlds.into_iter().map(|world| world.into_iter().collect()).collect();
        let queries = program.queries.iter().map(|query| query.name).collect();
        Some(Facts { semantics, instances, worlds, queries, last_line: FIRST_LINE + program.clauses.len() - 1 })
    }

    pub fn is_query(&self, atom: &str) -> bool {
        self.queries.iter().any(|&name| atom.split('(').next() == Some(name))
    }

    pub fn truth(&self, atom: &str) -> &'static str {
        match self.worlds.iter().filter(|world| world.contains(atom)).count() {
            0 if self.semantics == Semantics::Owa && !self.is_refuted(atom) => "indefinite",
            0 => "false",
            count if count == self.worlds.len() => "true",
            _ => "indefinite",
        }
    }

    pub fn is_refuted(&self, atom: &str) -> bool {
        !self.has_model(Atoms::from([atom.to_owned()]), Atoms::new())
    }

    /// Whether a model of the sure rules, constraints and bounds holds the first atoms and none of the second.
    pub fn has_model(&self, holding: Atoms, mut failing: Atoms) -> bool {
        let is_sure = |instance: &&Instance| {
            instance.is_classical(self.semantics) || self.worlds.iter().all(|it| it.is_disjoint(&instance.negative))
        };
        let options = |instance: &Instance| {
            let count = instance.head.intersection(&holding).count();
            let negated = instance.negative.iter().filter(|_| instance.is_classical(self.semantics));
            let applies = instance.positive.is_subset(&holding) && !negated.clone().any(|it| holding.contains(it));
            let more = instance.head.difference(&holding).filter(|_| count < *instance.allowed.start());
            (applies && !instance.allowed.contains(&count))
                .then(|| more.chain(negated).filter(|&atom| !failing.contains(atom)).cloned().collect_vec())
        };
        let Some(options) = self.instances.iter().filter(is_sure).filter_map(options).min_by_key(Vec::len) else {
            return true;
        };
        options.into_iter().any(|option| {
            let found = self.has_model(holding.iter().cloned().chain([option.clone()]).collect(), failing.clone());
            failing.insert(option);
            found
        })
    }
}
