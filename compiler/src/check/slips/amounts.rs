//! Tells what a text was probably meant to be.

const CURRENCY_CODES: [&str; 9] = ["USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "INR", "kr"];

const GAPS: [&str; 12] = ["", "-", "--", "?", "n/a", "#n/a", "na", "nan", "null", "none", "unknown", "\\n"];

/// Whether people would read it as a number: `900`, `1,100.50`, `$25`, `12 %`. One such as `007` is a code.
pub fn is_amount(text: &str) -> bool {
    let is_mark = |character: char| {
        character.is_whitespace() || "+-−%$¢£¥".contains(character) || ('\u{20a0}'..='\u{20c0}').contains(&character)
    };
    let text = text.trim_matches(is_mark);
    let bare = CURRENCY_CODES.iter().find_map(|code| text.strip_prefix(code).or_else(|| text.strip_suffix(code)));
    let number = bare.map_or(text, |bare| bare.trim_matches(is_mark));
    let groups: Vec<&str> = number.split(['.', ',', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    let has_fraction = number.trim_end_matches(|digit: char| digit.is_ascii_digit()).ends_with(['.', ',']);
    let whole = &groups[..groups.len() - usize::from(has_fraction)];
    groups.iter().copied().all(is_digits)
        && whole[1..].iter().all(|group| group.len() == 3)
        && (whole[0].len() == 1 || !whole[0].starts_with('0'))
        // Else it is an internet address.
        && number.matches('.').count() < 3
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it stands for a missing value.
pub fn is_gap(text: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_told_from_other_text() {
        for text in ["900", "$900", "-€1.100,50", "1,100.50", "12 %", "0.5", "25 EUR", "1 100"] {
            assert!(is_amount(text), "{text}");
        }
        for text in [
            "",
            "$",
            ".",
            "oslo",
            "007",
            "2024-01-15",
            "15.01.2024",
            "19:10",
            "1.2.3",
            "192.168.100.200",
            "12A",
            "555 1234",
        ] {
            assert!(!is_amount(text), "{text}");
        }
    }
}
