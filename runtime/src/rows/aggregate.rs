//! The running value of one group, which takes each change in logarithmic time at worst.

use std::collections::BTreeMap;

use tertium_plan::{Function, NoValue, Value};

use super::{Key, Symbols, View, Word};

#[derive(Default)]
pub struct Group {
    rows: isize,
    /// The count or the sum.
    total: i128,
    /// For `Only`, the wrapping sum of each column: where one row is left, it is that row.
    columns: Key,
    /// For `Min` and `Max`, how often each value occurs.
    values: BTreeMap<Value, isize>,
}

impl Group {
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Takes the columns that follow the group's own.
    pub fn change(&mut self, function: Function, rest: &[Word], change: isize, symbols: &Symbols) {
        self.rows += change;
        if function == Function::Only {
            self.columns.resize(rest.len(), 0);
            for (sum, word) in self.columns.iter_mut().zip(rest) {
                *sum = sum.wrapping_add(word.wrapping_mul(change as Word));
            }
            return;
        }
        let View::Int(length @ 0..) = symbols.view(rest[0]) else { return };
        match (function, symbols.view(rest[1])) {
            (Function::Count, _) => self.total += change as i128,
            (Function::Sum, View::Int(weight)) if length > 0 => self.total += i128::from(weight) * change as i128,
            (Function::Min | Function::Max, value) if length > 0 => {
                let count = self.values.entry(value.into()).or_default();
                *count += change;
                if *count == 0 {
                    self.values.remove(&value.into());
                }
            }
            _ => {}
        }
    }

    /// The columns that follow the group's own in the result, if the group has a result.
    pub fn result(&self, function: Function, symbols: &Symbols) -> Result<Option<Key>, NoValue> {
        let word = match function {
            _ if self.is_empty() => return Ok(None),
            Function::Only => return Ok((self.rows == 1).then(|| self.columns.clone())),
            Function::Count | Function::Sum => symbols.int(self.total.try_into().map_err(|_| NoValue::Overflow)?),
            Function::Min => symbols.word(self.values.keys().next().unwrap_or(&Value::Sup)),
            Function::Max => symbols.word(self.values.keys().next_back().unwrap_or(&Value::Inf)),
        };
        Ok(Some(Key::from_slice(&[word])))
    }
}
