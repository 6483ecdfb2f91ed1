//! Seeded random numbers and dates, against the `bigdecimal` and `time` crates.

use std::num::NonZeroU64;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};
use fastrand::Rng;
use tertium_plan::{Binary, Builtin, Date, Kind, NoValue, Number, Scratch, Sum, Timestamp, Value, View};

const TRIALS: u64 = 3000;

/// Runs of nines and zeros, and halves, are where rounding goes wrong.
fn written_number(rng: &mut Rng) -> String {
    let digits: &[u8] = [&b"0123456789"[..], b"09", b"05", b"9", b"0001"][rng.usize(..5)];
    let length = [rng.usize(1..6), rng.usize(1..45), 34, 35][rng.usize(..4)];
    let coefficient: String = (0..length).map(|_| char::from(digits[rng.usize(..digits.len())])).collect();
    let exponent = if rng.u8(..5) == 0 { rng.i32(-70..20) } else { rng.i32(-2..12) } - length as i32;
    format!("{}{coefficient}e{exponent}", if rng.bool() { "-" } else { "" })
}

fn number(rng: &mut Rng) -> (View<'static>, BigDecimal) {
    let value = std::iter::repeat_with(|| Number::parse(&written_number(rng))).flatten().next().unwrap();
    (value, value.to_string().parse().unwrap())
}

/// What the engine must print for an exact result.
fn rounded(exact: BigDecimal) -> Result<String, NoValue> {
    let near = if exact.digits() > 34 {
        exact.with_precision_round(NonZeroU64::new(34).unwrap(), RoundingMode::HalfEven)
    } else {
        exact
    };
    match near.normalized() {
        near if near.fractional_digit_count() <= 0 => {
            near.to_i64().map(|whole| whole.to_string()).ok_or(NoValue::Overflow)
        }
        near => Ok(near.to_plain_string()),
    }
}

fn printed(result: Result<View, NoValue>) -> Result<String, NoValue> {
    result.map(|value| value.to_string())
}

fn call(function: Builtin, arguments: &[View]) -> Result<String, NoValue> {
    let arguments: Vec<Value> = arguments.iter().map(|&argument| argument.into()).collect();
    function.apply(&arguments, &mut Scratch::default()).map(|value| value.view().to_string())
}

#[test]
fn numbers_are_read_and_ordered_alike() {
    for mut rng in (0..TRIALS).map(Rng::with_seed) {
        let text = written_number(&mut rng);
        assert_eq!(printed(Number::parse(&text)), rounded(text.parse().unwrap()), "{text}");
        let [(a, big_a), (b, big_b)] = [(); 2].map(|()| number(&mut rng));
        assert_eq!((a.cmp(&b), a == b), (big_a.cmp(&big_b), big_a == big_b), "{a} and {b}");
    }
}

#[test]
fn arithmetic_rounds_once_and_half_to_even() {
    for mut rng in (0..TRIALS).map(Rng::with_seed) {
        let [(a, big_a), (b, big_b)] = [(); 2].map(|()| number(&mut rng));
        for (operator, exact) in
            [(Binary::Add, &big_a + &big_b), (Binary::Subtract, &big_a - &big_b), (Binary::Multiply, &big_a * &big_b)]
        {
            assert_eq!(printed(operator.apply(a, b)), rounded(exact), "{a} {} {b}", operator.symbol());
        }
        let quotient = if big_b.is_zero() { Err(NoValue::Undefined) } else { rounded(&big_a / &big_b) };
        assert_eq!(call(Builtin::Div, &[a, b]), quotient, "@div({a}, {b})");
        let exponent = rng.i64(0..4);
        let power = (0..exponent).fold(BigDecimal::from(1), |power, _| power * &big_a);
        assert_eq!(printed(Binary::Power.apply(a, View::Int(exponent))), rounded(power), "{a} ** {exponent}");
    }
}

#[test]
fn rounding_functions_agree() {
    for mut rng in (0..TRIALS).map(Rng::with_seed) {
        let ((a, big), digits) = (number(&mut rng), rng.i64(-4..40));
        // The other implementation needs the zeros before a small number's digits.
        let round = |digits: i64, mode| {
            let shift = BigDecimal::from(10_i128.pow(36) * if big < 0 { -1 } else { 1 });
            rounded((&big + &shift).with_scale_round(digits, mode) - shift)
        };
        assert_eq!(
            call(Builtin::Round, &[a, View::Int(digits)]),
            round(digits, RoundingMode::HalfUp),
            "{a} to {digits}"
        );
        assert_eq!(call(Builtin::Floor, &[a]), round(0, RoundingMode::Floor), "{a}");
        assert_eq!(call(Builtin::Ceil, &[a]), round(0, RoundingMode::Ceiling), "{a}");
    }
}

