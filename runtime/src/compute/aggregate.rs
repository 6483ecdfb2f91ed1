//! The running value of one group, which takes each change in logarithmic time at worst.

use std::collections::BTreeMap;

use tertium_catalog::{Dictionary, Row, View, Word};
use tertium_plan::{Function, NoValue, Value};

#[derive(Default)]
pub struct Group {
    rows: isize,
    /// The count or the sum.
    total: i128,
    /// For `Only`, the wrapping sum of each column: where one row is left, it is that row.
    /// For `Min` and `Max` where no row is ever taken back, the best word.
    columns: Row,
    /// For `Min` and `Max` otherwise, how often each value occurs.
    values: BTreeMap<Value, isize>,
}

impl Group {
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Adds a row to a group from which none will be taken. It takes the columns that follow the group's own.
    pub fn add_for_good(&mut self, function: Function, rest: &[Word], dictionary: &Dictionary) {
        if !matches!(function, Function::Min | Function::Max) || !has_weight(rest, dictionary) {
            return self.change(function, rest, 1, dictionary);
        }
        self.rows += 1;
        let is_better = |&best: &Word| dictionary.compare(rest[1], best).is_lt() == (function == Function::Min);
        if self.columns.first().is_none_or(is_better) {
            self.columns = Row::from_slice(&rest[1..2]);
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
            Function::Count if dictionary.view(rest[0]) >= View::Int(0) => self.total += change as i128,
            _ if !has_weight(rest, dictionary) => {}
            Function::Min | Function::Max => {
                let value = dictionary.value(rest[1]);
                let count = self.values.entry(value.clone()).or_default();
                *count += change;
                if *count == 0 {
                    self.values.remove(&value);
                }
            }
            _ => {
                if let View::Int(weight) = dictionary.view(rest[1]) {
                    self.total += i128::from(weight) * change as i128;
                }
            }
        }
    }

    /// The columns that follow the group's own in the result, if the group has a result.
    pub fn result(&self, function: Function, dictionary: &Dictionary) -> Result<Option<Row>, NoValue> {
        let word = match function {
            _ if self.is_empty() => return Ok(None),
            Function::Only => return Ok((self.rows == 1).then(|| self.columns.clone())),
            Function::Count | Function::Sum => dictionary.int(self.total.try_into().map_err(|_| NoValue::Overflow)?),
            _ if !self.columns.is_empty() => self.columns[0],
            Function::Min => dictionary.word(self.values.keys().next().unwrap_or(&Value::Sup)),
            Function::Max => dictionary.word(self.values.keys().next_back().unwrap_or(&Value::Inf)),
        };
        Ok(Some(Row::from_slice(&[word])))
    }
}

/// Whether the row holds a tuple with a first term.
fn has_weight(rest: &[Word], dictionary: &Dictionary) -> bool {
    dictionary.view(rest[0]) > View::Int(0)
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
