//! Plans one body: greedily, taking the cheapest literal that can run.

use itertools::Itertools;
use tertium_plan::{Binary, Comparison, Value};

use super::order::{Rank, Sizes, fan_out};
use super::*;
use crate::lower::Definition;

struct Planner<'a> {
    nodes: Vec<Node>,
    sizes: &'a Sizes<'a>,
    stratum: &'a [Relation],
    variables: &'a [Variable],
}

/// A literal that has not run yet.
struct Waiting<'a> {
    literal: &'a Literal,
    free: Bound,
    /// Breaks ties.
    name: (Option<Relation>, Vec<&'a str>),
}

pub fn plan(definition: &Definition, sizes: &Sizes, stratum: &[Relation]) -> Expression {
    let mut planner = Planner { nodes: Vec::new(), sizes, stratum, variables: &definition.variables };
    let wanted = definition.head.iter().filter_map(Term::var).collect();
    planner.body(None, &definition.body, &wanted);
    Expression { nodes: planner.nodes }
}

impl<'a> Planner<'a> {
    fn add(&mut self, operation: Operation, columns: Vec<Var>, rows: f64) -> NodeId {
        let inputs = operation.inputs().into_iter().map(|input| &self.nodes[input]).collect_vec();
        let (is_set, grows) = match &operation {
            Operation::Distinct(_) | Operation::Aggregate(..) => (true, false),
            Operation::Project(_) => (false, false),
            Operation::Union(_) => (false, true),
            Operation::Join(..) => (
                inputs.iter().all(|input| input.is_set),
                inputs.iter().all(|input| input.columns.len() < columns.len() || !input.is_set),
            ),
            other => (inputs.iter().all(|input| input.is_set), matches!(other, Operation::Interval(..))),
        };
        let is_recursive = matches!(&operation, Operation::Scan(atom) if self.is_recursive(atom));
        let can_grow = grows || inputs.iter().any(|input| input.can_grow);
        let changes = is_recursive || inputs.iter().any(|input| input.changes);
        self.nodes.push(Node { operation, columns, rows: rows.clamp(1.0, 1e18), is_set, can_grow, changes });
        self.nodes.len() - 1
    }

    fn is_recursive(&self, atom: &Atom) -> bool {
        self.stratum.binary_search(&atom.relation).is_ok()
    }

    /// An operation on one input, which keeps its columns and may add one.
    fn then(&mut self, input: NodeId, operation: Operation, added: Option<Var>, factor: f64) -> NodeId {
        let columns = self.nodes[input].columns.iter().copied().chain(added).collect();
        self.add(operation, columns, self.nodes[input].rows * factor)
    }

    fn or_unit(&mut self, current: Option<NodeId>) -> NodeId {
        current.unwrap_or_else(|| self.add(Operation::Unit, Vec::new(), 1.0))
    }

    fn bound(&self, current: Option<NodeId>) -> Bound {
        current.iter().flat_map(|&node| &self.nodes[node].columns).copied().collect()
    }

    fn project(&mut self, input: NodeId, is_kept: impl Fn(&Var) -> bool) -> NodeId {
        let columns = self.nodes[input].columns.iter().copied().filter(is_kept).collect_vec();
        let rows = if columns.is_empty() { 1.0 } else { self.nodes[input].rows };
        if columns.len() == self.nodes[input].columns.len() {
            input
        } else {
            self.add(Operation::Project(input), columns, rows)
        }
    }

    fn distinct(&mut self, input: NodeId) -> NodeId {
        if self.nodes[input].is_set { input } else { self.then(input, Operation::Distinct(input), None, 1.0) }
    }

    /// The different values that the rows so far give to some variables. Nothing, if they bind none.
    fn context(&mut self, current: Option<NodeId>, vars: &Bound) -> Option<NodeId> {
        let current = current.filter(|_| !self.bound(current).is_disjoint(vars))?;
        let projected = self.project(current, |var| vars.contains(var));
        Some(self.distinct(projected))
    }

    fn join(&mut self, current: Option<NodeId>, other: NodeId) -> NodeId {
        let Some(current) = current else { return other };
        let [first, second] = [current, other].map(|node| &self.nodes[node]);
        let added = second.columns.iter().filter(|var| !first.columns.contains(var)).copied().collect_vec();
        let rows = first.rows * fan_out(second.rows, added.len() as f64 / second.columns.len().max(1) as f64);
        // The left side streams past an index of the right, which must be small and must not change.
        let (left, right) = if (second.changes, second.rows) > (first.changes, first.rows) {
            (other, current)
        } else {
            (current, other)
        };
        self.add(Operation::Join(left, right), [first.columns.clone(), added].concat(), rows)
    }

