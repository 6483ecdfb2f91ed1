//! Runs a transform a column at a time, with numbers as 64-bit counts of a decimal unit.
//!
//! It gives up at anything that could fail or that does not fit, and the batch is then taken row by row.

use hashbrown::HashMap;
use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, NULL, Word, fixed_point};
use tertium_plan::{Binary, Builtin, Comparison, Unary};

use super::transform::{Action, Code, Operand, Prepared, passes};

/// With fewer rows, arithmetic costs less row by row.
const FEWEST_ROWS: usize = 32;
/// A function of one column remembers this many results. Near dates have near words, which do not collide.
const REMEMBERED: usize = 1 << 13;

/// For each step that is a function of one column, recent arguments with their results, where those are in place.
#[derive(Default)]
pub struct Memos {
    results: HashMap<usize, Vec<Option<(Word, Word)>>>,
    /// The generation of the dictionary. In a later one, an argument's word may mean another value.
    dictionary: u64,
}

/// One value for each row that is left.
#[derive(Clone)]
enum Column {
    Words(Vec<Word>),
    Numbers(Numbers),
}

#[derive(Clone)]
struct Numbers {
    counts: Vec<i64>,
    scale: u32,
}

impl Numbers {
    fn at(mut self, scale: u32) -> Option<Vec<i64>> {
        let factor = 10_i64.checked_pow(scale - self.scale)?;
        (factor == 1 || each(&mut self.counts, std::iter::repeat(factor), i64::checked_mul)).then_some(self.counts)
    }

    fn combined(self, other: Numbers, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<Numbers> {
        let scale = self.scale.max(other.scale);
        let mut counts = self.at(scale)?;
        each(&mut counts, other.at(scale)?, operation).then_some(Numbers { counts, scale })
    }

    fn split(self) -> Option<[Column; 2]> {
        let by = |unit: i64| self.counts.iter().map(|count| (count / unit, count % unit)).unzip();
        // To divide by a constant is many times faster.
        let (wholes, fractions) = match self.scale {
            0 => (self.counts.clone(), vec![0; self.counts.len()]),
            2 => self.counts.iter().map(|count| (count / 100, count % 100)).unzip(),
            4 => self.counts.iter().map(|count| (count / 10_000, count % 10_000)).unzip(),
            6 => self.counts.iter().map(|count| (count / 1_000_000, count % 1_000_000)).unzip(),
            scale => by(10_i64.checked_pow(scale)?),
        };
        Some([(wholes, 0), (fractions, self.scale)].map(|(counts, scale)| Column::Numbers(Numbers { counts, scale })))
    }
}

/// Returns whether the operation had a result every time.
#[inline(always)]
fn each(left: &mut [i64], right: impl IntoIterator<Item = i64>, operation: impl Fn(i64, i64) -> Option<i64>) -> bool {
    left.iter_mut().zip(right).fold(true, |is_sound, (left, right)| {
        let result = operation(*left, right);
        *left = result.unwrap_or(0);
        is_sound & result.is_some()
    })
}

/// Keeps the items whose flags are raised, with no branch.
fn retain<T: Copy>(items: &mut Vec<T>, flags: &[bool]) {
    let mut kept = 0;
    for (at, &flag) in flags.iter().enumerate() {
        items[kept] = items[at];
        kept += usize::from(flag);
    }
    items.truncate(kept);
}

/// The rows that are left of a batch, and the columns that the steps have added to them.
struct Table<'a> {
    rows: &'a Batch,
    kept: Vec<u32>,
    added: Vec<Column>,
    dictionary: &'a Dictionary,
}

