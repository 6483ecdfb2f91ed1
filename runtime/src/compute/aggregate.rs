//! The running value of one group, which takes each change in logarithmic time at worst.

use std::collections::BTreeMap;

use tertium_catalog::{Dictionary, NULL, Row, Word};
use tertium_plan::{Function, NoValue, Sum, Value};

#[derive(Default)]
pub struct Group {
    rows: isize,
    tuples: i64,
    sum: Sum,
    /// For `Only`, the wrapping sum of each column: where one row is left, it is that row.
    /// For the least or the greatest where no row is ever taken back, the best word.
    columns: Row,
    /// For those otherwise, how often each value occurs.
    values: BTreeMap<Value, isize>,
}

impl Group {
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Adds a row to a group from which none will be taken. It takes the columns that follow the group's own.
    pub fn add_for_good(&mut self, function: Function, rest: &[Word], dictionary: &Dictionary) {
        let Some((is_least, weight)) =
            function.prefers_least().and_then(|it| Some((it, weight(function, rest, dictionary)?)))
        else {
            return self.change(function, rest, 1, dictionary);
        };
        self.rows += 1;
        if self.columns.first().is_none_or(|&best| dictionary.is_better(weight, best, is_least)) {
            self.columns.clear();
            self.columns.push(weight);
        }
    }

    /// Takes the columns that follow the group's own.
    pub fn change(&mut self, function: Function, rest: &[Word], change: isize, dictionary: &Dictionary) {
        self.rows += change;
        match function {
            Function::Only => {
                self.columns.resize(rest.len(), 0);
                for (sum, word) in self.columns.iter_mut().zip(rest) {
                    *sum = sum.wrapping_add(word.wrapping_mul(change as Word));
                }
            }
            Function::Count if dictionary.integer(rest[0]) >= Some(0) => self.tuples += change as i64,
            Function::Count => {}
            Function::Sum | Function::Average => {
                let Some(weight) = weight(function, rest, dictionary) else { return };
                self.tuples += change as i64;
                dictionary.number(weight).into_iter().for_each(|number| self.sum.add(number, change as i64));
            }
            Function::Min | Function::Max | Function::Least | Function::Greatest => {
                let Some(value) = weight(function, rest, dictionary).map(|word| dictionary.value(word)) else { return };
                let count = self.values.entry(value.clone()).or_default();
                *count += change;
                if *count == 0 {
                    self.values.remove(&value);
                }
            }
        }
    }

    /// Adds to the sum the second half of a weight that was split.
    pub fn add_fraction(&mut self, fraction: Word, change: isize, dictionary: &Dictionary) {
        dictionary.number(fraction).into_iter().for_each(|number| self.sum.add(number, change as i64));
    }

    /// The columns that follow the group's own in the result, if the group has a result.
    pub fn result(&self, function: Function, dictionary: &Dictionary) -> Result<Option<Row>, NoValue> {
        let word = match function {
            _ if self.is_empty() => return Ok(None),
            Function::Only => return Ok((self.rows == 1).then(|| self.columns.clone())),
            Function::Count => dictionary.int(self.tuples),
            Function::Sum => dictionary.encode(self.sum.value()?),
            Function::Average => dictionary.encode(self.sum.mean(self.tuples)?),
            _ if !self.columns.is_empty() => self.columns[0],
            _ if self.values.is_empty() => dictionary.word(&function.of_nothing()),
            _ => {
                let mut known = self.values.keys().filter(|value| **value != Value::Null);
                let best = if function.prefers_least() == Some(true) { known.next() } else { known.next_back() };
                best.map_or(NULL, |value| dictionary.word(value))
            }
        };
        Ok(Some(Row::from_slice(&[word])))
    }
}

/// The first term of the row's tuple, if it has one.
#[inline]
fn weight(function: Function, rest: &[Word], dictionary: &Dictionary) -> Option<Word> {
    if function.is_keep() { Some(rest[0]) } else { (dictionary.integer(rest[0]) > Some(0)).then(|| rest[1]) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_follows_its_tuples_in_and_out() {
        let dictionary = Dictionary::default();
        let tuple = |value: Value| dictionary.row(&[1.into(), value]);
        for (function, empty, with_all, without_seven) in [
            (Function::Count, Value::Int(0), Value::Int(3), Value::Int(2)),
            (Function::Sum, 0.into(), 16.into(), 9.into()),
            (Function::Min, Value::Sup, 7.into(), 9.into()),
            (Function::Max, Value::Inf, "a".into(), "a".into()),
        ] {
            let result = |group: &Group| dictionary.value(group.result(function, &dictionary).unwrap().unwrap()[0]);
            let (mut group, mut for_good) = (Group::default(), Group::default());
            group.change(function, &dictionary.row(&[(-1).into(), 0.into()]), 1, &dictionary);
            assert_eq!(result(&group), empty);
            for value in [9.into(), "a".into(), 7.into()] {
                group.change(function, &tuple(Value::clone(&value)), 1, &dictionary);
                for_good.add_for_good(function, &tuple(value), &dictionary);
            }
            assert_eq!([result(&group), result(&for_good)], [with_all.clone(), with_all]);
            group.change(function, &tuple(7.into()), -1, &dictionary);
            assert_eq!(result(&group), without_seven);
        }
    }
}