#[test]
fn a_sum_is_exact_in_any_order_and_as_terms_leave() {
    for mut rng in (0..TRIALS / 10).map(Rng::with_seed) {
        let mut terms: Vec<_> = (0..rng.usize(1..12)).map(|_| number(&mut rng)).collect();
        let mut sum = Sum::default();
        terms.iter().for_each(|term| sum.add(term.0.number().unwrap(), 1));
        rng.shuffle(&mut terms);
        while let Some(&(last, _)) = terms.last() {
            let (exact, count) = (terms.iter().map(|term| &term.1).sum::<BigDecimal>(), terms.len() as i64);
            assert_eq!(printed(sum.mean(count)), rounded(&exact / BigDecimal::from(count)), "{terms:?}");
            assert_eq!(printed(sum.value()), rounded(exact), "{terms:?}");
            sum.add(last.number().unwrap(), -1);
            terms.pop();
        }
        assert_eq!((sum.value(), sum.mean(0)), (Ok(View::Int(0)), Ok(View::Null)));
    }
}

#[test]
fn vast_powers_end_at_once() {
    let power = |base, exponent| printed(Binary::Power.apply(Number::parse(base).unwrap(), View::Int(exponent)));
    assert_eq!([power("1.5", i64::MAX), power("0.5", i64::MIN)], [Err(NoValue::Overflow), Err(NoValue::Overflow)]);
    assert_eq!(
        [power("0.5", i64::MAX), power("1.5", i64::MIN), power("0.5", -3)],
        ["0", "0", "8"].map(|it| Ok(it.to_owned()))
    );
}

#[test]
fn dates_have_the_same_parts_and_distances() {
    let theirs = |days: i64| {
        time::OffsetDateTime::UNIX_EPOCH.date().checked_add(time::Duration::days(days)).filter(|it| it.year() > 0)
    };
    for mut rng in (0..TRIALS).map(Rng::with_seed) {
        let (days, step) =
            (rng.i64(Date::MIN.days()..=Date::MAX.days()), rng.i64(-1_000_000..1_000_000) >> rng.u8(..20));
        let (date, wanted) = (View::Date(Date::from_days(days).unwrap()), theirs(days).unwrap());
        let parts =
            [Builtin::Year, Builtin::Month, Builtin::Day, Builtin::Weekday].map(|part| call(part, &[date]).unwrap());
        let numbers = [
            wanted.year(),
            u8::from(wanted.month()).into(),
            wanted.day().into(),
            wanted.weekday().number_from_monday().into(),
        ];
        assert_eq!(parts, numbers.map(|number| number.to_string()));
        assert_eq!(Kind::Date.read(&format!("{} {}, {:04}", wanted.month(), wanted.day(), wanted.year())), Some(date));
        let later = Binary::Add.apply(date, View::Int(step));
        assert_eq!(printed(later), theirs(days + step).map(|it| it.to_string()).ok_or(NoValue::Overflow));
        later.into_iter().for_each(|later| assert_eq!(Binary::Subtract.apply(later, date), Ok(View::Int(step))));

        let (year, month, day) = (rng.i32(1..10_000), rng.u8(1..=12), rng.u8(27..=32));
        let exists = time::Date::from_calendar_date(year, month.try_into().unwrap(), day).ok();
        assert_eq!(
            Date::new(year.into(), month.into(), day.into()).map(|it| it.to_string()),
            exists.map(|it| it.to_string())
        );
    }
}

#[test]
fn times_and_timestamps_move_alike() {
    let written = |at: time::OffsetDateTime| {
        format!("{}T{:02}:{:02}:{:02}.{:06}", at.date(), at.hour(), at.minute(), at.second(), at.microsecond())
    };
    for mut rng in (0..TRIALS).map(Rng::with_seed) {
        let (micros, step) =
            (rng.i64(-5 * 10_i64.pow(16)..2 * 10_i64.pow(17)), rng.i64(-(1 << 50)..1 << 50) >> rng.u8(..50));
        let start = time::OffsetDateTime::UNIX_EPOCH + time::Duration::microseconds(micros);
        let (hours, minutes) = (rng.i8(0..15), rng.i8(0..60));
        let local = start.to_offset(time::UtcOffset::from_hms(-hours, -minutes, 0).unwrap());
        let ours = Timestamp::from_micros(micros).unwrap();
        assert_eq!(
            Kind::Timestamp.read(&format!("{}-{hours:02}:{minutes:02}", written(local))),
            Some(View::Timestamp(ours))
        );

        let (seconds, end) =
            (Number::of_micros(step).value().unwrap(), written(start + time::Duration::microseconds(step)));
        let later = Binary::Add.apply(View::Timestamp(ours), seconds).unwrap();
        assert_eq!([Kind::Timestamp.read(&end), Kind::Timestamp.read(&later.to_string())], [Some(later); 2]);
        assert_eq!(Binary::Subtract.apply(later, View::Timestamp(ours)), Ok(seconds));
        assert_eq!(Binary::Add.apply(seconds, View::Time(ours.time())).ok(), Kind::Time.read(&end[11..]));
    }
}
