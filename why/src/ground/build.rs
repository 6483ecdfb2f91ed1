//! From one match of a rule's body to a ground instance.

use itertools::Itertools;
use tertium_catalog::Word;
use tertium_compiler::program::{Aggregate, Atom, Head, Literal, Scope, View, atoms};
use tertium_plan::{Stored, Truth};
use tertium_solver::forbidden_counts;

use super::{AtomId, Check, Graph, GroundAtom, Instance, InstanceId, Kind, Source, Subject};
use crate::rows::{Flow, Match, Reading, is_arithmetic};

/// The most rows to list under one aggregate.
const MOST_AGGREGATED: usize = 1000;

/// One conjunct of a ground body.
enum Part {
    Holds(AtomId),
    /// None of these conjunctions holds.
    NoneOf(Vec<Vec<Part>>),
}

impl<'r> Graph<'r> {
    pub(super) fn instantiate(&mut self, index: usize, at: &Match<'r>) -> InstanceId {
        let rows = self.rows;
        let rule = &rows.rules.program.rules[index];
        let head = self.head(&rule.head, &at.values).into_iter().unique().collect_vec();
        let kind = match &rule.head {
            Head::Disjunction(_) => Kind::Disjunction,
            Head::Definition(_) => Kind::Definition,
            Head::Choice(_, guards) => {
                let value = |term| rows.word(term, &at.values).map(|word| rows.dictionary.value(word));
                let guards = guards.iter().filter_map(|(test, term)| Some((*test, value(term)?))).collect_vec();
                Kind::Choice(forbidden_counts(&guards, 0, head.len()))
            }
        };
        let mut instance = Instance::new(Source::Rule(index), kind, head);
        instance.has_bounds = !rule.head.guards().is_empty();
        if rule.head.elements().iter().any(|element| element.condition.is_some()) {
            instance.values = at.values.clone();
        }
        for literal in in_written_order(at) {
            match literal {
                Literal::Atom(atom) => instance.positive.extend(self.grounded(atom, &at.values)),
                Literal::Aggregate(aggregate) => instance.checks.push(self.aggregated(index, aggregate, &at.values)),
                Literal::Not(scope) if !is_arithmetic(&scope.body) => {
                    let is_mutual = |atom: &Atom| {
                        rule.head
                            .atoms()
                            .any(|head| rows.rules.dependencies.are_mutual(head.predicate(), atom.predicate()))
                    };
                    let mut ways = self.ways(index, scope, &at.values);
                    if ways.is_empty() {
                        let text = self.literal_text(index, literal, &at.values);
                        instance.checks.push(Check { text, rows: Vec::new(), has_more_rows: false });
                    } else if scope.locals.is_empty() && literal.doubly_negated().is_some_and(is_mutual) {
                        // In a recursion, `not not a` gives no support, so it may not become `a`.
                        let text = self.literal_text(index, &scope.body[0], &at.values);
                        ways = vec![vec![Part::Holds(self.formula(index, text, Kind::Disjunction, ways))]];
                    }
                    let ranges = |literal: &Literal| literal.atom().is_some_and(|it| it.relation.view == View::World);
                    instance.is_open_ended |= literal.plainly_negated().is_none() && scope.body.iter().any(ranges);
                    self.require(index, Part::NoneOf(ways), &mut instance);
                }
                _ => {}
            }
        }
        self.finish(instance)
    }

    fn finish(&mut self, mut instance: Instance) -> InstanceId {
        for list in [&mut instance.rule.positive, &mut instance.rule.negative] {
            match list[..] {
                [] | [_] => {}
                [first, second] if first != second => {}
                _ => *list = list.iter().copied().unique().collect(),
            }
        }
        self.intern(instance)
    }

