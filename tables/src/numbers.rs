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

/// Whether an integer is in the form that spreadsheets give to long ones, which drops their last digits.
pub fn may_be_rounded(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return false };
    let (whole, fraction) = mantissa.trim_start_matches(['-', '+']).split_once(['.', ',']).unwrap_or_default();
    matches!(integer(exponent), Integer::Fits(exponent) if exponent > fraction.len() as i64 && exponent >= 12 - whole.len() as i64)
        && fraction.trim_end_matches('0').len() >= 3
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
    let mut groups = text.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}', '\u{2019}']);
    is_digits(text)
        || groups.next().is_some_and(|first| first.len() <= 3 && is_digits(first))
            && groups.all(|group| group.len() == 3 && is_digits(group))
}
