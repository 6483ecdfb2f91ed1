//! How numbers are written in cells.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integer {
    Fits(i64),
    TooLarge,
    No,
}

/// Digits after an optional sign.
#[inline(always)]
pub fn integer(text: &str) -> Integer {
    let (sign, digits) = match text.as_bytes() {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let mut size = 0i64;
    for byte in digits {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return Integer::No;
        }
        size = size.wrapping_mul(10).wrapping_add(digit.into());
    }
    match digits.len() {
        0 => Integer::No,
        // So few digits cannot have wrapped.
        1..=18 => Integer::Fits(sign * size),
        _ => long_integer(text),
    }
}

#[cold]
fn long_integer(text: &str) -> Integer {
    text.parse().map_or(Integer::TooLarge, Integer::Fits)
}

/// An integer as one would print it: `7` or `-3`, but not `007`, `+7` or `-0`.
#[inline(always)]
pub fn printed_integer(text: &str) -> Integer {
    match text.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => integer(text),
        _ => Integer::No,
    }
}

/// An integer that is written with a fraction or an exponent, as in `1507.0`, `1507,0` or `1.507E+03`.
pub struct Whole {
    pub value: Integer,
    /// Whether it is in the form that spreadsheets give to long integers, which drops their last digits.
    pub is_rounded: bool,
}

pub fn whole_decimal(text: &str) -> Option<Whole> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => match integer(exponent) {
            Integer::Fits(exponent) => (mantissa, exponent),
            _ => return None,
        },
        None => (unsigned, 0),
    };
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if digits().next().is_none() || !digits().all(|byte| byte.is_ascii_digit()) || may_be_thousands(text) {
        return None;
    }
    // Where the point stands among the digits, once the exponent has moved it.
    let point = exponent.saturating_add(whole.len() as i64).max(0).try_into().unwrap_or(usize::MAX);
    if digits().skip(point).any(|byte| byte != b'0') {
        return None;
    }
    let (sign, written) = (if text.starts_with('-') { -1 } else { 1 }, whole.len() + fraction.len());
    // Twenty zeros overflow any integer but 0.
    let zeros = point.saturating_sub(written).min(20);
    let mut all = digits().take(point).chain(std::iter::repeat_n(b'0', zeros));
    let value = all.try_fold(0i64, |size, byte| size.checked_mul(10)?.checked_add(sign * i64::from(byte - b'0')));
    let is_rounded = zeros > 0 && point >= 12 && fraction.trim_end_matches('0').len() >= 3;
    Some(Whole { value: value.map_or(Integer::TooLarge, Integer::Fits), is_rounded })
}

/// Whether its one mark may be a decimal point or may set off thousands, as in `1.000` and `12,500`.
pub fn may_be_thousands(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    unsigned.split_once(['.', ',']).is_some_and(|(high, low)| {
        high.len() <= 3 && low.len() == 3 && is_digits(high) && is_digits(low) && high.bytes().any(|byte| byte != b'0')
    })
}

/// Whether it is a number with a fraction, an exponent or marks between thousands. Dates and versions are not.
pub fn is_decimal(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
    if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.') || is_digits(unsigned) {
        return false;
    }
    let mantissa = match unsigned.split_once(['e', 'E']) {
        Some((mantissa, exponent)) if integer(exponent) != Integer::No => mantissa,
        _ => unsigned,
    };
    is_whole(mantissa)
        || ['.', ','].into_iter().filter_map(|point| mantissa.split_once(point)).any(|parts| match parts {
            ("", digits) | (digits, "") => is_digits(digits),
            (whole, fraction) => is_whole(whole) && is_digits(fraction),
        })
}

pub fn is_number(text: &str) -> bool {
    integer(text) != Integer::No || is_decimal(text)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_whole(text: &str) -> bool {
    let mut groups = text.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']);
    is_digits(text)
        || groups.next().is_some_and(|first| first.len() <= 3 && is_digits(first))
            && groups.all(|group| group.len() == 3 && is_digits(group))
}
