//! A plan's filters, arithmetic and projections, with constants turned into words.

use std::sync::Arc;

use tertium_plan::{Binary, Comparison, MOST_INTERVAL_VALUES, NoValue, Slot, Step, Token, Transform, Unary};

use super::{Symbols, View, Word};

#[derive(Clone, Copy)]
pub enum Operand {
    Column(usize),
    Constant(Word),
}

impl Operand {
    pub fn new(slot: &Slot, symbols: &Symbols) -> Self {
        match slot {
            Slot::Column(column) => Operand::Column(*column),
            Slot::Constant(value) => Operand::Constant(symbols.word(value)),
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

enum Code {
    Push(Operand),
    Unary(Unary),
    Binary(Binary),
}

enum Action {
    Filter(Operand, Comparison, Operand),
    Compute(Vec<Code>),
    Interval(Operand, Operand),
}

pub enum Failure {
    Arithmetic(NoValue),
    IntervalTooLarge,
}

pub struct Prepared {
    actions: Vec<Action>,
    pub output: Vec<Operand>,
    symbols: Arc<Symbols>,
}

impl Prepared {
    pub fn new(transform: &Transform, symbols: &Arc<Symbols>) -> Self {
        let operand = |slot| Operand::new(slot, symbols);
        let code = |token: &Token| match token {
            Token::Push(slot) => Code::Push(Operand::new(slot, symbols)),
            Token::Unary(operator) => Code::Unary(*operator),
            Token::Binary(operator) => Code::Binary(*operator),
        };
        let actions = transform.steps.iter().map(|step| match step {
            Step::Filter(left, comparison, right) => Action::Filter(operand(left), *comparison, operand(right)),
            Step::Compute(tokens) => Action::Compute(tokens.iter().map(code).collect()),
            Step::Interval(low, high) => Action::Interval(operand(low), operand(high)),
        });
        let output = transform.output.iter().map(operand).collect();
        Prepared { actions: actions.collect(), output, symbols: Arc::clone(symbols) }
    }

    pub fn has_steps(&self) -> bool {
        !self.actions.is_empty()
    }

    /// Whether a row passes a transform whose only steps are filters.
    #[inline]
    pub fn accepts(&self, column: impl Fn(usize) -> Word + Copy) -> bool {
        self.actions.iter().all(|action| match *action {
            Action::Filter(left, comparison, right) => self.test(left.read(column), comparison, right.read(column)),
            _ => true,
        })
    }

    #[inline]
    fn test(&self, left: Word, comparison: Comparison, right: Word) -> bool {
        comparison.accepts(if comparison.is_ordering() { self.symbols.compare(left, right) } else { left.cmp(&right) })
    }

    /// Runs the steps on `row`, and reports each extended row or failure until `report` says to stop.
    pub fn run(&self, row: &mut Vec<Word>, report: &mut impl FnMut(Result<&[Word], Failure>) -> bool) {
        self.run_from(0, row, report);
    }

    fn run_from(
        &self,
        first: usize,
        row: &mut Vec<Word>,
        report: &mut impl FnMut(Result<&[Word], Failure>) -> bool,
    ) -> bool {
        for (position, action) in self.actions.iter().enumerate().skip(first) {
            match action {
                &Action::Filter(left, comparison, right) => {
                    if !self.test(left.read(|c| row[c]), comparison, right.read(|c| row[c])) {
                        return true;
                    }
                }
                Action::Compute(code) => match self.evaluate(code, row) {
                    Ok(number) => row.push(self.symbols.int(number)),
                    Err(reason) => return report(Err(Failure::Arithmetic(reason))),
                },
                &Action::Interval(low, high) => {
                    let (Ok(low), Ok(high)) = (self.number(low, row), self.number(high, row)) else {
                        return report(Err(Failure::Arithmetic(NoValue::Undefined)));
                    };
                    if i128::from(high) - i128::from(low) >= MOST_INTERVAL_VALUES {
                        return report(Err(Failure::IntervalTooLarge));
                    }
                    let width = row.len();
                    return (low..=high).all(|number| {
                        row.truncate(width);
                        row.push(self.symbols.int(number));
                        self.run_from(position + 1, row, report)
                    });
                }
            }
        }
        report(Ok(row))
    }

    fn number(&self, operand: Operand, row: &[Word]) -> Result<i64, NoValue> {
        match self.symbols.view(operand.read(|column| row[column])) {
            View::Int(number) => Ok(number),
            _ => Err(NoValue::Undefined),
        }
    }

    fn evaluate(&self, code: &[Code], row: &[Word]) -> Result<i64, NoValue> {
        let (mut top, mut below) = (0, smallvec::SmallVec::<[i64; 8]>::new());
        for instruction in code {
            top = match *instruction {
                Code::Push(operand) => {
                    below.push(top);
                    self.number(operand, row)?
                }
                Code::Unary(operator) => operator.apply(top)?,
                Code::Binary(operator) => operator.apply(below.pop().unwrap_or_default(), top)?,
            };
        }
        Ok(top)
    }
}
