//! A plan's filters, arithmetic and projections, with constants turned into words.

use tertium_catalog::{BATCH_ROWS, Batch, Dictionary, View, Word};
use tertium_plan::{Binary, Comparison, MOST_INTERVAL_VALUES, NoValue, Slot, Step, Token, Transform, Unary};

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

enum Code {
    Push(Operand),
    Unary(Unary),
    Binary(Binary),
}

enum Action {
    Filter(Operand, Comparison, Operand),
    /// With the value that stands in for an overflow, if that is no failure.
    Compute(Vec<Code>, Option<View<'static>>),
    Interval(Operand, Operand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Arithmetic(NoValue),
    IntervalTooLarge,
}

pub struct Prepared {
    actions: Vec<Action>,
    output: Vec<Operand>,
}

/// One row on its way through the steps.
struct Machine<'a> {
    dictionary: &'a Dictionary,
    row: &'a [Word],
    /// The columns that the steps have added. They get words only if they reach the output.
    added: Vec<View<'static>>,
    stack: Vec<i64>,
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
        };
        let actions = transform.steps.iter().map(|step| match step {
            Step::Filter(left, comparison, right) => Action::Filter(operand(left), *comparison, operand(right)),
            Step::Compute(tokens) => Action::Compute(tokens.iter().map(code).collect(), None),
            Step::Bound { value, is_upper } => {
                Action::Compute(value.iter().map(code).collect(), Some(if *is_upper { View::Sup } else { View::Inf }))
            }
            Step::Interval(low, high) => Action::Interval(operand(low), operand(high)),
        });
        Prepared { actions: actions.collect(), output: transform.output.iter().map(operand).collect() }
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
        if self.actions.iter().all(|action| matches!(action, Action::Filter(..))) {
            made = self.select(rows, dictionary);
        } else {
            let mut machine = Machine { dictionary, row: &[], added: Vec::new(), stack: Vec::new(), listed: 0 };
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

    /// Filters and projects, a column at a time.
    fn select(&self, rows: &Batch, dictionary: &Dictionary) -> Batch {
        let mut kept: Vec<u32> = (0..rows.len() as u32).collect();
        let cell = |operand: Operand, at: u32| operand.read(|column| rows.words()[at as usize * rows.width() + column]);
        for action in &self.actions {
            if let &Action::Filter(left, comparison, right) = action {
                kept.retain(|&at| passes(cell(left, at), comparison, cell(right, at), dictionary));
            }
        }
        let width = self.output.len();
        let mut words = vec![0; kept.len() * width];
        for (target, &operand) in self.output.iter().enumerate() {
            words.chunks_exact_mut(width).zip(&kept).for_each(|(row, &at)| row[target] = cell(operand, at));
        }
        Batch::from_words(width, kept.len(), words).marked_as(rows, &kept)
    }
}

impl<'a> Machine<'a> {
    #[inline(always)]
    fn view(&self, operand: Operand) -> View<'a> {
        match operand {
            Operand::Column(column) if column >= self.row.len() => self.added[column - self.row.len()],
            _ => self.dictionary.view(operand.read(|column| self.row[column])),
        }
    }

    #[inline(always)]
    fn word(&self, operand: Operand) -> Word {
        match operand {
            Operand::Column(column) if column >= self.row.len() => self.dictionary.encode(self.view(operand)),
            _ => operand.read(|column| self.row[column]),
        }
    }

    #[inline(always)]
    fn number(&self, operand: Operand) -> Result<i64, NoValue> {
        if let View::Int(number) = self.view(operand) { Ok(number) } else { Err(NoValue::Undefined) }
    }

    /// Reports each way through the steps, or failure, until `report` says to stop. Returns whether it did not.
    /// Now and then it reports nothing, so that intervals whose values all fail a filter can be stopped.
    fn run(&mut self, actions: &[Action], report: &mut impl FnMut(Result<Option<&Self>, Failure>) -> bool) -> bool {
        for (position, action) in actions.iter().enumerate() {
            match action {
                &Action::Filter(left, comparison, right) => {
                    if !comparison.accepts(self.view(left).cmp(&self.view(right))) {
                        return true;
                    }
                }
                Action::Compute(code, stand_in) => match (self.evaluate(code), stand_in) {
                    (Ok(number), _) => self.added.push(View::Int(number)),
                    (Err(NoValue::Overflow), Some(stand_in)) => self.added.push(*stand_in),
                    (Err(reason), _) => return report(Err(Failure::Arithmetic(reason))),
                },
                &Action::Interval(low, high) => {
                    let (Ok(low), Ok(high)) = (self.number(low), self.number(high)) else {
                        return report(Err(Failure::Arithmetic(NoValue::Undefined)));
                    };
                    if i128::from(high) - i128::from(low) >= MOST_INTERVAL_VALUES {
                        return report(Err(Failure::IntervalTooLarge));
                    }
                    let columns = self.added.len();
                    return (low..=high).all(|number| {
                        self.added.truncate(columns);
                        self.added.push(View::Int(number));
                        self.listed += 1;
                        (!self.listed.is_multiple_of(1 << 16) || report(Ok(None)))
                            && self.run(&actions[position + 1..], report)
                    });
                }
            }
        }
        report(Ok(Some(self)))
    }

    #[inline]
    fn evaluate(&mut self, code: &[Code]) -> Result<i64, NoValue> {
        let mut top = 0;
        self.stack.clear();
        for instruction in code {
            top = match *instruction {
                Code::Push(operand) => {
                    self.stack.push(top);
                    self.number(operand)?
                }
                Code::Unary(operator) => operator.apply(top)?,
                Code::Binary(operator) => operator.apply(self.stack.pop().unwrap_or_default(), top)?,
            };
        }
        Ok(top)
    }
}

#[cfg(test)]
mod tests {
    use tertium_plan::Value;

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