impl Table<'_> {
    fn added(&self, operand: Operand) -> Option<&Column> {
        if let Operand::Column(column) = operand {
            self.added.get(column.checked_sub(self.rows.width())?)
        } else {
            None
        }
    }

    /// Puts the operand's word for each row in its place.
    #[inline(always)]
    fn read<'w>(&self, operand: Operand, places: impl Iterator<Item = &'w mut Word>) {
        match (self.added(operand), operand) {
            (Some(Column::Words(words)), _) => places.zip(words).for_each(|(place, &word)| *place = word),
            (Some(&Column::Numbers(Numbers { ref counts, scale: 0 })), _) => {
                places.zip(counts).for_each(|(place, &count)| *place = self.dictionary.int(count))
            }
            (Some(&Column::Numbers(Numbers { ref counts, scale })), _) => {
                places.zip(counts).for_each(|(place, &count)| *place = self.dictionary.fixed(count, scale))
            }
            (None, Operand::Constant(word)) => places.for_each(|place| *place = word),
            (None, Operand::Column(column)) => {
                let (words, width) = (self.rows.words(), self.rows.width());
                places.zip(&self.kept).for_each(|(place, &at)| *place = words[at as usize * width + column]);
            }
        }
    }

    fn words(&self, operand: Operand) -> Vec<Word> {
        let mut words = vec![0; self.kept.len()];
        self.read(operand, words.iter_mut());
        words
    }

    fn numbers(&self, operand: Operand) -> Option<Numbers> {
        match (self.added(operand), operand) {
            (Some(Column::Numbers(numbers)), _) => Some(numbers.clone()),
            (_, Operand::Constant(word)) => {
                let number = self.dictionary.number(word)?;
                Some(Numbers {
                    counts: vec![number.coefficient.try_into().ok()?; self.kept.len()],
                    scale: number.scale,
                })
            }
            _ => fixed_point(&self.words(operand)).map(|(counts, scale)| Numbers { counts, scale }),
        }
    }

    fn filter(&mut self, left: Operand, comparison: Comparison, right: Operand) -> Option<()> {
        let accepted = [-1, 0, 1].map(|order| comparison.accepts(order.cmp(&0)));
        let by_numbers = || {
            let order =
                self.numbers(left)?.combined(self.numbers(right)?, |left, right| Some(left.cmp(&right) as i64 + 1))?;
            Some(order.counts.iter().map(|&order| accepted[order as usize]).collect_vec())
        };
        // A number that is only compared gets no word.
        let flags = if [left, right].iter().any(|&side| matches!(self.added(side), Some(Column::Numbers(_)))) {
            by_numbers()?
        } else {
            let (lefts, rights) = (self.words(left), self.words(right));
            let is_ordered = lefts
                .iter()
                .chain(&rights)
                .fold(true, |all, &word| all & (word != NULL) & Dictionary::is_ordered(word));
            let pairs = lefts.iter().zip(&rights);
            match comparison.is_equality() || is_ordered {
                true => pairs.map(|(left, right)| accepted[(left.cmp(right) as i8 + 1) as usize]).collect(),
                false => by_numbers().unwrap_or_else(|| {
                    pairs.map(|(&left, &right)| passes(left, comparison, right, self.dictionary)).collect()
                }),
            }
        };
        retain(&mut self.kept, &flags);
        for column in &mut self.added {
            match column {
                Column::Words(words) => retain(words, &flags),
                Column::Numbers(numbers) => retain(&mut numbers.counts, &flags),
            }
        }
        Some(())
    }

    fn arithmetic(&self, code: &[Code]) -> Option<Numbers> {
        let mut stack: Vec<Numbers> = Vec::new();
        for instruction in code {
            let result = match *instruction {
                Code::Push(operand) => self.numbers(operand)?,
                Code::Unary(operator) => {
                    let mut top = stack.pop().filter(|top| top.scale == 0 || operator != Unary::Complement)?;
                    each(&mut top.counts, std::iter::repeat(0), |count, _| operator.of_integer(count).ok())
                        .then_some(top)?
                }
                Code::Binary(operator) => match (stack.pop()?, stack.pop()?, operator) {
                    (right, left, Binary::Add) => left.combined(right, i64::checked_add)?,
                    (right, left, Binary::Subtract) => left.combined(right, i64::checked_sub)?,
                    (right, mut left, Binary::Multiply) => {
                        left.scale = Some(left.scale + right.scale).filter(|&scale| scale <= 18)?;
                        each(&mut left.counts, right.counts, i64::checked_mul).then_some(left)?
                    }
                    (right, left, _) if left.scale + right.scale == 0 => {
                        left.combined(right, |left, right| operator.of_integers(left, right).ok())?
                    }
                    _ => return None,
                },
                Code::Call(Builtin::Min, 2) => {
                    stack.pop()?.combined(stack.pop()?, |left, right| Some(left.min(right)))?
                }
                Code::Call(Builtin::Max, 2) => {
                    stack.pop()?.combined(stack.pop()?, |left, right| Some(left.max(right)))?
                }
                Code::Call(..) => return None,
            };
            stack.push(result);
        }
        stack.pop()
    }
}

impl Prepared {
    pub(super) fn by_columns(&self, rows: &Batch, dictionary: &Dictionary) -> Option<Batch> {
        if rows.len() < FEWEST_ROWS && !self.actions.is_empty() {
            return None;
        }
        let mut table = Table { rows, kept: (0..rows.len() as u32).collect(), added: Vec::new(), dictionary };
        for (step, action) in self.actions.iter().enumerate() {
            match action {
                &Action::Filter(left, comparison, right) => table.filter(left, comparison, right)?,
                Action::Compute(code) => {
                    let numbers = table.arithmetic(code).map(Column::Numbers);
                    table.added.push(numbers.or_else(|| self.remembered(step, code, &table).map(Column::Words))?);
                }
                Action::Bound(code, _) => table.added.push(Column::Numbers(table.arithmetic(code)?)),
                &Action::Split(value) => table.added.extend(table.numbers(value)?.split()?),
                Action::Fault(_) | Action::Interval(..) => return None,
            }
        }
        let (width, len) = (self.output.len(), table.kept.len());
        let mut words = vec![0; len * width];
        for (target, &operand) in self.output.iter().enumerate() {
            table.read(operand, words.chunks_exact_mut(width).map(|row| &mut row[target]));
        }
        Some(Batch::from_words(width, len, words).marked_as(rows, &table.kept))
    }

    /// The words of an expression over one of the batch's own columns, such as a part of a date or a test on text.
    fn remembered(&self, step: usize, code: &[Code], table: &Table) -> Option<Vec<Word>> {
        let read = code
            .iter()
            .filter_map(|it| if let Code::Push(Operand::Column(column)) = it { Some(*column) } else { None });
        let column = read.clone().all_equal_value().ok().filter(|&column| column < table.rows.width())?;
        let memos = &mut *self.memos.borrow_mut();
        if std::mem::replace(&mut memos.dictionary, table.dictionary.generation()) != memos.dictionary {
            memos.results.clear();
        }
        let results = memos.results.entry(step).or_insert_with(|| vec![None; REMEMBERED]);
        let mut words = table.words(Operand::Column(column));
        for (word, &at) in words.iter_mut().zip(&table.kept) {
            *word = match &mut results[*word as usize % REMEMBERED] {
                Some((argument, result)) if argument == word => *result,
                slot => {
                    let value = self.value(code, table.rows.row(at as usize), table.dictionary).ok()?;
                    slot.insert((*word, Dictionary::in_place(value.view())?)).1
                }
            };
        }
        Some(words)
    }
}
