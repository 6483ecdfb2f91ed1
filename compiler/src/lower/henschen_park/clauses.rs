//! The PTRUE, NH and PSUB clauses, as Datalog over the shapes of derived clauses.

use std::sync::Arc;

use itertools::Itertools;

use super::saturate::{Positive, Saturation, Shape, apart, refuted, split};
use super::unify::{Unifier, shifted};
use super::*;

/// The relations that stand for a group's clauses.
struct Relations {
    shapes: Vec<Relation>,
    /// The atoms that are a derived clause by themselves.
    units: BTreeMap<PredicateId, Relation>,
    /// The atoms that a negative fact or a constraint rules out.
    refuted: BTreeMap<PredicateId, Relation>,
    /// The atoms of clauses in which all are refuted.
    forced: BTreeMap<PredicateId, Relation>,
}

impl Relations {
    fn atom(&self, clause: &Positive) -> Atom {
        match clause {
            Positive::Unit(atom) => self.units[&atom.predicate()].over(atom.arguments.clone()),
            Positive::Shaped(shape, values) => self.shapes[*shape].over(values.clone()),
        }
    }

    fn refuted(&self, atom: &Atom) -> Option<Atom> {
        self.refuted.get(&atom.predicate()).map(|&relation| relation.over(atom.arguments.clone()))
    }

    /// Literals that hold where an atom is refuted or is one of `others`. Nothing, if it never is.
    fn refuted_or_among(&self, atom: &Atom, others: &[Atom]) -> Option<Vec<Literal>> {
        if others.iter().any(|other| atom.is_same(other)) {
            return Some(Vec::new());
        }
        let equal =
            others.iter().filter_map(|other| Unifier::default().unify(atom, other)).map(|unifier| unifier.equations());
        let mut ways = self.refuted(atom).map(|refuted| vec![refuted.into()]).into_iter().chain(equal).collect_vec();
        if ways.len() < 2 {
            return ways.pop();
        }
        Some(vec![Literal::Or(ways.into_iter().map(|body| Scope { locals: Vec::new(), body }).collect())])
    }

    /// Literals that hold where all that is left of `clause`, once its refuted atoms are gone, is within `others`.
    fn within(&self, clause: &[Atom], others: &[Atom]) -> Option<Vec<Literal>> {
        clause
            .iter()
            .map(|atom| self.refuted_or_among(atom, others))
            .collect::<Option<Vec<_>>>()
            .map(|parts| parts.concat())
    }
}

