//! Plain Datalog, with no doubt left in its rules.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use tertium_plan::{Comparison, Function, Location, Measure, Origin, Part, Subject, Value};

use crate::analyse::components;
use crate::program::*;

#[derive(Default)]
pub struct Datalog {
    pub program: Program,
    /// What each helper works for.
    pub subjects: BTreeMap<PredicateId, Subject>,
    /// Every relation that is read, but for the sources.
    pub relations: BTreeMap<Relation, Derived>,
    /// The predicates whose open rows go to the solver.
    pub solved: Vec<PredicateId>,
    /// Those of them that give it only the open rows that are touched.
    pub partly_solved: Vec<PredicateId>,
    pub statements: Vec<Statement>,
    pub from_first_round: bool,
    /// The totals that clusters add to, each after the predicate of its parts.
    pub totals: Vec<(PredicateId, Added)>,
    pub cost: Option<Relation>,
    /// The true rows and the indefinite rows of each output.
    pub outputs: Vec<(Relation, Option<Relation>)>,
    pub checks: Vec<Check>,
    /// The helpers that hold part of another relation.
    pub excerpts: Vec<Excerpt<Relation>>,
    pub verdicts: Vec<Verdict>,
    /// Henschen and Park's clauses, as their kind and their text.
    pub compiled_clauses: Vec<(&'static str, String)>,
    /// For people: each total over doubt as it was written, with its place and how it is settled.
    pub settled_totals: Vec<[String; 3]>,
    /// For people: what each rewriting is for, and its rules.
    pub rewritings: Vec<(String, Vec<String>)>,
}

/// A [`tertium_plan::Total`], over predicates.
pub struct Added {
    pub tuples: PredicateId,
    pub function: Function,
    pub measure: Measure,
    pub origin: Arc<Origin>,
}

/// Rows in which to look for a fault.
pub struct Check {
    pub rows: Relation,
    pub origin: Arc<Origin>,
    pub sought: Sought,
}

pub enum Sought {
    /// Each row is such a value.
    OutsideType,
    /// Each row is such a weight.
    NegativeWeight,
    /// Of this value, whose variables are the numbers of columns. With none, each row is an overflow.
    Overflow(Option<Expr>),
}

/// Some of the rows of a relation. They are in a helper, or in an output with some number.
#[derive(Clone)]
pub struct Excerpt<Rows> {
    pub of: Relation,
    /// Over the columns that have no constant.
    pub rows: Rows,
    pub constants: Vec<Option<Value>>,
    pub extent: Extent<Rows>,
}

/// Which of the rows with its constants an [`Excerpt`] has.
#[derive(Clone)]
pub enum Extent<Rows> {
    All,
    /// Those whose values in some of its columns are among these rows.
    Asked(Vec<usize>, Rows),
    Some,
}

/// How a predicate is settled, for people.
pub struct Verdict {
    pub predicate: PredicateId,
    /// Why it is indefinite, if it is.
    pub cause: Option<String>,
    pub method: &'static str,
    pub reason: String,
}

#[derive(Clone, Default)]
pub struct Derived {
    pub definitions: Vec<Definition>,
    pub form: Form,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// The set of the definitions' rows.
    #[default]
    Set,
    /// The same, where the rows are those in doubt, and so are likely to be few.
    Rare,
    /// The same, where no two definitions give one row.
    Disjoint,
    /// The rows that no other agrees with on this many first columns.
    Only(usize),
    /// Of the rows that differ only in this column, the best.
    Best(usize, Function),
    /// The rows are parts of a total, which become one for each group.
    Combined(Function, Measure),
}

#[derive(Clone)]
pub struct Definition {
    pub head: Vec<Term>,
    pub body: Vec<Literal>,
    pub variables: Variables,
    pub origin: Option<Arc<Origin>>,
}

/// A [`tertium_plan::Statement`], over relations and variables.
#[derive(Clone)]
pub struct Statement {
    pub rule: Rule,
    pub origin: Arc<Origin>,
    /// Its arguments are the variables that name an instance.
    pub instances: Option<Atom>,
    pub atoms: Vec<(Part, Atom)>,
    pub elements: Vec<(Part, PredicateId, Relation)>,
    /// Where the head is a test of a sum. An instance is then a group, a bound, and the sum of the sure tuples.
    pub test: Option<Comparison>,
}

impl Relation {
    pub fn exact(predicate: PredicateId) -> Self {
        Relation { predicate, view: View::Exact }
    }

    /// Whether the rows come from outside the Datalog.
    pub fn is_source(self) -> bool {
        matches!(self.view, View::Stored(_) | View::Settled { .. } | View::Parts)
    }
}

impl Rule {
    pub fn location(&self) -> Option<Location> {
        self.place.as_ref().map(|place| Location { file: place.source.name.clone(), line: place.line() })
    }
}

impl Program {
    pub fn origin(&self, rule: &Rule) -> Arc<Origin> {
        Arc::new(Origin { places: Vec::from_iter(rule.location()), text: self.rule_text(rule) })
    }

