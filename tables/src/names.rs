//! Signs that a row holds the names of columns, or that it holds values like the rows below it.

use itertools::Itertools;

use crate::numbers::is_number;
use crate::sample::Row;

/// Words that often head a column of text, and are seldom in one.
const USUAL_NAMES: &str = "address author callee caller category child city code color colour comment company country \
    customer date department description dest destination dst email employee from group id item key kind label \
    location manager name node note object owner parent person place predicate product region role source src status \
    subject tag target title to town type url user value";

/// How many cells below a row must differ from it in style, where not all of its columns do.
const TELLING_CELLS: usize = 6;

/// What is left of a name when case, spacing and punctuation are ignored.
pub fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// Whether the first row has only words, and one of them stands above nothing but numbers.
pub fn heads_numbers(rows: &[Row]) -> bool {
    let [first, below @ ..] = rows else { return false };
    below.len() > 1
        && !first.texts().any(is_number)
        && first.filled().any(|column| below.iter().all(|row| is_number(row.text(column))))
}

/// Whether anything shows that the first row is a header.
pub fn stands_out(rows: &[Row]) -> bool {
    let [first, below @ ..] = rows else { return false };
    let is_usual = |word: &str| USUAL_NAMES.split(' ').any(|usual| usual.eq_ignore_ascii_case(word));
    let ends_as_usual = |name: &str| name.rsplit([' ', '_', '-']).next().is_some_and(is_usual);
    let width = first.filled().count();
    let are_usual =
        first.texts().filter(|name| is_usual(name)).count() * 2 >= width || first.texts().all(ends_as_usual);
    let differs = |&column: &usize| {
        let styles = values(below, column).map(style).all_equal_value();
        styles.is_ok_and(|usual| usual != style(first.text(column)))
    };
    let is_above_numbers = |column: usize| !below.is_empty() && below.iter().all(|row| is_number(row.text(column)));
    let differing = first.filled().filter(differs).count();
    !first.texts().any(is_number)
        && (are_usual
            || first.filled().any(is_above_numbers)
            || differing == width
            || differing * below.len() >= TELLING_CELLS)
}

/// Whether the first row's cell has a form that names lack and that each cell below it has: `n1` above `n2` and `n3`,
/// or a date, a path or an address above others.
pub fn is_like_values(rows: &[Row], column: usize) -> bool {
    let [first, below @ ..] = rows else { return false };
    let name = first.text(column);
    let all_share = |form: fn(&str) -> String| {
        let wanted = form(name);
        values(below, column).count() > 1 && values(below, column).all(|text| form(text) == wanted)
    };
    name.contains(|character: char| character.is_ascii_digit()) && all_share(without_numbers)
        || !marks(name).is_empty() && all_share(marks)
}

fn values<'a>(rows: &[Row<'a>], column: usize) -> impl Iterator<Item = &'a str> {
    rows.iter().map(move |row| row.text(column)).filter(|text| !text.is_empty())
}

fn style(text: &str) -> [bool; 3] {
    [text.starts_with(char::is_uppercase), text.contains(char::is_lowercase), text.contains(char::is_numeric)]
}

/// Each run of digits becomes `0`.
fn without_numbers(text: &str) -> String {
    let zeroed = text.chars().map(|character| if character.is_ascii_digit() { '0' } else { character });
    zeroed.dedup_by(|&left, &right| left == '0' && right == '0').collect()
}

/// The kinds of punctuation in it, but for those that join the words of a name.
fn marks(text: &str) -> String {
    text.chars().filter(|mark| mark.is_ascii_punctuation() && !matches!(mark, '_' | '-')).sorted().dedup().collect()
}
