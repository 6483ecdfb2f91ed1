//! Finds the values for which a body holds, one literal at a time.

use std::ops::ControlFlow;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_catalog::Word;
use tertium_compiler::program::*;
use tertium_plan::{Function, Value};

use super::Rows;

pub type Flow = ControlFlow<()>;

/// Hears of each match, and with the literal at fault, of each dead end.
type Visit<'v, 'r> = &'v mut dyn FnMut(&mut Match<'r>, Option<&'r Literal>) -> Flow;

/// The order in which to take a body's literals, by the body's address and which variables are bound.
pub(super) type Orders = HashMap<(*const Literal, Vec<bool>), Rc<[(usize, Step)]>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    /// Of definite predicates only: `not` is decided here.
    Exact,
    /// An atom matches any row within reach, and `not` is left to the caller.
    Possible,
    /// As `Possible`, and the rows given to [`Rows::raise`] match too.
    Raised,
}

#[derive(Clone)]
pub struct Match<'r> {
    pub values: Vec<Option<Word>>,
    /// The literals passed so far, with those of a branch in place of each `or`.
    pub taken: Vec<&'r Literal>,
}

impl Match<'_> {
    pub fn new(values: Vec<Option<Word>>) -> Self {
        Match { values, taken: Vec::new() }
    }
}

