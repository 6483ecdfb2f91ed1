//! A plan's filters, arithmetic and projections, with constants turned into words.

use std::cell::RefCell;

use tertium_catalog::{BATCH_ROWS, Batch, Dictionary, View, Word};
use tertium_plan::Number;
use tertium_plan::{
    Binary, Builtin, Comparison, Kind, MOST_INTERVAL_VALUES, NoValue, Scratch, Slot, Step, Token, Transform, Unary,
    Value,
};

use crate::compute::columns::Memos;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Column(usize),
    Constant(Word),
}

impl Operand {
    pub fn new(slot: &Slot, dictionary: &Dictionary) -> Self {
        match slot {
            Slot::Column(column) => Operand::Column(*column),
            Slot::Constant(value) => Operand::Constant(dictionary.word(value)),
        }
    }

    #[inline]
    pub fn read(self, column: impl Fn(usize) -> Word) -> Word {
        match self {
            Operand::Column(index) => column(index),
            Operand::Constant(word) => word,
        }
    }
}

#[inline]
pub fn passes(left: Word, comparison: Comparison, right: Word, dictionary: &Dictionary) -> bool {
    dictionary.holds(left, comparison, right)
}

pub(super) enum Code {
    Push(Operand),
    Unary(Unary),
    Binary(Binary),
    Call(Builtin, usize),
}

pub(super) enum Action {
    Filter(Operand, Comparison, Operand),
    Compute(Vec<Code>),
    /// With the value that lets every row pass.
    Bound(Vec<Code>, Value),
    Fault(Vec<Code>),
    Interval(Operand, Operand),
    Split(Operand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Arithmetic(NoValue),
    IntervalTooLarge,
}

pub struct Prepared {
    pub(super) actions: Vec<Action>,
    pub(super) output: Vec<Operand>,
    pub(super) memos: RefCell<Memos>,
    scratch: RefCell<Scratch>,
}

/// One row on its way through the steps.
struct Machine<'a> {
    dictionary: &'a Dictionary,
    row: &'a [Word],
    /// The columns that the steps have added. They get words only if they reach the output.
    added: Vec<Value>,
    integers: Vec<i64>,
    values: Vec<Value>,
    scratch: &'a RefCell<Scratch>,
    /// How many values the intervals have given.
    listed: usize,
}

impl Prepared {
    pub fn new(transform: &Transform, dictionary: &Dictionary) -> Self {
        let operand = |slot: &Slot| Operand::new(slot, dictionary);
        let code = |token: &Token| match token {
            Token::Push(slot) => Code::Push(operand(slot)),
            Token::Unary(operator) => Code::Unary(*operator),
            Token::Binary(operator) => Code::Binary(*operator),
            Token::Call(function, arguments) => Code::Call(*function, *arguments),
        };
        let actions = transform.steps.iter().map(|step| match step {
            Step::Filter(left, comparison, right) => Action::Filter(operand(left), *comparison, operand(right)),
            Step::Compute(tokens) => Action::Compute(tokens.iter().map(code).collect()),
            Step::Bound { value, is_upper } => {
                Action::Bound(value.iter().map(code).collect(), if *is_upper { Value::Sup } else { Value::Inf })
            }
            Step::Fault(tokens) => Action::Fault(tokens.iter().map(code).collect()),
            Step::Interval(low, high) => Action::Interval(operand(low), operand(high)),
            Step::Split(value) => Action::Split(operand(value)),
        });
        Prepared {
            actions: actions.collect(),
            output: transform.output.iter().map(operand).collect(),
            memos: RefCell::default(),
            scratch: RefCell::default(),
        }
    }

    /// Gives `take` the output rows, until it says to stop, and `fail` each failure with its row's change.
    pub fn apply(
        &self,
        rows: &Batch,
        dictionary: &Dictionary,
        fail: &mut dyn FnMut(Failure, isize),
        take: &mut dyn FnMut(Batch) -> bool,
    ) {
        let mut made = Batch::new(self.output.len());
        if let Some(all) = self.by_columns(rows, dictionary) {
            made = all;
        } else {
            let mut machine = self.machine(dictionary);
            for (at, row) in rows.rows().enumerate() {
                let (change, rounds) = (rows.change_of(at), rows.rounds_of(at));
                machine.row = row;
                machine.added.clear();
                let goes_on = machine.run(&self.actions, &mut |outcome| {
                    match outcome {
                        Ok(Some(done)) => made.change_from(self.output.iter().map(|&it| done.word(it)), change, rounds),
                        Ok(None) => return take(made.take()),
                        Err(failure) => fail(failure, change),
                    }
                    made.len() < BATCH_ROWS || take(made.take())
                });
                if !goes_on {
                    return;
                }
            }
        }
        if !made.is_empty() {
            take(made);
        }
    }