    pub fn width(&self, relation: Relation) -> usize {
        self[relation.predicate].arity() + usize::from(relation.view == View::Stored(tertium_plan::Stored::Disjuncts))
    }
}

impl Definition {
    pub fn of(program: &Program, rule: &Rule, head: Vec<Term>, body: Vec<Literal>) -> Self {
        let origin = rule.place.is_some().then(|| program.origin(rule));
        Definition { head, body, variables: rule.variables.clone(), origin }
    }

    /// Takes every row of a relation that has this many columns.
    pub fn copy(relation: Relation, width: usize) -> Self {
        let body = vec![relation.over(terms(0..width)).into()];
        Definition { head: terms(0..width), body, variables: numbered_variables(width), origin: None }
    }

    /// Another definition over the same variables.
    pub fn with(&self, head: Vec<Term>, body: Vec<Literal>) -> Self {
        Definition { head, body, variables: self.variables.clone(), origin: self.origin.clone() }
    }

    /// A new variable.
    pub fn fresh(&mut self, name: &str) -> Var {
        add_variable(&mut self.variables, name.to_owned())
    }

    pub fn substitute(&mut self, replace: &impl Fn(Var) -> Term) {
        substitute(&mut self.head, replace);
        self.body.iter_mut().for_each(|literal| literal.substitute(replace));
    }
}

impl Derived {
    pub fn new(form: Form, definitions: impl IntoIterator<Item = Definition>) -> Self {
        Derived { definitions: definitions.into_iter().collect(), form }
    }

    pub fn reads(&self) -> impl Iterator<Item = Relation> + '_ {
        self.definitions.iter().flat_map(|definition| atoms(&definition.body)).map(|(atom, _)| atom.relation)
    }
}

impl Statement {
    pub fn reads(&self) -> impl Iterator<Item = Relation> + '_ {
        self.instances.iter().map(|atom| atom.relation).chain(self.elements.iter().map(|elements| elements.2))
    }
}

impl Datalog {
    pub fn subject(&self, predicate: PredicateId) -> Subject {
        let itself = || Subject::Predicate(self.program[predicate].name().to_owned());
        self.subjects.get(&predicate).cloned().unwrap_or_else(itself)
    }

    /// A new relation that works for a predicate, or else for a constraint.
    pub fn helper(&mut self, owner: Option<PredicateId>, name: String, arity: usize, derived: Derived) -> Relation {
        let relation = Relation::exact(self.program.add_helper(name, arity));
        self.subjects.insert(relation.predicate, owner.map_or(Subject::Constraint, |owner| self.subject(owner)));
        self.relations.insert(relation, derived);
        relation
    }

    pub fn define(&mut self, relation: Relation, definition: Definition) {
        self.relations.entry(relation).or_default().definitions.push(definition);
    }

    pub fn is_partly_solved(&self, predicate: PredicateId) -> bool {
        self.partly_solved.binary_search(&predicate).is_ok()
    }

    pub fn rows_to_solve(&self, predicate: PredicateId) -> Relation {
        Relation { predicate, view: if self.is_partly_solved(predicate) { View::Touched } else { View::Open } }
    }

    /// The relations that the plan's consumers read.
    pub fn roots(&self) -> Vec<Relation> {
        let open = self.solved.iter().map(|&predicate| self.rows_to_solve(predicate));
        let outputs = self.outputs.iter().flat_map(|&(true_rows, indefinite)| [Some(true_rows), indefinite]).flatten();
        let statements = self.statements.iter().flat_map(Statement::reads);
        open.chain(statements)
            .chain(outputs)
            .chain(self.cost)
            .chain(self.checks.iter().map(|check| check.rows))
            .collect()
    }

    pub fn drop_unread(&mut self) {
        let (mut pending, mut all) = (self.roots(), std::mem::take(&mut self.relations));
        while let Some(relation) = pending.pop() {
            if let Some(derived) = all.remove(&relation) {
                pending.extend(derived.reads());
                self.relations.insert(relation, derived);
            }
        }
    }

    /// The groups of mutually recursive relations among some, each after those that it reads.
    pub fn strata(&self, among: &[Relation]) -> Vec<Vec<Relation>> {
        let index: BTreeMap<Relation, usize> = among.iter().copied().zip(0..).collect();
        let reads = |relation| self.relations[relation].reads().filter_map(|read| index.get(&read).copied()).collect();
        let groups = components(&among.iter().map(reads).collect_vec());
        groups.into_iter().map(|group| group.into_iter().sorted().map(|member| among[member]).collect()).collect()
    }

    pub fn is_recursive(&self, stratum: &[Relation]) -> bool {
        stratum.len() > 1 || self.relations[&stratum[0]].reads().contains(&stratum[0])
    }

    pub fn all_strata(&self) -> Vec<Vec<Relation>> {
        self.strata(&self.relations.keys().copied().collect_vec())
    }
}
