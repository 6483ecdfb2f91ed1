//! Numbers of any length, for the results that are exact before they are rounded.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;

use super::number::{DIGITS, MOST_SCALE, Number, Rounding};
use super::{NoValue, View};

/// How many digits a power keeps while it is worked out.
const WORKING_DIGITS: i64 = 4 * DIGITS;

/// `coefficient / 10^scale`.
#[derive(Clone, Debug)]
pub(super) struct Wide {
    pub coefficient: BigInt,
    pub scale: i64,
}

impl From<Number> for Wide {
    fn from(number: Number) -> Self {
        Wide { coefficient: number.coefficient.into(), scale: number.scale.into() }
    }
}

fn ten_to(power: i64) -> BigUint {
    10_u128.checked_pow(power as u32).map_or_else(|| BigUint::from(10_u8).pow(power as u32), BigUint::from)
}

impl Wide {
    fn digits(&self) -> i64 {
        let magnitude = self.coefficient.magnitude();
        // Never too many, since the factor is just below the logarithm of 2.
        let mut digits = (magnitude.bits().saturating_sub(1) * 301_029 / 1_000_000) as i64 + 1;
        while *magnitude >= ten_to(digits) {
            digits += 1;
        }
        digits
    }

    /// The coefficient at a scale that is no smaller.
    fn at(&self, scale: i64) -> BigInt {
        &self.coefficient * BigInt::from(ten_to(scale - self.scale))
    }

    pub fn plus(&self, other: &Wide) -> Wide {
        let scale = self.scale.max(other.scale);
        Wide { coefficient: self.at(scale) + other.at(scale), scale }
    }

    pub fn times(&self, other: &Wide) -> Wide {
        Wide { coefficient: &self.coefficient * &other.coefficient, scale: self.scale + other.scale }
    }

    /// The quotient, with enough digits to round as the exact one does. The divisor is not zero.
    pub fn over(&self, other: &Wide) -> Wide {
        let added = (DIGITS + 2 + other.digits() - self.digits()).max(0);
        let (quotient, remainder) = self.at(self.scale + added).div_rem(&other.coefficient);
        // One more digit says whether anything was left.
        let rest = match remainder.sign() * other.coefficient.sign() {
            Sign::Minus => -1,
            Sign::NoSign => 0,
            Sign::Plus => 1,
        };
        Wide { coefficient: quotient * 10 + rest, scale: self.scale + added + 1 - other.scale }
    }

    /// A power of a number that is not zero. One that is far out of range is replaced by another that is.
    pub fn power(&self, exponent: u64) -> Wide {
        let mut result = Wide::from(Number::from(1));
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            result = result.times(&result);
            if exponent >> bit & 1 == 1 {
                result = result.times(self);
            }
            let digits = result.digits();
            if (digits - result.scale).abs() > 2 * MOST_SCALE {
                break;
            }
            result = result.round(result.scale - (digits - WORKING_DIGITS).max(0), Rounding::HalfEven);
        }
        result
    }

    pub fn round(&self, scale: i64, rounding: Rounding) -> Wide {
        if scale >= self.scale {
            return self.clone();
        }
        // Dropping more digits than there are gives the same as dropping one more.
        let unit = ten_to((self.scale - scale).min(self.digits() + 1));
        let (kept, rest) = self.coefficient.magnitude().div_rem(&unit);
        let half = (rest != BigUint::ZERO).then(|| (rest * 2_u8).cmp(&unit));
        let goes_up = rounding.goes_away(half, self.coefficient.sign() == Sign::Minus, kept.is_odd());
        Wide { coefficient: BigInt::from_biguint(self.coefficient.sign(), kept + u8::from(goes_up)), scale }
    }

    pub fn compare(&self, other: &Wide) -> Ordering {
        let scale = self.scale.max(other.scale);
        self.at(scale).cmp(&other.at(scale))
    }

    /// The nearest value.
    pub fn value(&self) -> Result<View<'static>, NoValue> {
        let scale = (self.scale - (self.digits() - DIGITS).max(0)).min(MOST_SCALE);
        let Wide { coefficient, scale } = self.round(scale, Rounding::HalfEven);
        let coefficient = i128::try_from(coefficient).map_err(|_| NoValue::Overflow)?;
        match u32::try_from(scale) {
            Ok(scale) => Number { coefficient, scale }.reduced(),
            Err(_) if coefficient == 0 => Ok(View::Int(0)),
            Err(_) => {
                let unit = u32::try_from(-scale).ok().and_then(|power| 10_i128.checked_pow(power));
                let whole = unit.and_then(|unit| unit.checked_mul(coefficient)?.try_into().ok());
                whole.map(View::Int).ok_or(NoValue::Overflow)
            }
        }
    }
}
