//! Quick readings of the spellings that programs print. Any other cell takes the long way, to the same value.

use tertium_plan::{Date, Time, Timestamp};

#[inline(always)]
fn digits(bytes: &[u8]) -> Option<i64> {
    bytes.iter().try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0')))
}

/// The coefficient and scale of such as `-12.50`. Three digits after the point could be thousands.
#[inline]
pub fn decimal(text: &str) -> Option<(i64, u32)> {
    let (sign, size) = match text.as_bytes() {
        [b'-', size @ ..] => (-1, size),
        size => (1, size),
    };
    let point = size.iter().rposition(|&byte| byte == b'.').filter(|point| (1..=12).contains(point))?;
    let scale = Some(size.len() - point - 1).filter(|scale| matches!(scale, 1 | 2 | 4..=6))? as u32;
    Some((sign * (digits(&size[..point])? * 10_i64.pow(scale) + digits(&size[point + 1..])?), scale))
}

/// Such as `2024-12-31`.
#[inline]
pub fn date(text: &[u8]) -> Option<Date> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text else { return None };
    Date::new(digits(&text[..4])?, digits(&text[5..7])?, digits(&text[8..])?)
}

/// Such as `2024-12-31T19:10:05`, or with a space for the `T`.
#[inline]
pub fn timestamp(text: &[u8]) -> Option<Timestamp> {
    let (day, time @ [b'T' | b' ', _, _, b':', _, _, b':', _, _]) = text.split_at_checked(10)? else { return None };
    Some(Timestamp::new(date(day)?, Time::new(digits(&time[1..3])?, digits(&time[4..6])?, digits(&time[7..])?, 0)?))
}

#[cfg(test)]
mod tests {
    use tertium_catalog::Dictionary;
    use tertium_plan::View;

    use super::super::readings;
    use super::*;
    use crate::Kind;

    #[test]
    fn a_quick_reading_is_the_long_one() {
        let (mut rng, dictionary, mut quick) = (fastrand::Rng::with_seed(1), Dictionary::default(), [0; 3]);
        for trial in 0..20_000 {
            let shapes = ["#.##", "-##.#", "#.###", "############.######", "##2#-0#-2#", "20##-1#-3#T2#:##:5#"];
            let spell = |mark| match mark {
                _ if rng.u8(..40) == 0 => rng.choice("0-.,:T é".chars().collect::<Vec<_>>()).unwrap(),
                '#' => rng.choice(['0', '0', '1', '2', '9']).unwrap(),
                mark => mark,
            };
            let text: String = shapes[trial % shapes.len()].chars().map(spell).collect();
            if let Some((coefficient, scale)) = decimal(&text) {
                let value = dictionary.view(dictionary.fixed(coefficient, scale));
                assert_eq!(readings::number(&text).ok(), Some([Some(value), None]), "{text}");
                quick[0] += 1;
            }
            let moments = [date(text.as_bytes()).map(View::Date), timestamp(text.as_bytes()).map(View::Timestamp)];
            for (at, kind) in [Kind::Date, Kind::Timestamp].iter().enumerate().filter(|it| moments[it.0].is_some()) {
                assert_eq!(readings::moment(kind, &text), [moments[at]; 2], "{text}");
                quick[at + 1] += 1;
            }
        }
        assert!(quick.iter().all(|&count| count > 100), "{quick:?}");
    }
}