    /// Runs a body on the rows so far, and keeps the `wanted` variables.
    fn body(&mut self, mut current: Option<NodeId>, body: &'a [Literal], wanted: &Bound) -> NodeId {
        let wait = |literal: &'a Literal| {
            let names = literal.atom().into_iter().flat_map(Atom::vars).map(|var| self.variables[var].name.as_str());
            Waiting {
                literal,
                free: literal.free_vars(),
                name: (literal.atom().map(|atom| atom.relation), names.collect()),
            }
        };
        let mut waiting = body.iter().map(wait).collect_vec();
        let mut uses = waiting.iter().flat_map(|one| &one.free).chain(wanted).copied().counts();
        while !waiting.is_empty() {
            let bound = self.bound(current);
            let ranked = waiting
                .iter()
                .enumerate()
                .filter_map(|(at, one)| Some((self.rank(one, &bound, current.is_none())?, &one.name, at)));
            let best = ranked.min_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)).then(a.1.cmp(b.1)));
            let next = waiting.remove(best.expect("a safe body always has a literal that can run").2);
            for &var in &next.free {
                uses.entry(var).and_modify(|count| *count -= 1);
            }
            let is_live = |var: &Var| uses.get(var).is_some_and(|&count| count > 0);
            let joins_left =
                waiting.iter().filter(|one| matches!(one.literal, Literal::Atom(_) | Literal::Or(_))).count();
            let ran = match next.literal {
                Literal::Atom(atom) => self.scan(current, atom, |var| is_live(var) || bound.contains(var), joins_left),
                literal => self.run(current, literal, &next.free, &bound),
            };
            let projected = self.project(ran, is_live);
            // Repeats would multiply at each further join, and one more is not worth a `distinct`.
            let has_few_columns = 2 * self.nodes[projected].columns.len() <= self.nodes[ran].columns.len();
            let repeats_matter = joins_left >= 2
                || has_few_columns && waiting.iter().any(|one| !matches!(one.literal, Literal::Compare(..)));
            current = Some(if repeats_matter { self.distinct(projected) } else { projected });
        }
        let last = self.or_unit(current);
        self.project(last, |var| wanted.contains(var))
    }

    fn rank(&self, Waiting { literal, free, .. }: &Waiting, bound: &Bound, is_first: bool) -> Option<(Rank, f64)> {
        let unbound = free.difference(bound).count();
        let is_plain = |sides: [&Expr; 2]| sides.iter().all(|side| side.term().is_some());
        let rank = match literal {
            Literal::Atom(atom) if is_first && self.is_recursive(atom) => Rank::Lead,
            Literal::Atom(_) if unbound == 0 && !is_first => Rank::Lookup,
            Literal::Atom(_) => {
                if is_first || unbound < free.len() {
                    Rank::Join
                } else {
                    Rank::Product
                }
            }
            _ => match (literal, can_run(literal, bound)?) {
                (_, _) if is_first && free.is_empty() => Rank::Product,
                (Literal::Compare(left, _, right), _) if is_plain([left, right]) => Rank::Filter,
                (Literal::Compare(left, _, right), Step::Assign(var, _))
                    if ![left, right].contains(&&Expr::var(var)) =>
                {
                    Rank::Inversion
                }
                (_, Step::Guess(..)) => Rank::Inversion,
                (Literal::Compare(..), _) => Rank::Arithmetic,
                (Literal::Interval(..), step) => {
                    if matches!(step, Step::Test) {
                        Rank::Arithmetic
                    } else {
                        Rank::Product
                    }
                }
                (Literal::Not(scope), _) => {
                    if scope.body.len() == 1 && literal.negated_atom().is_some() {
                        Rank::Lookup
                    } else {
                        Rank::Negation
                    }
                }
                (Literal::Aggregate(_), _) => Rank::Aggregate,
                _ if unbound == 0 => Rank::Negation,
                _ => {
                    if is_first || unbound < free.len() {
                        Rank::Join
                    } else {
                        Rank::Product
                    }
                }
            },
        };
        let cost = match literal {
            Literal::Atom(_) | Literal::Or(_) if unbound > 0 => {
                fan_out(self.sizes.literal(literal), unbound as f64 / free.len() as f64)
            }
            // A test goes before an assignment of the same rank, and a negated atom after a plain one.
            _ => (unbound + literal.scopes().len()) as f64,
        };
        Some((rank, cost))
    }

    fn scan(
        &mut self,
        current: Option<NodeId>,
        atom: &Atom,
        is_kept: impl Fn(&Var) -> bool,
        joins_left: usize,
    ) -> NodeId {
        let mut scan = self.add(Operation::Scan(atom.clone()), atom.vars().unique().collect(), self.sizes.atom(atom));
        if current.is_some() {
            let (before, projected) = (self.nodes[scan].columns.len(), self.project(scan, is_kept));
            let repeats_matter = joins_left > 0 || 2 * self.nodes[projected].columns.len() <= before;
            scan = if repeats_matter { self.distinct(projected) } else { projected };
        }
        self.join(current, scan)
    }

    fn run(&mut self, current: Option<NodeId>, literal: &'a Literal, free: &Bound, bound: &Bound) -> NodeId {
        match literal {
            Literal::Or(branches) => {
                let context = self.context_for(current, branches, free);
                let parts = branches.iter().map(|branch| self.body(context, &branch.body, free)).collect_vec();
                let rows = parts.iter().map(|&part| self.nodes[part].rows).sum();
                let union = self.add(Operation::Union(parts), free.iter().copied().collect(), rows);
                let union = self.distinct(union);
                self.join(current, union)
            }
            Literal::Not(scope) => {
                let left = self.or_unit(current);
                let context = self.context_for(current, std::slice::from_ref(scope), free);
                let right = self.body(context, &scope.body, free);
                let right = self.distinct(right);
                self.then(left, Operation::Difference(left, right), None, 0.7)
            }
            Literal::Aggregate(aggregate) => {
                let group = aggregate.group();
                let groups = self.context(current, &group);
                let mut elements = Vec::new();
                for (tuple, scope) in &aggregate.elements {
                    let wanted = tuple.iter().filter_map(Term::var).chain(group.iter().copied()).collect();
                    elements.push((tuple.clone(), self.body(groups, &scope.body, &wanted)));
                }
                let groups = self.or_unit(groups);
                let results = self.then(
                    groups,
                    Operation::Aggregate(aggregate.function, groups, elements),
                    Some(aggregate.result),
                    1.0,
                );
                self.join(current, results)
            }
            _ => {
                let input = self.or_unit(current);
                self.compute(input, literal, bound)
            }
        }
    }

    /// The rows from which to start some scopes. Nothing, where they are better computed by themselves.
    fn context_for(&mut self, current: Option<NodeId>, scopes: &[Scope], free: &Bound) -> Option<NodeId> {
        let Node { rows, changes, .. } = self.nodes[current?];
        let is_atom = |scope: &Scope| matches!(scope.body[..], [Literal::Atom(_)]);
        let is_cheap = |scope: &Scope| is_atom(scope) || changes || self.sizes.body(&scope.body) <= 4.0 * rows;
        // Arithmetic must not see rows that the context would have kept from it.
        let can_fail = |scope: &Scope| {
            let computes = |(literal, _): &(&Literal, _)| matches!(literal, Literal::Compare(left, _, right) if left.term().and(right.term()).is_none());
            nested(&scope.body).iter().any(computes)
        };
        let stands_alone = |scope: &Scope| scope.binds_alone(free) && is_cheap(scope) && !can_fail(scope);
        if scopes.iter().all(stands_alone) { None } else { self.context(current, free) }
    }

    fn compute(&mut self, input: NodeId, literal: &Literal, bound: &Bound) -> NodeId {
        let select = |this: &mut Self, input, left: &Expr, comparison, right: &Expr| {
            this.then(input, Operation::Select(input, left.clone(), comparison, right.clone()), None, 0.7)
        };
        match (literal, can_run(literal, bound)) {
            (_, Some(Step::Assign(var, value))) => {
                self.then(input, Operation::Extend(input, var, value), Some(var), 1.0)
            }
            (Literal::Compare(left, comparison, right), Some(Step::Guess(var, value))) => {
                let guessed = self.then(input, Operation::Extend(input, var, value), Some(var), 1.0);
                select(self, guessed, left, *comparison, right)
            }
            (Literal::Compare(left, comparison, right), _) => select(self, input, left, *comparison, right),
            (Literal::Interval(var, low, high), Some(Step::Test)) => {
                // Adding zero makes a bound that is text undefined, as it is where the interval is listed.
                let number = |bound: &Expr| match bound.term() {
                    Some(Term::Const(Value::Int(_))) | None => bound.clone(),
                    Some(_) => Expr::Binary(Binary::Add, Box::new([bound.clone(), Term::Const(0.into()).into()])),
                };
                let above = select(self, input, &Expr::var(*var), Comparison::AtLeast, &number(low));
                select(self, above, &Expr::var(*var), Comparison::AtMost, &number(high))
            }
            (Literal::Interval(var, low, high), _) => {
                self.then(input, Operation::Interval(input, *var, low.clone(), high.clone()), Some(*var), 100.0)
            }
            _ => unreachable!("atoms and scopes are planned elsewhere"),
        }
    }
}