    /// Nothing for an atom with unbound variables, or one that stands for no row of its predicate.
    pub fn grounded(&mut self, atom: &Atom, values: &[Option<Word>]) -> Option<AtomId> {
        let row: Vec<Word> = atom.arguments.iter().map(|term| self.rows.word(term, values)).collect::<Option<_>>()?;
        (!matches!(atom.relation.view, View::Stored(Stored::Disjuncts | Stored::Rivals)))
            .then(|| self.atom(atom.predicate(), &row))
    }

    fn head(&mut self, head: &'r Head, values: &[Option<Word>]) -> Vec<AtomId> {
        if let Some(atom) = head.single() {
            return Vec::from_iter(self.grounded(atom, values));
        }
        let mut found = Vec::new();
        for element in head.elements() {
            let _ = self.rows.each_match(element.condition(), values, Reading::Exact, |at| {
                found.extend(self.grounded(&element.atom, &at.values));
                Flow::Continue(())
            });
        }
        found
    }

    /// The atoms of the condition that makes an atom one of an instance's options, each with its truth.
    pub fn condition(&mut self, id: InstanceId, option: AtomId) -> Vec<(AtomId, bool)> {
        let (rows, instance, mut found) = (self.rows, self.instance(id), Vec::new());
        let (Source::Rule(rule), Some((predicate, row))) = (instance.source, self.row(option)) else { return found };
        let (row, elements) = (row.to_vec(), rows.rules.program.rules[rule].head.elements());
        for element in elements.iter().filter(|it| it.atom.predicate() == predicate && !instance.values.is_empty()) {
            let mut values = instance.values.clone();
            let cite = |at: &Match<'r>| {
                for literal in in_written_order(at) {
                    let atom =
                        literal.atom().or(literal.plainly_negated()).and_then(|it| self.grounded(it, &at.values));
                    found.extend(atom.map(|atom| (atom, literal.atom().is_some())));
                }
                Flow::Break(())
            };
            if rows.unify(&element.atom, &row, &mut values)
                && rows.each_match(element.condition(), &values, Reading::Exact, cite).is_break()
            {
                break;
            }
        }
        found.into_iter().filter(|(atom, _)| !instance.positive.contains(atom)).unique().collect()
    }

    fn aggregated(&mut self, rule: usize, aggregate: &'r Aggregate, values: &[Option<Word>]) -> Check {
        let mut rows = Vec::new();
        let flow = aggregate.elements.iter().try_for_each(|(_, scope)| {
            self.rows.each_match(&scope.body, values, Reading::Exact, |at| {
                if rows.len() >= MOST_AGGREGATED {
                    return Flow::Break(());
                }
                rows.extend(in_written_order(at).filter_map(|literal| self.grounded(literal.atom()?, &at.values)));
                Flow::Continue(())
            })
        });
        let text = self.literal_text(rule, &Literal::Aggregate(aggregate.clone()), values);
        Check { text, rows: rows.into_iter().unique().collect(), has_more_rows: flow.is_break() }
    }

    /// The conjunctions for which a negated scope would hold. The definite atoms that it matched are left out.
    fn ways(&mut self, rule: usize, scope: &'r Scope, values: &[Option<Word>]) -> Vec<Vec<Part>> {
        if let [Literal::Atom(atom)] = &scope.body[..]
            && let Some(atom) = self.grounded(atom, values)
        {
            return vec![vec![Part::Holds(atom)]];
        }
        let mut ways = Vec::new();
        let _ = self.rows.each_match(&scope.body, values, Reading::Possible, |at| {
            let (mut parts, mut matched) = (Vec::new(), Vec::new());
            for literal in in_written_order(at) {
                match literal {
                    Literal::Atom(atom) => {
                        let list = if self.rows.rules.is_doubtful(atom) { &mut parts } else { &mut matched };
                        list.extend(self.grounded(atom, &at.values).map(Part::Holds));
                    }
                    Literal::Not(inner) if !is_arithmetic(&inner.body) => {
                        let inner = self.ways(rule, inner, &at.values);
                        parts.extend((!inner.is_empty()).then_some(Part::NoneOf(inner)));
                    }
                    _ => {}
                }
            }
            if !parts.is_empty() {
                ways.push(parts);
                return Flow::Continue(());
            }
            // One sure counterexample is all there is to say.
            if matched.len() != 1 {
                let text = at.taken.iter().map(|literal| self.literal_text(rule, literal, &at.values)).join(" and ");
                matched = vec![Part::Holds(self.formula(rule, format!("({text})"), Kind::Definition, vec![matched]))];
            }
            ways = vec![matched];
            Flow::Break(())
        });
        ways
    }

    /// Adds a part to a body. Negation is pushed down to the atoms, so that assumptions are the user's own atoms.
    fn require(&mut self, rule: usize, part: Part, instance: &mut Instance) {
        let ways = match part {
            Part::Holds(atom) => return instance.positive.push(atom),
            Part::NoneOf(ways) => ways,
        };
        for way in ways {
            if let [Part::Holds(atom)] = way[..] {
                instance.negative.push(atom);
                continue;
            }
            let opposite = |part| match part {
                Part::Holds(_) => vec![vec![Part::NoneOf(vec![vec![part]])]],
                Part::NoneOf(ways) => ways,
            };
            match <[_; 1]>::try_from(way.into_iter().flat_map(opposite).collect_vec()) {
                Ok([only]) => only.into_iter().for_each(|part| self.require(rule, part, instance)),
                Err(escapes) => {
                    let text = format!("({})", self.ways_text(&escapes));
                    instance.positive.push(self.formula(rule, text, Kind::Definition, escapes));
                }
            }
        }
    }

    fn ways_text(&self, ways: &[Vec<Part>]) -> String {
        let text = |part: &Part| match part {
            Part::Holds(atom) => self.name(*atom),
            Part::NoneOf(ways) if ways.len() == 1 && ways[0].len() == 1 => format!("not {}", self.ways_text(ways)),
            Part::NoneOf(ways) => format!("not ({})", self.ways_text(ways)),
        };
        ways.iter().map(|way| way.iter().map(text).join(" and ")).join(" or ")
    }

    /// The atom that holds where one of the conjunctions does.
    fn formula(&mut self, rule: usize, text: String, kind: Kind, ways: Vec<Vec<Part>>) -> AtomId {
        let (subject, atom) = (Subject::Formula(text), self.atoms.len());
        if let Some(&known) = self.atom_ids.get(&subject) {
            return known;
        }
        self.atom_ids.insert(subject.clone(), atom);
        self.atoms.push(GroundAtom { subject, truth: Truth::False, is_definite: true, ways: Vec::new() });
        for way in ways {
            let mut instance = Instance::new(Source::Rule(rule), kind.clone(), vec![atom]);
            way.into_iter().for_each(|part| self.require(rule, part, &mut instance));
            let (positive, negative) = (&instance.positive, &instance.negative);
            let truth = if self.any(positive, Truth::False) || self.any(negative, Truth::True) {
                Truth::False
            } else if self.all(positive, Truth::True) && self.all(negative, Truth::False) {
                Truth::True
            } else {
                Truth::Indefinite
            };
            let is_definite = instance.atoms().all(|other| self.atoms[other].is_definite);
            let way = self.finish(instance);
            let formula = &mut self.atoms[atom];
            formula.truth = formula.truth.max(truth);
            formula.is_definite &= is_definite;
            formula.ways.push(way);
        }
        atom
    }
}

fn in_written_order<'r>(at: &Match<'r>) -> impl Iterator<Item = &'r Literal> + use<'r> {
    let start = |literal: &&Literal| match literal {
        Literal::Compare(..) | Literal::Interval(..) => None,
        _ => literal
            .atom()
            .or(literal.negated_atom())
            .or_else(|| Some(atoms(std::slice::from_ref(*literal)).next()?.0))
            .map(|atom| atom.span.start),
    };
    at.taken.iter().copied().sorted_by_key(start)
}
