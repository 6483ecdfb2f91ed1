//! Atoms, literals and places as the user wrote them.

use itertools::Itertools;
use tertium_catalog::{Atom, Entry, Word};
use tertium_compiler::program::{Element, Fact, Literal, Printer, Term, VariableOrigin};
use tertium_plan::atom_text;

use super::{AtomId, Graph, Instance, Source, Subject};

impl Graph<'_> {
    pub fn name(&self, atom: AtomId) -> String {
        match &self.atoms[atom].subject {
            Subject::Formula(text) => text.clone(),
            Subject::Row(predicate, row) => {
                self.rows.rules.program.fact_text(*predicate, &self.rows.dictionary.values(row), self.separator)
            }
        }
    }

    /// The names of rows, in the order in which answers are printed.
    pub fn sorted_names(&self, atoms: impl IntoIterator<Item = AtomId>) -> Vec<String> {
        let program = &self.rows.rules.program;
        let key = |&atom: &AtomId| self.fact(atom).map(|fact| (&program[fact.predicate].signature, fact.values));
        atoms.into_iter().sorted_by_cached_key(key).map(|atom| self.name(atom)).collect()
    }

    /// A literal of a rule, with the values that are known in place of their variables.
    pub fn literal_text(&self, rule: usize, literal: &Literal, values: &[Option<Word>]) -> String {
        let program = &self.rows.rules.program;
        let variables = &program.rules[rule].variables;
        let printer = Printer::naming(program, |var| match (values[var], variables[var].origin) {
            (Some(word), _) => self.rows.dictionary.value(word).to_string(),
            (None, VariableOrigin::Anonymous) => "_".to_owned(),
            (None, _) => variables[var].name.clone(),
        });
        match literal {
            Literal::Atom(atom) => {
                // A stored disjunct has its number in front.
                let terms: &[Term] = &atom.arguments[atom.arguments.len() - program[atom.predicate()].arity()..];
                atom_text(program[atom.predicate()].name(), terms.iter().map(|term| printer.term(term)), self.separator)
            }
            _ => printer.literal(literal),
        }
    }

    /// The literal at which a rule fails to derive an atom. With none, that is the condition of its head.
    pub fn dead_end_text(
        &self,
        atom: AtomId,
        rule: usize,
        literal: Option<&Literal>,
        values: &[Option<Word>],
    ) -> String {
        let written = &self.rows.rules.program.rules[rule];
        let Some(literal) = literal else {
            let (predicate, row) = self.row(atom).unwrap_or_default();
            let condition = |element: &Element| {
                let mut values = values.to_vec();
                let fits = element.atom.predicate() == predicate && self.rows.unify(&element.atom, row, &mut values);
                fits.then(|| element.condition().iter().map(|it| self.literal_text(rule, it, &values)).join(", "))
            };
            return written.head.elements().iter().filter_map(condition).join("; ");
        };
        let text = self.literal_text(rule, literal, values);
        if let Literal::Aggregate(aggregate) = literal {
            return self
                .rows
                .aggregate(aggregate, values)
                .map_or(text.clone(), |word| format!("{text}, which is {}", self.rows.dictionary.value(word)));
        }
        // A guard means little without the aggregate that it tests.
        let is_tested =
            |other: &&Literal| matches!(other, Literal::Aggregate(it) if literal.free_vars().contains(&it.result));
        let aggregate = written.body.iter().find(is_tested).filter(|_| literal.atom().is_none());
        aggregate.map_or(text.clone(), |other| format!("{text}, where {}", self.literal_text(rule, other, values)))
    }

    fn fact(&self, atom: AtomId) -> Option<Fact> {
        self.row(atom).map(|(predicate, row)| Fact { predicate, values: self.rows.dictionary.values(row) })
    }

    /// `FILE:LINE`. An implied rule is placed where the predicate that gave rise to it is.
    pub fn rule_place(&self, rule: usize) -> Option<String> {
        let program = &self.rows.rules.program;
        let rule = &program.rules[rule];
        let cause = || program[rule.body.last()?.atom()?.predicate()].place.as_ref();
        rule.place.as_ref().or_else(cause).map(ToString::to_string)
    }

    /// `FILE:LINE`. Nothing for a clause that an update stored.
    pub fn place(&self, instance: &Instance) -> Option<String> {
        let atom = |&atom: &AtomId| self.row(atom).map(|(predicate, row)| Atom { predicate, row: row.into() });
        let entry = match instance.source {
            Source::Rule(rule) => return self.rule_place(rule),
            Source::Fact => Entry::Fact(atom(&instance.head[0])?),
            Source::Denial => Entry::Denial(atom(&instance.positive[0])?),
            Source::Disjunction => Entry::Disjunction(instance.head.iter().filter_map(atom).collect()),
        };
        self.rows.with_catalog(|catalog| catalog.source_of(&entry).map(|(file, line)| format!("{file}:{line}")))
    }
}
