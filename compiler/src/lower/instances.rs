//! The ground instances of rules that the sure rows leave open.

use std::sync::Arc;

use itertools::Itertools;
use tertium_plan::{Origin, Part, Stored, subsumes};

use super::*;

/// With more doubtful literals than this, one join over possible rows is cheaper than one for each literal.
const MOST_VARIANTS: usize = 3;

impl Lowering<'_> {
    pub(super) fn takes_disjunctions(&self, predicate: PredicateId) -> bool {
        let Predicate { role, key, .. } = &self.datalog.program[predicate];
        self.datalog.solved.binary_search(&predicate).is_ok()
            && *role == Role::Plain
            && key.is_none()
            && self.analysis.is_written_indefinite[predicate]
            && (self.options.open || self.datalog.program[predicate].rows(Stored::Disjuncts) > 0)
    }

    pub(super) fn add_statements(&mut self) {
        let analysis = self.analysis;
        let wholly = analysis.with(Method::Solver).into_iter().filter(|&id| self.methods[id] == Method::Solver);
        self.datalog.solved = wholly.merge(self.datalog.partly_solved.iter().copied()).collect();
        self.datalog.partly_solved.clone().into_iter().for_each(|predicate| self.touch_stored(predicate));
        for (index, rule) in analysis.program.rules.iter().enumerate() {
            let is_wanted = match rule.head.atoms().next() {
                Some(head) => self.datalog.solved.binary_search(&head.predicate()).is_ok(),
                None => rule
                    .reads()
                    .all(|(atom, _)| !analysis.is_doubtful(atom) || self.methods[atom.predicate()] != Method::Compiled),
            };
            if is_wanted {
                let statement = self.tested(rule).or_else(|| self.touched(rule)).unwrap_or_else(|| self.ground(index));
                self.datalog.statements.push(statement);
            }
        }
        let stated = |text: &str, instances, atoms, elements| Statement {
            rule: Rule {
                head: Head::Disjunction(Vec::new()),
                body: Vec::new(),
                variables: numbered_variables(0),
                place: None,
            },
            origin: Arc::new(Origin { places: Vec::new(), text: text.to_owned() }),
            instances,
            atoms,
            elements,
            test: None,
        };
        let disjuncts = self.datalog.solved.iter().filter(|&&id| self.takes_disjunctions(id));
        let elements = disjuncts
            .map(|&predicate| (Part::Head, predicate, Relation { predicate, view: View::Stored(Stored::Disjuncts) }))
            .collect_vec();
        if !elements.is_empty() {
            self.datalog.statements.push(stated("a stored disjunction", None, Vec::new(), elements));
        }
        for id in self.datalog.solved.clone() {
            if analysis.from_first_round && self.stored(id).is_some() {
                let facts = analysis.program.general_atom(id, View::Stored(Stored::Facts));
                self.datalog.statements.push(stated(
                    "a fact",
                    Some(facts.clone()),
                    vec![(Part::Head, facts)],
                    Vec::new(),
                ));
            }
        }
    }

    /// A relation that serves one rule, as an atom over `columns`.
    pub(super) fn rule_helper(&mut self, word: &str, rule: &Rule, columns: Vec<Var>, derived: Derived) -> Atom {
        let owner = rule.head.atoms().next().map(Atom::predicate);
        let name = self.datalog.program.helper_name(owner, word, rule);
        self.datalog.helper(owner, name, columns.len(), derived).over(terms(columns))
    }

    pub(super) fn ground(&mut self, index: usize) -> Statement {
        if let Some(known) = self.grounded.get(&index) {
            return known.clone();
        }
        let rule = &self.analysis.program.rules[index];
        let instances = self.instances(index, self.key(rule));
        let statement = self.statement(rule, instances);
        self.grounded.entry(index).or_insert(statement).clone()
    }

    /// The variables that name an instance.
    pub(super) fn key(&self, rule: &Rule) -> Vec<Var> {
        let doubtful = self.analysis.doubtful_literals(&rule.body).into_iter().flat_map(Literal::free_vars);
        let mut key: Bound = rule.head.free_vars().into_iter().chain(doubtful).collect();
        if rule.head.is_constraint() {
            key.extend(rule.body.iter().filter_map(Literal::atom).flat_map(Atom::vars));
        }
        key.into_iter().collect()
    }

    pub(super) fn statement(&mut self, rule: &Rule, instances: Atom) -> Statement {
        let origin = self.datalog.program.origin(rule);
        let mut statement = Statement {
            rule: rule.clone(),
            origin,
            instances: Some(instances),
            atoms: Vec::new(),
            elements: Vec::new(),
            test: None,
        };
        if let Head::Definition(atom) = &rule.head {
            statement.atoms.push((Part::Head, atom.clone()));
        }
        for element in rule.head.elements() {
            match &element.condition {
                None => statement.atoms.push((Part::Head, element.atom.clone())),
                Some(scope) => self.add_elements(&mut statement, Part::Head, &element.atom, scope.body.clone()),
            }
        }
        for literal in self.analysis.doubtful_literals(&rule.body) {
            match (literal, literal.plainly_negated()) {
                (Literal::Atom(atom), _) => statement.atoms.push((Part::Positive, atom.clone())),
                (_, Some(atom)) => statement.atoms.push((Part::Negative, atom.clone())),
                _ => literal.scopes().into_iter().for_each(|scope| self.add_conditional(&mut statement, scope)),
            }
        }
        statement
    }

    fn add_conditional(&mut self, statement: &mut Statement, scope: &Scope) {
        for (part, atom, body) in self.conditionals(scope) {
            self.add_elements(statement, part, atom, body);
        }
    }

    /// A negated scope is `not p(_)` or a conditional literal: one doubtful literal, and a definite condition.
    /// This gives the literal's part and its atom, and a body for its open rows that meet the condition, which ends in it.
    pub(super) fn conditionals<'s>(&self, scope: &'s Scope) -> Vec<(Part, &'s Atom, Vec<Literal>)> {
        let condition = scope.body.iter().filter(|literal| !self.analysis.reads_doubt(literal));
        let rows = |(atom, position): (&'s Atom, Position)| {
            let part = if position.is_negative { Part::Positive } else { Part::Negative };
            (part, atom, condition.clone().cloned().chain([atom.viewed(View::Open).into()]).collect())
        };
        atoms(&scope.body).filter(|(atom, _)| self.analysis.is_doubtful(atom)).map(rows).collect()
    }

    pub(super) fn add_elements(&mut self, statement: &mut Statement, part: Part, atom: &Atom, mut body: Vec<Literal>) {
        let Some(instances) = &statement.instances else { return };
        let head = [&instances.arguments[..], &atom.arguments].concat();
        body.push(instances.clone().into());
        let width = head.len();
        let definition = Definition::of(&self.datalog.program, &statement.rule, head, self.exact(&body));
        let word = if part == Part::Head { "options" } else { "conditions" };
        let rows = self.rule_helper(word, &statement.rule, (0..width).collect(), Derived::new(Form::Set, [definition]));
        statement.elements.push((part, atom.predicate(), rows.relation));
    }

    fn instances(&mut self, index: usize, key: Vec<Var>) -> Atom {
        let rule = &self.analysis.program.rules[index];
        let define = |this: &Self, body| Definition::of(&this.datalog.program, rule, terms(key.clone()), body);
        let mut bodies = self.open_bodies(rule);
        let mut form = Form::Rare;
        if let Some(only) = self.only_option(index).filter(|_| self.analysis.doubtful_literals(&rule.body).is_empty()) {
            // Most heads have one option, and dropping those first spares them the test for a true one.
            let locals = only.vars().filter(|var| !key.contains(var)).collect();
            bodies[0].push(Literal::Not(Scope { locals, body: vec![only.into()] }));
            let several = Derived::new(std::mem::take(&mut form), [define(self, bodies.remove(0))]);
            bodies = vec![vec![self.rule_helper("several options", rule, key.clone(), several).into()]];
        }
        let unsettled = self.head_is_not_sure(rule);
        let definitions = bodies.into_iter().map(|body| define(self, [body, unsettled.clone()].concat())).collect_vec();
        self.rule_helper("instances", rule, key.clone(), Derived::new(form, definitions))
    }

    /// Bodies that between them hold for each instance that may fire, but perhaps not for those that surely do.
    fn open_bodies(&self, rule: &Rule) -> Vec<Vec<Literal>> {
        let possible = self.signed(&rule.body, View::Possible, View::Sure);
        let doubtful = rule.body.iter().positions(|literal| self.analysis.reads_doubt(literal));
        let plain: Option<Vec<(usize, &Atom)>> =
            doubtful.map(|at| Some((at, rule.body[at].atom().or(rule.body[at].plainly_negated())?))).collect();
        match plain {
            // A sure body makes a lone head sure, so some literal must be open: start from each in turn.
            Some(plain)
                if rule.head.single().is_some()
                    && plain.len() <= MOST_VARIANTS
                    && !self.analysis.from_first_round
                    && !self.analysis.is_left_to_solver(rule) =>
            {
                let variant = |(at, atom): (usize, &Atom)| {
                    let mut body = possible.clone();
                    body[at] = atom.viewed(View::Open).into();
                    body
                };
                plain.into_iter().map(variant).collect()
            }
            _ => vec![possible],
        }
    }

    /// Literals that fail where a sure head atom leaves the instance with nothing to say.
    fn head_is_not_sure(&self, rule: &Rule) -> Vec<Literal> {
        let is_lone = matches!(rule.head.elements(), [Element { condition: None, .. }]);
        let is_recursive = rule.head.atoms().take(1).any(|head| {
            rule.reads().any(|(atom, _)| self.analysis.dependencies.are_mutual(head.predicate(), atom.predicate()))
        });
        let applies = match &rule.head {
            Head::Definition(atom) => return vec![atom.viewed(View::Sure).negated()],
            // Each test is a stage that every commit must pass, and the clusters drop such an instance anyway.
            // Only a recursion needs it gone sooner.
            Head::Disjunction(elements)
                if !is_lone
                    && self.options.open
                    && !is_recursive
                    && elements.iter().all(|element| element.condition.is_none()) =>
            {
                false
            }
            Head::Disjunction(_) => is_lone || subsumes(self.options.semantics),
            Head::Choice(_, guards) => is_lone && guards.is_empty(),
        };
        let not_sure = |element: &Element| {
            let mut scope = element.condition.clone().unwrap_or_default();
            scope.body.push(element.atom.viewed(View::Sure).into());
            Literal::Not(scope)
        };
        rule.head.elements().iter().filter(|_| applies).map(not_sure).collect()
    }
}
