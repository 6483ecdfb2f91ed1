//! The joins and groups that settle a [`Rewriting`].
//!
//! Matches of rows that have no rival are sure, and take the plain path. Of the others, one is *firm* if every rival of
//! each of its switches' rows has a match too. The firm matches are all that hold in the world that fails what it can.

use itertools::Itertools;
use tertium_plan::{Comparison, Function};

use super::totals::aggregate;
use super::{Check, Definition, Derived, Form, Lowering, Sought};
use crate::analyse::{Block, Method, Rewriting, Total};
use crate::program::*;

/// A rewriting's rule, taken apart.
struct Shape<'a> {
    id: PredicateId,
    rewriting: &'a Rewriting,
    /// For making more definitions over the rule's variables.
    base: Definition,
    /// The head's terms that name a row or a group, and those of a total's tuple.
    given: Vec<Term>,
    tuple: Vec<Term>,
    /// The definite literals, and apart from them those that only compute the tuple. Its values are then never stored.
    early: Vec<Literal>,
    late: Vec<Literal>,
    /// The variables of a match. Its last column says whether the root's row has a rival.
    columns: Vec<Term>,
    flag: Term,
}

impl<'a> Shape<'a> {
    fn blocks(&self) -> impl Iterator<Item = &'a Block> + Clone + use<'a> {
        self.rewriting.root.iter().chain(self.rewriting.switches.iter().rev())
    }

    fn matches(&self, relation: Relation, flag: &Term) -> Literal {
        relation.over([&self.columns[..], std::slice::from_ref(flag)].concat()).into()
    }

    fn named(&self, after: &[Term]) -> Vec<Term> {
        [&self.given, after].concat()
    }

    fn set(&self, head: Vec<Term>, body: Vec<Literal>) -> Derived {
        Derived::new(Form::Set, [self.base.with(head, body)])
    }

    fn fresh(&mut self, name: &str) -> Term {
        Term::Var(self.base.fresh(name))
    }

    /// An atom of the rivals for a block's key, over new variables.
    fn any_rival(&mut self, Block { atom, key }: &Block) -> Atom {
        let term = |(column, term): (usize, &Term)| {
            if key.contains(&column) { term.clone() } else { self.fresh(&format!("Other{}", column + 1)) }
        };
        Atom::new(atom.predicate(), View::Open, atom.arguments.iter().enumerate().map(term).collect())
    }
}