impl Rows {
    /// Stops early where the work is halted, so the caller must look at the monitor before it trusts the result.
    pub fn join<'r>(&self, body: &'r [Literal], at: &mut Match<'r>, reading: Reading, visit: Visit<'_, 'r>) -> Flow {
        let key = (body.as_ptr(), at.values.iter().map(Option::is_some).collect_vec());
        let order = Rc::clone(self.orders.borrow_mut().entry(key).or_insert_with_key(|key| self.order(body, &key.1)));
        self.follow(body, &order, at, reading, visit)
    }

    /// Shows `visit` each match of a body, given some values.
    pub fn each_match<'r>(
        &self,
        body: &'r [Literal],
        values: &[Option<Word>],
        reading: Reading,
        mut visit: impl FnMut(&Match<'r>) -> Flow,
    ) -> Flow {
        let visit: Visit = &mut |at, fault| if fault.is_none() { visit(at) } else { Flow::Continue(()) };
        self.join(body, &mut Match::new(values.to_vec()), reading, visit)
    }

    /// Tests come first, and stored rows before derived ones, so that a dead end is as definite as can be.
    fn order(&self, body: &[Literal], is_bound: &[bool]) -> Rc<[(usize, Step)]> {
        let mut bound: Bound = is_bound.iter().positions(|&is_bound| is_bound).collect();
        let (mut left, mut order) = ((0..body.len()).collect_vec(), Vec::new());
        while !left.is_empty() {
            let cost = |literal: &Literal, step: &Step| match (literal.atom(), step) {
                (None, Step::Generate) => (if matches!(literal, Literal::Aggregate(_)) { 2 } else { 4 }, false),
                (None, _) => (0, false),
                (Some(atom), _) => {
                    let has_key = atom.vars().any(|var| bound.contains(&var));
                    let rank = if matches!(step, Step::Test) { 1 } else { 5 - 2 * usize::from(has_key) };
                    (rank, !self.rules.is_stored(atom.predicate()))
                }
            };
            let ready = left.iter().enumerate().filter_map(|(at, &index)| Some((at, can_run(&body[index], &bound)?)));
            let best = ready.min_by_key(|(at, step)| cost(&body[left[*at]], step));
            let (at, step) = best.expect("a safe body always has a literal that can run");
            bound.extend(body[left[at]].free_vars());
            order.push((left.remove(at), step));
        }
        order.into()
    }

    fn follow<'r>(
        &self,
        body: &'r [Literal],
        order: &[(usize, Step)],
        at: &mut Match<'r>,
        reading: Reading,
        visit: Visit<'_, 'r>,
    ) -> Flow {
        if self.monitor.is_halted() {
            return Flow::Break(());
        }
        let Some(((index, step), rest)) = order.split_first() else { return visit(at, None) };
        let literal = &body[*index];
        if let Literal::Or(branches) = literal {
            return branches.iter().try_for_each(|branch| {
                self.join(&branch.body, at, reading, &mut |at, fault| match fault {
                    None => self.follow(body, rest, at, reading, visit),
                    Some(_) => visit(at, fault),
                })
            });
        }
        let mut has_passed = false;
        self.each_way(literal, step, at, reading, &mut |at| {
            has_passed = true;
            at.taken.push(literal);
            let flow = self.follow(body, rest, at, reading, visit);
            at.taken.pop();
            flow
        })?;
        if has_passed { Flow::Continue(()) } else { visit(at, Some(literal)) }
    }

    /// Calls `next` for each way to pass one literal.
    fn each_way<'r>(
        &self,
        literal: &'r Literal,
        step: &Step,
        at: &mut Match<'r>,
        reading: Reading,
        next: &mut dyn FnMut(&mut Match<'r>) -> Flow,
    ) -> Flow {
        let pass = Flow::Continue(());
        match (literal, step) {
            (_, Step::Assign(var, expr) | Step::Guess(var, expr)) => {
                let Some(value) = self.evaluate(expr, &at.values) else { return pass };
                with(at, *var, self.symbols.word(&value), &mut |at| {
                    self.each_way(literal, &Step::Test, at, reading, next)
                })
            }
            (Literal::Atom(atom), _) => {
                let pattern = self.pattern(atom, &at.values);
                let unbound = atom.vars().filter(|&var| at.values[var].is_none()).collect_vec();
                self.matching(atom.relation, &pattern, reading).rows().try_for_each(|row| {
                    let flow = if self.unify(atom, row, &mut at.values) { next(at) } else { pass };
                    unbound.iter().for_each(|&var| at.values[var] = None);
                    flow
                })
            }
            (Literal::Compare(left, comparison, right), _) => {
                let sides = self.evaluate(left, &at.values).zip(self.evaluate(right, &at.values));
                if sides.is_some_and(|(left, right)| comparison.accepts(left.cmp(&right))) { next(at) } else { pass }
            }
            (Literal::Interval(var, low, high), _) => {
                let ends = [low, high].map(|end| self.evaluate(end, &at.values));
                let [Some(Value::Int(low)), Some(Value::Int(high))] = ends else { return pass };
                match at.values[*var].map(|word| self.symbols.value(word)) {
                    None => (low..=high).try_for_each(|number| with(at, *var, self.symbols.int(number), next)),
                    Some(Value::Int(number)) if (low..=high).contains(&number) => next(at),
                    Some(_) => pass,
                }
            }
            (Literal::Aggregate(aggregate), _) => match self.aggregate(aggregate, &at.values) {
                Some(value) => with(at, aggregate.result, self.symbols.word(&value), next),
                None => pass,
            },
            (Literal::Not(scope), _) => {
                let is_left = reading != Reading::Exact && !is_arithmetic(&scope.body);
                let matches = || self.each_match(&scope.body, &at.values, Reading::Exact, |_| Flow::Break(()));
                if is_left || matches().is_continue() { next(at) } else { pass }
            }
            (Literal::Or(_), _) => unreachable!("`follow` takes the branches itself"),
        }
    }

    pub fn word(&self, term: &Term, values: &[Option<Word>]) -> Option<Word> {
        match term {
            Term::Var(var) => values[*var],
            Term::Const(value) => Some(self.symbols.word(value)),
        }
    }

    pub fn pattern(&self, atom: &Atom, values: &[Option<Word>]) -> Vec<Option<Word>> {
        atom.arguments.iter().map(|term| self.word(term, values)).collect()
    }

    /// Binds the atom's variables to the row. Where that fails, some may be left bound.
    pub fn unify(&self, atom: &Atom, row: &[Word], values: &mut [Option<Word>]) -> bool {
        atom.arguments.iter().zip(row).all(|(term, &word)| match term {
            Term::Var(var) => *values[*var].get_or_insert(word) == word,
            Term::Const(value) => self.symbols.word(value) == word,
        })
    }

    fn evaluate(&self, expr: &Expr, values: &[Option<Word>]) -> Option<Value> {
        expr.evaluate(&|var| self.symbols.value(values[var].expect("the order binds a variable before its use"))).ok()
    }

    pub fn aggregate(&self, aggregate: &Aggregate, values: &[Option<Word>]) -> Option<Value> {
        let mut tuples = HashSet::new();
        for (tuple, scope) in &aggregate.elements {
            let _ = self.each_match(&scope.body, values, Reading::Exact, |at| {
                tuples.insert(tuple.iter().filter_map(|term| self.word(term, &at.values)).collect_vec());
                Flow::Continue(())
            });
        }
        let weights = tuples.iter().filter_map(|tuple| Some(self.symbols.value(*tuple.first()?)));
        let number = |weight| if let Value::Int(number) = weight { i128::from(number) } else { 0 };
        match aggregate.function {
            Function::Sum => weights.map(number).sum::<i128>().try_into().ok().map(Value::Int),
            Function::Min => Some(weights.min().unwrap_or(Value::Sup)),
            Function::Max => Some(weights.max().unwrap_or(Value::Inf)),
            _ => Some(Value::Int(tuples.len() as i64)),
        }
    }
}

/// Whether a body is comparisons and no more.
pub fn is_arithmetic(body: &[Literal]) -> bool {
    body.iter().all(|literal| matches!(literal, Literal::Compare(..) | Literal::Interval(..)))
}

/// Calls `next` with the variable bound to the word, unless it is bound to another.
fn with<'r>(at: &mut Match<'r>, var: Var, word: Word, next: &mut dyn FnMut(&mut Match<'r>) -> Flow) -> Flow {
    let before = at.values[var];
    let flow = if *at.values[var].get_or_insert(word) == word { next(at) } else { Flow::Continue(()) };
    at.values[var] = before;
    flow
}
