//! Follows the compiler's lookups through a body, one match at a time, so that each dead end can be told.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_catalog::{Batch, Word};
use tertium_compiler::lookup::{Lookup, Next};
use tertium_compiler::program::{Aggregate, Atom, Literal, Term, Var};
use tertium_runtime::{Group, Prepared};

use super::{Reading, Rows};

/// An atom with no more rows than this is taken in its turn, which makes for the plainest dead ends.
const FEW_ROWS: usize = 16;

pub type Flow = ControlFlow<()>;

/// Hears of each match, and with the literal at fault, of each dead end.
type Visit<'v, 'r> = &'v mut dyn FnMut(&mut Match<'r>, Option<&'r Literal>) -> Flow;

/// By the address of a body, and which variables are bound.
pub(super) type Lookups = HashMap<(*const Literal, Vec<bool>), Rc<Stage>>;

/// A lookup, ready to run, with those that have followed each of its body's literals.
pub(super) struct Stage {
    lookup: Lookup,
    prepared: Option<Prepared>,
    after: Vec<OnceCell<Stage>>,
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

impl Rows<'_> {
    /// A literal that the values leave no way to run is passed over.
    /// It stops early where the work has stopped, which the caller must ask before it trusts the result.
    pub fn search<'r>(&self, body: &'r [Literal], at: &mut Match<'r>, reading: Reading, visit: Visit<'_, 'r>) -> Flow {
        let key = (body.as_ptr(), at.values.iter().map(Option::is_some).collect_vec());
        let first = |key: &(_, Vec<bool>)| {
            let bound = key.1.iter().positions(|&is_bound| is_bound).collect();
            Rc::new(self.stage(body, Lookup::first(body, bound, &|id| self.rules.depth(id))))
        };
        let stage = Rc::clone(self.lookups.borrow_mut().entry(key).or_insert_with_key(first));
        self.follow(body, &stage, at, reading, visit)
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
        self.search(body, &mut Match::new(values.to_vec()), reading, visit)
    }

    fn stage(&self, body: &[Literal], lookup: Lookup) -> Stage {
        let prepared = if let Next::Compute { transform, .. } = &lookup.next { Some(transform) } else { None };
        let prepared = prepared.map(|transform| Prepared::new(transform, &self.dictionary));
        Stage { lookup, prepared, after: body.iter().map(|_| OnceCell::new()).collect() }
    }

    fn follow<'r>(
        &self,
        body: &'r [Literal],
        stage: &Stage,
        at: &mut Match<'r>,
        reading: Reading,
        visit: Visit<'_, 'r>,
    ) -> Flow {
        let position = match &stage.lookup.next {
            _ if self.is_stopped() => return Flow::Break(()),
            Next::Done => return visit(at, None),
            Next::Atoms(choices) => self.narrowest(body, choices, &at.values, reading),
            Next::Compute { literal, .. } | Next::Scopes(literal) => *literal,
        };
        let after = || self.stage(body, stage.lookup.after(body, position, &|id| self.rules.depth(id)));
        let (literal, rest) = (&body[position], stage.after[position].get_or_init(after));
        if let Literal::Or(branches) = literal {
            return branches.iter().try_for_each(|branch| {
                self.search(&branch.body, at, reading, &mut |at, fault| match fault {
                    None => self.follow(body, rest, at, reading, visit),
                    Some(_) => visit(at, fault),
                })
            });
        }
        let mut has_passed = false;
        self.each_way(literal, stage, at, reading, &mut |at| {
            has_passed = true;
            at.taken.push(literal);
            let flow = self.follow(body, rest, at, reading, visit);
            at.taken.pop();
            flow
        })?;
        if has_passed { Flow::Continue(()) } else { visit(at, Some(literal)) }
    }

    /// The first atom that has few rows, or else the one with the fewest.
    fn narrowest(&self, body: &[Literal], choices: &[usize], values: &[Option<Word>], reading: Reading) -> usize {
        let mut best = (usize::MAX, choices[0]);
        for &choice in choices.iter().filter(|_| choices.len() > 1) {
            let count = body[choice].atom().and_then(|it| self.count(it.relation, &self.pattern(it, values), reading));
            match count {
                Some(..=FEW_ROWS) => return choice,
                Some(count) if count < best.0 => best = (count, choice),
                _ => {}
            }
        }
        best.1
    }

    /// Calls `next` for each way to pass one literal.
    fn each_way<'r>(
        &self,
        literal: &'r Literal,
        stage: &Stage,
        at: &mut Match<'r>,
        reading: Reading,
        next: &mut dyn FnMut(&mut Match<'r>) -> Flow,
    ) -> Flow {
        let mut flow = Flow::Continue(());
        match (literal, &stage.lookup.next, &stage.prepared) {
            (_, Next::Compute { inputs, output, .. }, Some(prepared)) => {
                let row = Batch::from_words(inputs.len(), 1, inputs.iter().filter_map(|&var| at.values[var]).collect());
                prepared.apply(&row, &self.dictionary, &mut |_, _| {}, &mut |made| {
                    flow = made.rows().try_for_each(|row| match *output {
                        Some(var) => with(at, var, row[0], next),
                        None => next(at),
                    });
                    flow.is_continue()
                });
            }
            (Literal::Atom(atom), ..) => {
                let unbound = atom.vars().filter(|&var| at.values[var].is_none()).collect_vec();
                for row in self.matching(atom.relation, &self.pattern(atom, &at.values), reading).rows() {
                    let flow = if self.unify(atom, row, &mut at.values) { next(at) } else { flow };
                    unbound.iter().for_each(|&var| at.values[var] = None);
                    flow?;
                }
            }
            (Literal::Aggregate(aggregate), ..) => {
                flow =
                    self.aggregate(aggregate, &at.values).map_or(flow, |word| with(at, aggregate.result, word, next));
            }
            (Literal::Not(scope), ..) => {
                let is_left = reading != Reading::Exact && !is_arithmetic(&scope.body);
                if is_left
                    || self.each_match(&scope.body, &at.values, Reading::Exact, |_| Flow::Break(())).is_continue()
                {
                    flow = next(at);
                }
            }
            _ => unreachable!("arithmetic is compiled, and `follow` takes the branches of an `or` itself"),
        }
        flow
    }

    pub fn word(&self, term: &Term, values: &[Option<Word>]) -> Option<Word> {
        match term {
            Term::Var(var) => values[*var],
            Term::Const(value) => Some(self.dictionary.word(value)),
        }
    }

    fn pattern(&self, atom: &Atom, values: &[Option<Word>]) -> Vec<Option<Word>> {
        atom.arguments.iter().map(|term| self.word(term, values)).collect()
    }

    /// Binds the atom's variables to the row. Where that fails, some may be left bound.
    pub fn unify(&self, atom: &Atom, row: &[Word], values: &mut [Option<Word>]) -> bool {
        atom.arguments.iter().zip(row).all(|(term, &word)| match term {
            Term::Var(var) => *values[*var].get_or_insert(word) == word,
            Term::Const(value) => self.dictionary.word(value) == word,
        })
    }

    pub fn aggregate(&self, Aggregate { function, elements, .. }: &Aggregate, values: &[Option<Word>]) -> Option<Word> {
        let (mut group, mut seen) = (Group::default(), HashSet::new());
        group.add_for_good(*function, &[self.dictionary.int(-1)], &self.dictionary);
        for (tuple, scope) in elements {
            let _ = self.each_match(&scope.body, values, Reading::Exact, |at| {
                let words = tuple.iter().filter_map(|term| self.word(term, &at.values));
                let row = [self.dictionary.int(tuple.len() as i64)].into_iter().chain(words).collect_vec();
                if seen.insert(row.clone()) {
                    group.add_for_good(*function, &row, &self.dictionary);
                }
                Flow::Continue(())
            });
        }
        Some(group.result(*function, &self.dictionary).ok()??[0])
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