impl<'a> Lowering<'a> {
    fn shape(&self, id: PredicateId, total: Option<&Total>) -> Shape<'a> {
        let rewriting @ Rewriting { rule, .. } = &self.analysis.rewritings[&id];
        let mut given = rule.head.single().map(|head| head.arguments.clone()).unwrap_or_default();
        let mut tuple = given.split_off(total.map_or(given.len(), |total| self.datalog.program[total.groups].arity()));
        tuple.truncate(if total.is_some_and(|total| total.function == Function::Sum) { usize::MAX } else { 1 });
        let (blocks, body) = (rewriting.root.iter().chain(&rewriting.switches), self.exact(&rule.body));
        let in_blocks: Bound =
            blocks.flat_map(|block| block.atom.vars()).chain(given.iter().filter_map(Term::var)).collect();
        let weight = tuple.first().and_then(Term::var).filter(|var| !in_blocks.contains(var));
        let is_late = |literal: &Literal| weight.is_some_and(|var| literal.free_vars().contains(&var));
        let (mut late, mut early): (Vec<_>, Vec<_>) = body.into_iter().partition(is_late);
        let needed: Bound = late.iter().flat_map(Literal::free_vars).filter(|&var| Some(var) != weight).collect();
        if !late.iter().all(|literal| matches!(literal, Literal::Compare(..)))
            || !needed.is_subset(&closure(&early, in_blocks.clone()))
        {
            early.append(&mut late);
        }
        let inputs = tuple
            .iter()
            .filter_map(Term::var)
            .chain(late.iter().flat_map(Literal::free_vars))
            .filter(|&var| late.is_empty() || Some(var) != weight);
        let mut base = Definition::of(&self.datalog.program, rule, Vec::new(), Vec::new());
        let (columns, flag) = (terms(inputs.chain(in_blocks).sorted().dedup()), Term::Var(base.fresh("Rival")));
        Shape { id, rewriting, base, given, tuple, early, late, columns, flag }
    }

    /// The matches in which some row has a rival, by the first block in which one does.
    fn open_matches(&mut self, shape: &Shape) -> Relation {
        self.helper_once(shape.id, "matches", |this| {
            let variant = |first: usize| {
                let view = |at: usize| [View::Sure, View::Open, View::Possible][(at.cmp(&first) as isize + 1) as usize];
                let blocks = shape.blocks().enumerate().map(|(at, block)| block.atom.viewed(view(at)).into());
                let flag = i64::from(first == 0 && shape.rewriting.root.is_some()).into();
                shape.base.with([&shape.columns[..], &[flag]].concat(), blocks.chain(shape.early.clone()).collect())
            };
            let definitions = (0..shape.blocks().count()).map(variant).collect_vec();
            let kept: Bound = shape.columns.iter().filter_map(Term::var).collect();
            let known = this.datalog.program.determined(shape.early.iter().filter_map(Literal::atom), kept);
            let is_set = shape.early.iter().all(|literal| literal.free_vars().is_subset(&known));
            Derived::new(if is_set { Form::Disjoint } else { Form::Set }, definitions)
        })
    }

    fn firm_matches(&mut self, shape: &mut Shape) -> Relation {
        let mut firm = self.open_matches(shape);
        for switch in &shape.rewriting.switches {
            let (name, rival) =
                (self.datalog.program[switch.atom.predicate()].name().to_owned(), shape.any_rival(switch));
            let (matches, key) = (shape.matches(firm, &shape.flag), shape.named(&switch.key_terms()));
            let rows = self.helper_once(shape.id, &format!("rows of {name}"), |_| {
                shape.set(shape.named(&switch.atom.arguments), vec![matches.clone()])
            });
            let failing = self.helper_once(shape.id, &format!("failing {name}"), |_| {
                let passing = rows.over(shape.named(&switch.atom.arguments));
                shape.set(
                    key.clone(),
                    vec![passing.into(), rival.clone().into(), rows.over(shape.named(&rival.arguments)).negated()],
                )
            });
            let head = matches.atom().map(|atom| atom.arguments.clone()).unwrap_or_default();
            firm = self.helper_once(shape.id, &format!("firm for {name}"), |_| {
                shape.set(head, vec![matches, failing.over(key).negated()])
            });
        }
        firm
    }

    pub(super) fn rewritten_rows(&mut self, id: PredicateId, view: View) -> Derived {
        let mut shape = self.shape(id, None);
        let mut derived = if view == View::True {
            let firm = self.firm_matches(&mut shape);
            shape.set(shape.given.clone(), vec![shape.matches(firm, &shape.flag)])
        } else {
            let not_true = Atom::new(id, View::True, shape.given.clone()).negated();
            shape.set(shape.given.clone(), vec![shape.matches(self.open_matches(&shape), &shape.flag), not_true])
        };
        if view == View::True {
            derived.definitions.push(self.copy(id, View::Sure, None));
            self.show_rewriting(id, &derived, "true ");
        }
        derived
    }

    /// Whether no tuple can come both from a sure match and from another.
    fn keeps_tuples_apart(&self, shape: &Shape, total: &Total) -> bool {
        let atoms = shape.blocks().map(|block| &block.atom).chain(shape.early.iter().filter_map(Literal::atom));
        let known =
            self.datalog.program.determined(atoms, shape.named(&shape.tuple).iter().filter_map(Term::var).collect());
        total.function != Function::Sum
            || shape.blocks().flat_map(|block| block.atom.vars()).all(|var| known.contains(&var))
    }

    /// The fold of the sure tuples straight from their rows, where no list of them is needed.
    pub(super) fn rewritten_sure_fold(&self, total: &Total) -> Option<Definition> {
        let mut shape =
            (self.methods[total.tuples] == Method::Rewritten).then(|| self.shape(total.tuples, Some(total)))?;
        let (sure, groups) = (shape.fresh("Sure"), Atom::new(total.groups, View::Exact, shape.given.clone()));
        let definite = shape
            .early
            .iter()
            .chain(&shape.late)
            .filter(|it| it.atom().is_none_or(|atom| !atom.is_same(&groups)))
            .cloned();
        let body = shape.blocks().map(|block| block.atom.viewed(View::Sure).into()).chain(definite).collect();
        let fold = aggregate(&sure, total.function, &shape.given, vec![(shape.tuple.clone(), body)]);
        self.keeps_tuples_apart(&shape, total).then(|| shape.base.with(shape.named(&[sure]), vec![groups.into(), fold]))
    }

    /// Two parts for each group: the tuples whose root has no rival, and the ends of the keys that have.
    pub(super) fn rewritten_parts(&mut self, total: &Total) -> Derived {
        let (mut shape, function) = (self.shape(total.tuples, Some(total)), total.function);
        let (all, firm) = (self.open_matches(&shape), self.firm_matches(&mut shape));
        let sources = if function == Function::Min { [all, firm] } else { [firm, all] };
        let (groups, ends) = (
            Literal::from(Atom::new(total.groups, View::Exact, shape.given.clone())),
            ["Low", "High"].map(|name| shape.fresh(name)),
        );
        let mut definitions = Vec::new();
        if !shape.rewriting.switches.is_empty() {
            let not_sure = (!self.keeps_tuples_apart(&shape, total))
                .then(|| Atom::new(total.tuples, View::Sure, shape.named(&shape.tuple)).negated());
            let body = |source| {
                [shape.matches(source, &0.into())]
                    .into_iter()
                    .chain(shape.late.clone())
                    .chain(not_sure.clone())
                    .collect()
            };
            let folds = [0, 1].map(|end| {
                aggregate(&ends[end], function, &shape.given, vec![(shape.tuple.clone(), body(sources[end]))])
            });
            definitions.push(shape.base.with(
                shape.named(&[&[0.into()], &ends[..]].concat()),
                [std::slice::from_ref(&groups), &folds[..]].concat(),
            ));
            self.check_weights(&shape, all, function);
        }
        if let Some(root) = &shape.rewriting.root {
            let (value, key) = (shape.fresh("Value"), root.key_terms());
            let folds = [(0, Function::Least), (1, Function::Greatest)].map(|(end, best)| {
                let rows = self.row_folds(&mut shape, root, function, (all, sources[end]), &value);
                let row = shape.named(&[&key[..], std::slice::from_ref(&value)].concat());
                let form = Form::Best(row.len() - 1, best);
                let blocks = self.helper_once(
                    shape.id,
                    if end == 0 { "least of each key" } else { "greatest of each key" },
                    |_| Derived { form, ..rows },
                );
                aggregate(
                    &ends[end],
                    function,
                    &shape.given,
                    vec![([std::slice::from_ref(&value), &key].concat(), vec![blocks.over(row).into()])],
                )
            });
            definitions.push(
                shape.base.with(shape.named(&[&[1.into()], &ends[..]].concat()), [&[groups], &folds[..]].concat()),
            );
        }
        let derived = Derived::new(Form::Set, definitions);
        self.show_rewriting(shape.id, &derived, "parts of ");
        derived
    }

    /// For each key of the root that has a match and a rival, what each of its rows comes to among the `source` matches.
    fn row_folds(
        &mut self,
        shape: &mut Shape,
        root: &Block,
        function: Function,
        (all, source): (Relation, Relation),
        value: &Term,
    ) -> Derived {
        let (rival, word) = (shape.any_rival(root), if source == all { "any" } else { "firm" });
        let (row, key) = (shape.named(&root.atom.arguments), shape.named(&root.key_terms()));
        let [any, own] = [all, source].map(|matches| shape.matches(matches, &1.into()));
        let (own, with) = ([vec![own], shape.late.clone()].concat(), |value: Term| [key.clone(), vec![value]].concat());
        let atoms = shape.early.iter().filter_map(Literal::atom);
        let known = self.datalog.program.determined(atoms, row.iter().filter_map(Term::var).collect());
        let inputs = shape.tuple.iter().filter_map(Term::var).chain(shape.late.iter().flat_map(Literal::free_vars));
        let has_one_tuple =
            inputs.filter(|&var| shape.columns.contains(&Term::Var(var))).all(|var| known.contains(&var));
        let matched =
            self.helper_once(shape.id, &format!("rows with {word} match"), |_| shape.set(row.clone(), own.clone()));
        let folded = match has_one_tuple {
            true => shape.base.with(with(shape.tuple[0].clone()), own),
            false => {
                let fold = aggregate(value, function, &row, vec![(shape.tuple.clone(), own)]);
                shape.base.with(with(value.clone()), vec![matched.over(row).into(), fold])
            }
        };
        let unmatched = vec![any, rival.clone().into(), matched.over(shape.named(&rival.arguments)).negated()];
        Derived::new(Form::Set, [folded, shape.base.with(with(Term::Const(function.of_nothing())), unmatched)])
    }

    /// One world passes every switch, but with a negative weight that world need not have the greatest sum.
    fn check_weights(&mut self, shape: &Shape, matches: Relation, function: Function) {
        let weight = &shape.tuple[0];
        if function == Function::Sum && *weight != Term::from(1) {
            let body = [
                shape.matches(matches, &shape.flag),
                Literal::compare(weight.clone(), Comparison::Less, Term::from(0)),
            ];
            let rows =
                self.helper_once(shape.id, "negative", |_| shape.set(Vec::new(), [&body[..], &shape.late].concat()));
            self.datalog.checks.push(Check {
                rows,
                origin: shape.base.origin.clone().unwrap_or_default(),
                sought: Sought::NegativeWeight,
            });
        }
    }

    fn show_rewriting(&mut self, id: PredicateId, result: &Derived, word: &str) {
        let program = &self.datalog.program;
        let helpers =
            self.helpers.range((id, String::new())..(id + 1, String::new())).map(|(_, relation)| relation).sorted();
        let named = helpers
            .filter_map(|relation| Some((program.relation_name(*relation), self.datalog.relations.get(relation)?)));
        let rules = named.chain([(format!("{word}{}", program[id].name()), result)]).flat_map(|(name, derived)| {
            derived.definitions.iter().map(move |Definition { head, body, variables, .. }| {
                let printer = Printer::new(program, variables);
                format!(
                    "{} :- {}.",
                    tertium_plan::atom_text(&name, head.iter().map(|term| printer.term(term)), ", "),
                    printer.body(body)
                )
            })
        });
        let shown = (format!("rewriting of {}", program[id].name()), rules.collect());
        self.datalog.rewritings.push(shown);
    }
}
