//! Exact decimal arithmetic. It runs in 128 bits, and turns to [`Wide`] for what does not fit them.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::wide::Wide;
use super::{NoValue, View};

/// How many significant digits a decimal has.
pub(super) const DIGITS: i64 = 34;
/// How far after the point a digit can be, as in IEEE 754's decimal128.
pub(super) const MOST_SCALE: i64 = 6176;
const SCALE_BITS: u32 = 14;

const POWERS_OF_TEN: [i128; 39] = {
    let (mut powers, mut at) = ([1; 39], 1);
    while at < powers.len() {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// A number that is not whole, with at most 34 significant digits. It prints with no exponent and no trailing zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Decimal {
    // The coefficient and the scale, packed so that a value is no larger than its text variant.
    high: i64,
    low: u64,
}

/// An integer or a decimal on its way through arithmetic: `coefficient / 10^scale`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Number {
    pub coefficient: i128,
    pub scale: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    HalfEven,
    HalfAway,
    Floor,
    Ceiling,
}

impl Rounding {
    /// Whether the magnitude grows, given how the dropped digits compare to a half, if any is not zero.
    pub(super) fn goes_away(self, half: Option<Ordering>, is_negative: bool, is_odd: bool) -> bool {
        half.is_some_and(|half| match self {
            Rounding::HalfEven => half.is_gt() || half.is_eq() && is_odd,
            Rounding::HalfAway => half.is_ge(),
            Rounding::Floor => is_negative,
            Rounding::Ceiling => !is_negative,
        })
    }
}

impl Decimal {
    /// The digits without the point: 125 for 1.25. The last is never zero.
    #[inline]
    pub fn coefficient(self) -> i128 {
        (i128::from(self.high) << 64 | i128::from(self.low)) >> SCALE_BITS
    }

    /// How many digits follow the point: at least one.
    #[inline]
    pub fn scale(self) -> u32 {
        self.low as u32 & ((1 << SCALE_BITS) - 1)
    }

    /// The nearest binary float.
    pub fn to_f64(self) -> f64 {
        Number::from(self).to_f64()
    }
}

impl From<i64> for Number {
    #[inline]
    fn from(number: i64) -> Self {
        Number { coefficient: number.into(), scale: 0 }
    }
}

impl From<Decimal> for Number {
    #[inline]
    fn from(number: Decimal) -> Self {
        Number { coefficient: number.coefficient(), scale: number.scale() }
    }
}

/// Checked multiplication, which is slow in 128 bits and mostly not needed.
#[inline]
fn product(left: i128, right: i128) -> Option<i128> {
    match (i64::try_from(left), i64::try_from(right)) {
        (Ok(left), Ok(right)) => Some(i128::from(left) * i128::from(right)),
        _ => left.checked_mul(right),
    }
}

impl Number {
    /// In seconds.
    pub fn of_micros(micros: i64) -> Number {
        Number { coefficient: micros.into(), scale: 6 }
    }

    /// A number of seconds, to the nearest microsecond. Nothing, if that needs more than 128 bits.
    pub fn micros(self) -> Option<i128> {
        self.at(6).or_else(|| Wide::from(self).round(6, Rounding::HalfEven).coefficient.try_into().ok())
    }

