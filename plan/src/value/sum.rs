//! Sums that are exact until they are read, and so do not depend on the order of their terms.

use super::wide::Wide;
use super::{NoValue, Number, View};

#[derive(Clone, Debug, Default)]
pub struct Sum {
    short: Number,
    /// The terms that `short` had no room for.
    rest: Option<Box<Wide>>,
}

impl Sum {
    /// Adds a number several times, or takes it away.
    #[inline]
    pub fn add(&mut self, number: Number, times: i64) {
        let term = if times == 1 { Some(number) } else { number.exactly_times(times.into()) };
        let sum = term.and_then(|term| match term.scale == self.short.scale {
            true => Some(Number { coefficient: self.short.coefficient.checked_add(term.coefficient)?, ..term }),
            false => self.short.exactly_plus(term),
        });
        match sum {
            Some(sum) => self.short = sum,
            None => self.spill(&Wide::from(number).times(&Number::from(times).into())),
        }
    }

    #[cold]
    fn spill(&mut self, term: &Wide) {
        *self = Sum { short: Number::default(), rest: Some(Box::new(self.whole().plus(term))) };
    }

    fn whole(&self) -> Wide {
        self.rest.iter().fold(self.short.into(), |sum, rest| rest.plus(&sum))
    }

    pub fn minus(&self, other: &Sum) -> Sum {
        let mut difference = self.clone();
        difference.add(other.short, -1);
        other.rest.iter().for_each(|rest| difference.spill(&rest.times(&Number::from(-1).into())));
        difference
    }

    #[inline]
    pub fn value(&self) -> Result<View<'static>, NoValue> {
        if self.rest.is_none() { self.short.value() } else { self.whole().value() }
    }

    /// The mean of this many terms, which is `#null` for none.
    pub fn mean(&self, count: i64) -> Result<View<'static>, NoValue> {
        if count == 0 { Ok(View::Null) } else { self.whole().over(&Number::from(count).into()).value() }
    }
}