    fn machine<'a>(&'a self, dictionary: &'a Dictionary) -> Machine<'a> {
        let (added, integers, values) = Default::default();
        Machine { dictionary, row: &[], added, integers, values, scratch: &self.scratch, listed: 0 }
    }

    /// The value of an expression that reads only the row's own columns.
    pub(super) fn value(&self, code: &[Code], row: &[Word], dictionary: &Dictionary) -> Result<Value, NoValue> {
        Machine { row, ..self.machine(dictionary) }.evaluate(code)
    }
}

fn split(value: View) -> [Value; 2] {
    let parts = |number: Number| {
        let unit = 10_i128.checked_pow(number.scale)?;
        let fraction = Number { coefficient: number.coefficient % unit, ..number }.value().ok()?;
        Some([Value::Int((number.coefficient / unit).try_into().ok()?), fraction.into()])
    };
    value.number().and_then(parts).unwrap_or_else(|| [value.into(), Value::Int(0)])
}

impl Machine<'_> {
    #[inline(always)]
    fn added(&self, operand: Operand) -> Result<&Value, Word> {
        match operand {
            Operand::Column(column) if column >= self.row.len() => Ok(&self.added[column - self.row.len()]),
            _ => Err(operand.read(|column| self.row[column])),
        }
    }

    #[inline(always)]
    fn view(&self, operand: Operand) -> View<'_> {
        self.added(operand).map_or_else(|word| self.dictionary.view(word), Value::view)
    }

    #[inline(always)]
    fn word(&self, operand: Operand) -> Word {
        match self.added(operand) {
            Ok(&Value::Int(number)) => self.dictionary.int(number),
            Ok(value) => self.dictionary.word(value),
            Err(word) => word,
        }
    }

    #[inline(always)]
    fn integer(&self, operand: Operand) -> Option<i64> {
        match self.added(operand) {
            Ok(&Value::Int(number)) => Some(number),
            Ok(_) => None,
            Err(word) => self.dictionary.integer(word),
        }
    }

    /// Reports each way through the steps, or failure, until `report` says to stop. Returns whether it did not.
    /// Now and then it reports nothing, so that intervals whose values all fail a filter can be stopped.
    fn run(&mut self, actions: &[Action], report: &mut impl FnMut(Result<Option<&Self>, Failure>) -> bool) -> bool {
        for (position, action) in actions.iter().enumerate() {
            match action {
                &Action::Filter(left, comparison, right) => {
                    let holds = match (self.integer(left), self.integer(right)) {
                        (Some(left), Some(right)) => comparison.accepts(left.cmp(&right)),
                        _ => comparison.holds(self.view(left), self.view(right)),
                    };
                    if !holds {
                        return true;
                    }
                }
                Action::Compute(code) => match self.evaluate(code) {
                    Ok(value) => self.added.push(value),
                    Err(reason) => return report(Err(Failure::Arithmetic(reason))),
                },
                Action::Bound(code, open) => {
                    let bound = self.evaluate(code).ok().filter(|_| !self.reads_a_time(code));
                    self.added.push(bound.unwrap_or_else(|| open.clone()));
                }
                Action::Fault(code) => match self.evaluate(code) {
                    Err(reason) if reason.is_error() => self.added.push(Value::Int(reason as i64)),
                    _ => return true,
                },
                &Action::Split(value) => self.added.extend(split(self.view(value))),
                &Action::Interval(low, high) => {
                    let (Some(low), Some(high)) = (self.integer(low), self.integer(high)) else {
                        let has_gap = [low, high].iter().any(|&end| self.view(end) == View::Null);
                        return has_gap || report(Err(Failure::Arithmetic(NoValue::Undefined)));
                    };
                    if i128::from(high) - i128::from(low) >= MOST_INTERVAL_VALUES {
                        return report(Err(Failure::IntervalTooLarge));
                    }
                    let columns = self.added.len();
                    return (low..=high).all(|number| {
                        self.added.truncate(columns);
                        self.added.push(Value::Int(number));
                        self.listed += 1;
                        (!self.listed.is_multiple_of(1 << 16) || report(Ok(None)))
                            && self.run(&actions[position + 1..], report)
                    });
                }
            }
        }
        report(Ok(Some(self)))
    }

    fn reads_a_time(&self, code: &[Code]) -> bool {
        code.iter().any(|instruction| match *instruction {
            Code::Push(operand) => matches!(self.view(operand), View::Time(_)),
            Code::Call(function, _) => function == Builtin::Time,
            _ => false,
        })
    }

    #[inline]
    fn evaluate(&mut self, code: &[Code]) -> Result<Value, NoValue> {
        self.evaluate_integers(code).map_or_else(|| self.evaluate_values(code), |number| Ok(Value::Int(number)))
    }

    /// Nothing, unless every value on the way is an integer.
    #[inline]
    fn evaluate_integers(&mut self, code: &[Code]) -> Option<i64> {
        let mut top = 0;
        self.integers.clear();
        for instruction in code {
            top = match *instruction {
                Code::Push(operand) => {
                    self.integers.push(top);
                    self.integer(operand)?
                }
                Code::Unary(operator) => operator.of_integer(top).ok()?,
                Code::Binary(operator) => operator.of_integers(self.integers.pop()?, top).ok()?,
                Code::Call(Builtin::Min, 2) => self.integers.pop()?.min(top),
                Code::Call(Builtin::Max, 2) => self.integers.pop()?.max(top),
                Code::Call(Builtin::Is(kinds), 1) => kinds.has(Kind::Int).into(),
                Code::Call(..) => return None,
            };
        }
        Some(top)
    }

    #[inline(never)]
    fn evaluate_values(&mut self, code: &[Code]) -> Result<Value, NoValue> {
        self.values.clear();
        for instruction in code {
            let (values, len) = (&self.values, self.values.len());
            let (taken, value) = match *instruction {
                Code::Push(operand) => {
                    (0, self.added(operand).map_or_else(|word| self.dictionary.value(word), Value::clone))
                }
                Code::Unary(operator) => (1, operator.apply(values[len - 1].view())?.into()),
                Code::Binary(operator) => (2, operator.apply(values[len - 2].view(), values[len - 1].view())?.into()),
                Code::Call(function, taken) => {
                    (taken, function.apply(&values[len - taken..], &mut self.scratch.borrow_mut())?)
                }
            };
            self.values.truncate(len - taken);
            self.values.push(value);
        }
        self.values.pop().ok_or(NoValue::Undefined)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The output values and the failures of one step and a filter, on one number.
    fn run(step: Step, output: usize, number: i64, dictionary: &Dictionary) -> (Vec<Value>, Vec<Failure>) {
        let positive = Step::Filter(Slot::Column(1), Comparison::Greater, Slot::Constant(0.into()));
        let transform = Transform { steps: vec![step, positive], output: vec![Slot::Column(output)], origin: Some(0) };
        let (mut values, mut failures) = (Vec::new(), Vec::new());
        Prepared::new(&transform, dictionary).apply(
            &Batch::from_words(1, 1, vec![dictionary.int(number)]),
            dictionary,
            &mut |failure, _| failures.push(failure),
            &mut |made| {
                values.extend(dictionary.values(made.words()));
                true
            },
        );
        (values, failures)
    }

    fn square() -> Vec<Token> {
        vec![Token::Push(Slot::Column(0)), Token::Push(Slot::Column(0)), Token::Binary(Binary::Multiply)]
    }

    #[test]
    fn a_value_that_is_only_compared_gets_no_word() {
        let dictionary = Dictionary::default();
        assert_eq!(run(Step::Compute(square()), 0, 1 << 20, &dictionary).0, [Value::Int(1 << 20)]);
        assert_eq!(dictionary.bytes(), 0);
        assert_eq!(run(Step::Compute(square()), 1, 1 << 20, &dictionary).0, [Value::Int(1 << 40)]);
    }

    #[test]
    fn overflow_fails_a_value_but_only_opens_a_bound() {
        let dictionary = Dictionary::default();
        let failed = (vec![], vec![Failure::Arithmetic(NoValue::Overflow)]);
        assert_eq!(run(Step::Compute(square()), 1, 1 << 40, &dictionary), failed);
        let bound = Step::Bound { value: square(), is_upper: true };
        assert_eq!(run(bound, 1, 1 << 40, &dictionary), (vec![Value::Sup], vec![]));
    }
}