    /// The nearest value: an integer if it is whole, and else a decimal.
    #[inline]
    pub fn value(self) -> Result<View<'static>, NoValue> {
        let fits = self.coefficient.unsigned_abs() < POWERS_OF_TEN[DIGITS as usize] as u128;
        if fits && i64::from(self.scale) <= MOST_SCALE { self.reduced() } else { Wide::from(self).value() }
    }

    /// The value of a number that needs no rounding.
    #[inline]
    pub(super) fn reduced(self) -> Result<View<'static>, NoValue> {
        let Number { mut coefficient, mut scale } = self;
        if let Ok(mut short) = i64::try_from(coefficient) {
            while scale > 0 && short % 10 == 0 {
                (short, scale) = (short / 10, scale - 1);
            }
            coefficient = short.into();
        } else {
            while scale > 0 && coefficient % 10 == 0 {
                (coefficient, scale) = (coefficient / 10, scale - 1);
            }
        }
        if scale == 0 {
            return coefficient.try_into().map(View::Int).map_err(|_| NoValue::Overflow);
        }
        let packed = coefficient << SCALE_BITS | i128::from(scale);
        Ok(View::Decimal(Decimal { high: (packed >> 64) as i64, low: packed as u64 }))
    }

    /// The coefficient at a scale that is no smaller, if it fits.
    #[inline]
    pub fn at(self, scale: u32) -> Option<i128> {
        product(self.coefficient, *POWERS_OF_TEN.get(scale.checked_sub(self.scale)? as usize)?)
    }

    #[inline]
    pub fn compare(self, other: Number) -> Ordering {
        let scale = self.scale.max(other.scale);
        match (self.at(scale), other.at(scale)) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => Wide::from(self).compare(&other.into()),
        }
    }

    #[inline]
    pub fn negated(self) -> Number {
        Number { coefficient: -self.coefficient, ..self }
    }

    #[inline]
    pub(super) fn exactly_plus(self, other: Number) -> Option<Number> {
        let scale = self.scale.max(other.scale);
        Some(Number { coefficient: self.at(scale)?.checked_add(other.at(scale)?)?, scale })
    }

    #[inline]
    pub(super) fn exactly_times(self, other: Number) -> Option<Number> {
        Some(Number { coefficient: product(self.coefficient, other.coefficient)?, scale: self.scale + other.scale })
    }

    #[inline]
    pub fn plus(self, other: Number) -> Result<View<'static>, NoValue> {
        self.exactly_plus(other).map_or_else(|| Wide::from(self).plus(&other.into()).value(), Number::value)
    }

    #[inline]
    pub fn times(self, other: Number) -> Result<View<'static>, NoValue> {
        self.exactly_times(other).map_or_else(|| Wide::from(self).times(&other.into()).value(), Number::value)
    }

    pub fn over(self, other: Number) -> Result<View<'static>, NoValue> {
        if other.coefficient == 0 { Err(NoValue::Undefined) } else { Wide::from(self).over(&other.into()).value() }
    }

    /// A whole power of a number that is not zero.
    pub fn power(self, exponent: i64) -> Result<View<'static>, NoValue> {
        let power = Wide::from(self).power(exponent.unsigned_abs());
        if exponent < 0 { Wide::from(Number::from(1)).over(&power).value() } else { power.value() }
    }

    /// Keeps this many digits after the point. A negative count rounds to tens, hundreds and so on.
    pub fn round(self, digits: i64, rounding: Rounding) -> Result<View<'static>, NoValue> {
        let digits = digits.clamp(-2 * DIGITS, MOST_SCALE);
        let Ok(dropped @ 1..) = usize::try_from(i64::from(self.scale) - digits) else { return self.value() };
        let (Some(&unit), Ok(scale)) = (POWERS_OF_TEN.get(dropped), u32::try_from(digits)) else {
            return Wide::from(self).round(digits, rounding).value();
        };
        let (kept, rest) = (self.coefficient / unit, (self.coefficient % unit).abs());
        let goes_away =
            rounding.goes_away((rest != 0).then(|| rest.cmp(&(unit / 2))), self.coefficient < 0, kept & 1 == 1);
        Number { coefficient: kept + self.coefficient.signum() * i128::from(goes_away), scale }.value()
    }

    pub fn to_f64(self) -> f64 {
        // Both are floats exactly, so that their quotient is rounded once.
        if self.coefficient.unsigned_abs() < 1 << f64::MANTISSA_DIGITS && self.scale <= 22 {
            return self.coefficient as f64 / POWERS_OF_TEN[self.scale as usize] as f64;
        }
        format!("{}e-{}", self.coefficient, self.scale).parse().unwrap_or(f64::NAN)
    }

    /// The shortest decimal that prints a binary float. NaN is undefined.
    pub fn from_f64(float: f64) -> Result<View<'static>, NoValue> {
        if float.is_infinite() { Err(NoValue::Overflow) } else { Number::parse(&format!("{float:e}")) }
    }

    /// A binary float, to the 15 digits that it is sure of.
    pub fn from_computed(float: f64) -> Result<View<'static>, NoValue> {
        if float.is_infinite() { Err(NoValue::Overflow) } else { Number::parse(&format!("{float:.14e}")) }
    }

    /// Reads a sign, digits around a `.`, and an exponent, as in `-1.5e3`. Any other text is undefined.
    pub fn parse(text: &str) -> Result<View<'static>, NoValue> {
        let (mantissa, exponent) = match text.bytes().position(|byte| byte | 0x20 == b'e') {
            Some(at) => (&text[..at], parse_exponent(&text[at + 1..]).ok_or(NoValue::Undefined)?),
            None => (text, 0),
        };
        let (mut coefficient, mut scale, mut is_fraction, mut has_digit) = (0_i128, -exponent, false, false);
        for byte in mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa).bytes() {
            match byte {
                b'.' if !is_fraction => is_fraction = true,
                b'0'..=b'9' if coefficient < POWERS_OF_TEN[DIGITS as usize + 2] => {
                    coefficient = 10 * coefficient + i128::from(byte - b'0');
                    (scale, has_digit) = (scale + i64::from(is_fraction), true);
                }
                // The last digit that is kept only has to say whether any later one is not zero.
                b'0'..=b'9' => {
                    coefficient += i128::from(byte != b'0' && coefficient % 10 == 0);
                    scale -= i64::from(!is_fraction);
                }
                _ => return Err(NoValue::Undefined),
            }
        }
        let coefficient = if mantissa.starts_with('-') { -coefficient } else { coefficient };
        match u32::try_from(scale) {
            _ if !has_digit => Err(NoValue::Undefined),
            Ok(scale) => Number { coefficient, scale }.value(),
            Err(_) => Wide { coefficient: coefficient.into(), scale }.value(),
        }
    }
}

/// One that is far too large is cut to one that still is.
fn parse_exponent(text: &str) -> Option<i64> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let add = |sum: i64, digit: char| Some((10 * sum + i64::from(digit.to_digit(10)?)).min(1 << 40));
    let size = digits.chars().try_fold(0, add).filter(|_| !digits.is_empty())?;
    Some(if text.starts_with('-') { -size } else { size })
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        Number::from(*self).compare((*other).into())
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (magnitude, width) = (self.coefficient().unsigned_abs(), self.scale() as usize);
        let unit = POWERS_OF_TEN[width.min(DIGITS as usize)] as u128;
        let sign = if self.coefficient() < 0 { "-" } else { "" };
        write!(out, "{sign}{}.{:0width$}", magnitude / unit, magnitude % unit)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self}")
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> Self {
        number.to_string()
    }
}

impl TryFrom<String> for Decimal {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if let Ok(View::Decimal(number)) = Number::parse(&text) { Ok(number) } else { Err("not a fraction") }
    }
}