impl Lowering<'_> {
    pub(super) fn write_clauses(&mut self, group: &Group, saturation: &Saturation) {
        let relations = self.declare(group, saturation);
        for &predicate in &group.predicates {
            self.stored(predicate)
                .into_iter()
                .for_each(|facts| self.datalog.define(relations.units[&predicate], facts));
            let units = self.copy(relations.units[&predicate].predicate, View::Exact, None);
            self.datalog.define(Relation { predicate, view: View::True }, units.clone());
            self.datalog.relations.entry(Relation { predicate, view: View::Indefinite }).or_default();
            relations.forced.get(&predicate).into_iter().for_each(|&forced| self.datalog.define(forced, units.clone()));
        }
        for resolvent in &saturation.resolvents {
            let head = relations.atom(&resolvent.conclusion);
            let premises = resolvent.premises.iter().map(|premise| relations.atom(premise).into());
            let body = premises.chain(self.exact(&resolvent.rule.body)).collect();
            let kind = if matches!(resolvent.conclusion, Positive::Unit(_)) { "PTRUE" } else { "NH" };
            self.clause(
                kind,
                head.relation,
                Definition::of(&self.datalog.program, &resolvent.rule, head.arguments, body),
            );
        }
        (0..saturation.shapes.len()).for_each(|index| self.settle_shape(&relations, &saturation.shapes, index));
        group.rules.iter().filter(|rule| rule.head.is_constraint()).for_each(|rule| self.enforce(&relations, rule));
    }

    fn declare(&mut self, group: &Group, saturation: &Saturation) -> Relations {
        let program = &self.analysis.program;
        let mut beside = |word: &str, id: PredicateId| {
            (
                id,
                self.datalog.helper(
                    Some(id),
                    format!("{}[{word}]", program[id].name()),
                    program[id].arity(),
                    Derived::default(),
                ),
            )
        };
        let parts = group.rules.iter().map(|rule| split(self.analysis, rule));
        let refutable =
            parts.filter_map(|(doubtful, rest)| refuted(&doubtful, &rest).map(Atom::predicate)).unique().collect_vec();
        let units = group.predicates.iter().map(|&id| beside("unit", id)).collect();
        let [refuted, forced] =
            ["refuted", "forced"].map(|word| refutable.iter().map(|&id| beside(word, id)).collect());
        let shapes = saturation.shapes.iter().map(|shape| {
            let printer = Printer::new(program, &shape.variables);
            let name = format!("[{}]", shape.atoms.iter().map(|atom| printer.atom(atom)).join(" | "));
            self.datalog.helper(
                Some(shape.atoms[0].predicate()),
                name,
                shape.variables.len(),
                Derived::new(Form::Rare, []),
            )
        });
        Relations { shapes: shapes.collect(), units, refuted, forced }
    }

    fn clause(&mut self, kind: &'static str, relation: Relation, definition: Definition) {
        let head = Head::Definition(relation.over(definition.head.clone()));
        let text = Printer::new(&self.datalog.program, &definition.variables).rule(&head, &definition.body);
        self.datalog.compiled_clauses.push((kind, text));
        self.datalog.define(relation, definition);
    }

    fn settle_shape(&mut self, relations: &Relations, shapes: &[Shape], index: usize) {
        let (shape, columns) = (&shapes[index], terms(0..shapes[index].variables.len()));
        let derived = relations.shapes[index].over(columns.clone());
        let define = |head: &[Term], more: Vec<Literal>| Definition {
            head: head.to_vec(),
            body: [vec![derived.clone().into()], more].concat(),
            variables: shape.variables.clone(),
            origin: None,
        };
        let name = format!("subsumed{}", self.datalog.program[derived.predicate()].name());
        let subsumed = self.datalog.helper(Some(derived.predicate()), name, columns.len(), Derived::default());
        for atom in &shape.atoms {
            if let Some(alone) = relations.within(&shape.atoms, std::slice::from_ref(atom)) {
                self.clause("PTRUE", atom.viewed(View::True).relation, define(&atom.arguments, alone));
            }
            self.clause("PSUB", subsumed, define(&columns, vec![atom.viewed(View::True).into()]));
            let stands = [subsumed.over(columns.clone())].into_iter().chain(relations.refuted(atom)).map(Atom::negated);
            self.clause("NH", atom.viewed(View::Indefinite).relation, define(&atom.arguments, stands.collect()));
            if let Some(all_refuted) = relations.within(&shape.atoms, &[]) {
                self.datalog.define(relations.forced[&atom.predicate()], define(&atom.arguments, all_refuted));
            }
        }
        for (other, &rows) in shapes.iter().zip(&relations.shapes) {
            subsumptions(relations, (shape, &derived), (other, rows))
                .into_iter()
                .for_each(|definition| self.clause("PSUB", subsumed, definition));
        }
    }

    /// Adds a constraint's rows to the refuted atoms, and has the plan report the instances that break it.
    fn enforce(&mut self, relations: &Relations, rule: &Rule) {
        let (doubtful, rest) = split(self.analysis, rule);
        let mut body = self.exact(&rest.body);
        match refuted(&doubtful, &rest) {
            Some(atom) => {
                let refutes = Definition::of(&self.datalog.program, rule, atom.arguments.clone(), body.clone());
                self.datalog.define(relations.refuted[&atom.predicate()], refutes);
                body.push(relations.forced[&atom.predicate()].over(atom.arguments.clone()).into());
            }
            None => body.extend(doubtful.iter().map(|atom| Literal::from(atom.viewed(View::True)))),
        }
        let key = rule.body.iter().filter_map(Literal::atom).flat_map(Atom::vars).unique().collect_vec();
        let broken = Derived::new(Form::Rare, [Definition::of(&self.datalog.program, rule, terms(key.clone()), body)]);
        let instances = Some(self.rule_helper("broken", rule, key, broken));
        let origin = self.datalog.program.origin(rule);
        self.datalog.statements.push(Statement {
            test: None,
            rule: rule.clone(),
            origin,
            instances,
            atoms: Vec::new(),
            elements: Vec::new(),
        });
    }
}

/// The ways in which a clause of the second shape can be a proper part of one of the first, refuted atoms aside.
/// The two must share an atom, and that gives the join its key.
fn subsumptions(
    relations: &Relations,
    (shape, derived): (&Shape, &Atom),
    (other, rows): (&Shape, Relation),
) -> Vec<Definition> {
    let offset = shape.variables.len();
    let variables = Arc::new([shape.variables.to_vec(), apart(&other.variables, &shape.variables)].concat());
    let smaller = other.atoms.iter().map(|atom| shifted(atom, offset)).collect_vec();
    let mut unifiers = Vec::new();
    for unifier in shape
        .atoms
        .iter()
        .cartesian_product(&smaller)
        .filter_map(|(first, second)| Unifier::default().unify(first, second))
    {
        if !unifiers.contains(&unifier) {
            unifiers.push(unifier);
        }
    }
    let define = |unifier: Unifier| {
        let [larger, smaller] =
            [&shape.atoms, &smaller].map(|atoms| atoms.iter().map(|atom| unifier.apply(atom)).collect_vec());
        let both = [derived, &rows.over(terms(offset..variables.len()))].map(|atom| unifier.apply(atom));
        let head = both[0].arguments.clone();
        let mut body = [both.map(Literal::from).to_vec(), relations.within(&smaller, &larger)?].concat();
        match relations.within(&larger, &smaller) {
            Some(same) if same.is_empty() => return None,
            same => body.extend(same.map(|body| Literal::Not(Scope { locals: Vec::new(), body }))),
        }
        Some(Definition { head, body, variables: variables.clone(), origin: None })
    };
    unifiers.into_iter().filter_map(define).collect()
}
