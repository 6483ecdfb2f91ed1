//! The rows of a predicate that the joins alone can know: exact, or sure and possible.

use itertools::Itertools;
use tertium_plan::{Part, Stored};

use super::*;

impl Lowering<'_> {
    pub(super) fn bound(&mut self, Relation { predicate, view }: Relation) -> Derived {
        let from_first_round = self.analysis.from_first_round;
        let alternates = self.analysis.alternates(predicate);
        match view {
            View::Sure if from_first_round => Derived::default(),
            View::Sure => self.sure(predicate),
            View::SureSoFar => Derived::new(Form::Set, [self.copy(predicate, View::Sure, None)]),
            View::Possible if alternates => self.possible_so_far(predicate),
            View::Possible => {
                Derived::new(Form::Disjoint, [View::Sure, View::Open].map(|view| self.copy(predicate, view, None)))
            }
            View::Open if self.datalog.program[predicate].key.is_some() && !from_first_round => {
                Derived::new(Form::Set, [self.copy(predicate, View::Stored(Stored::Rivals), None)])
            }
            View::Open => {
                let upper = if alternates { View::Possible } else { View::Offered };
                Derived::new(
                    if alternates { Form::Rare } else { Form::Set },
                    [self.copy(predicate, upper, Some(View::Sure))],
                )
            }
            View::Offered => self.offered(predicate),
            _ => Derived::new(Form::Set, self.by_plain_rules(predicate, View::Exact, View::Exact)),
        }
    }

    /// The facts, and the rules that have one head.
    pub(super) fn by_plain_rules(&self, predicate: PredicateId, positive: View, negative: View) -> Vec<Definition> {
        let derived =
            self.rules(predicate).filter(|(_, rule)| !self.analysis.is_left_to_solver(rule)).filter_map(|(_, rule)| {
                let body = self.signed(&rule.body, positive, negative);
                Some(Definition::of(&self.datalog.program, rule, rule.head.single()?.arguments.clone(), body))
            });
        self.stored(predicate).into_iter().chain(derived).collect()
    }

    fn sure(&mut self, predicate: PredicateId) -> Derived {
        let mut definitions = self.by_plain_rules(predicate, View::Sure, View::Possible);
        for (index, rule) in self.rules(predicate) {
            if let Some(only) = self.only_option(index).filter(|_| !self.analysis.is_left_to_solver(rule)) {
                let body = [self.signed(&rule.body, View::Sure, View::Possible), vec![only.into()]].concat();
                definitions.push(Definition::of(
                    &self.datalog.program,
                    rule,
                    rule.head.elements()[0].atom.arguments.clone(),
                    body,
                ));
            }
        }
        Derived::new(Form::Set, definitions)
    }

    /// For a conditional head, the rows of its condition that are its only option: such a head is a fact.
    pub(super) fn only_option(&mut self, index: usize) -> Option<Atom> {
        if let Some(known) = self.only_options.get(&index) {
            return known.clone();
        }
        let rule = &self.analysis.program.rules[index];
        let elements = rule.head.elements();
        if !matches!(rule.head, Head::Disjunction(_)) && !rule.head.is_exactly_one()
            || rule.head.atoms().any(|head| self.datalog.program[head.predicate()].key.is_some())
        {
            return None;
        }
        let [element @ Element { atom, condition: Some(scope), .. }] = elements else { return None };
        let group = element.free_vars();
        let columns = group.iter().copied().chain(atom.vars()).unique().collect_vec();
        let only =
            (!self.analysis.from_first_round && scope.binds_alone(&columns.iter().copied().collect())).then(|| {
                let definition =
                    Definition::of(&self.datalog.program, rule, terms(columns.clone()), scope.body.clone());
                self.rule_helper("only option", rule, columns, Derived::new(Form::Only(group.len()), [definition]))
            });
        self.only_options.entry(index).or_insert(only).clone()
    }

    pub(super) fn stored_disjuncts(&self, predicate: PredicateId) -> Option<Definition> {
        let arity = self.datalog.program[predicate].arity();
        let body = vec![self.datalog.program.general_disjunct(predicate).into()];
        let has_some = self.datalog.program[predicate].rows(Stored::Disjuncts) > 0
            || self.takes_disjunctions(predicate)
            || self.analysis.stand_ins.contains_key(&predicate);
        has_some.then(|| Definition {
            head: terms(0..arity),
            body,
            variables: numbered_variables(arity + 1),
            origin: None,
        })
    }

    /// The upper half of the alternating fixpoint.
    fn possible_so_far(&self, predicate: PredicateId) -> Derived {
        let mut definitions = self.stored(predicate).into_iter().chain(self.stored_disjuncts(predicate)).collect_vec();
        for (_, rule) in self.rules(predicate) {
            let body = self.viewed(&rule.body, |atom, position| match position.is_negative {
                false => View::Possible,
                true if self.analysis.dependencies.are_mutual(predicate, atom.predicate()) => View::SureSoFar,
                true => View::Sure,
            });
            for element in rule.head.elements().iter().filter(|element| element.atom.predicate() == predicate) {
                let body = [&body, element.condition()].concat();
                definitions.push(Definition::of(&self.datalog.program, rule, element.atom.arguments.clone(), body));
            }
        }
        Derived::new(Form::Set, definitions)
    }

    /// The head atoms of the instances that the sure rows leave open.
    fn offered(&mut self, predicate: PredicateId) -> Derived {
        let facts = self.stored(predicate).filter(|_| self.analysis.from_first_round);
        let mut definitions = facts.into_iter().chain(self.stored_disjuncts(predicate)).collect_vec();
        for (index, rule) in self.rules(predicate) {
            let Statement { instances, atoms, elements, .. } = self.ground(index);
            let program = &self.datalog.program;
            for (_, atom) in
                atoms.into_iter().filter(|(part, atom)| *part == Part::Head && atom.predicate() == predicate)
            {
                definitions.push(Definition::of(
                    program,
                    rule,
                    atom.arguments,
                    instances.iter().cloned().map(Literal::from).collect(),
                ));
            }
            for (.., rows) in elements.into_iter().filter(|&(part, other, _)| part == Part::Head && other == predicate)
            {
                let (width, arity) = (program.width(rows), program[predicate].arity());
                definitions.push(Definition { head: terms(width - arity..width), ..Definition::copy(rows, width) });
            }
        }
        Derived::new(Form::Set, definitions)
    }
}
