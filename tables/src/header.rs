//! Finds a table's header, by the names that it must have or else by its shape.

use itertools::Itertools;
use tertium_diagnostics::{Code, nearest};
use tertium_plan::ColumnChoice;

use crate::finding::{Finding, listed, shown};
use crate::names::{heads_numbers, is_like_values, letters, stands_out};
use crate::numbers::is_number;
use crate::sample::{Row, commonest};

/// The columns that have this name: exactly, if any do.
fn columns_named(row: &Row, name: &str) -> Vec<usize> {
    let exact = (0..row.cells.len()).filter(|&column| row.text(column) == name).collect_vec();
    if !exact.is_empty() || letters(name).next().is_none() {
        return exact;
    }
    row.filled().filter(|&column| letters(row.text(column)).eq(letters(name))).collect()
}

fn names(choices: &[ColumnChoice]) -> impl Iterator<Item = &str> {
    choices.iter().filter_map(|choice| match choice {
        ColumnChoice::Name(name) => Some(name.as_str()),
        ColumnChoice::Position(_) => None,
    })
}

pub fn has_names(choices: &[ColumnChoice]) -> bool {
    names(choices).next().is_some()
}

pub fn count_matches(row: &Row, choices: &[ColumnChoice]) -> usize {
    names(choices).filter(|name| !columns_named(row, name).is_empty()).count()
}

/// The first row that has every name.
pub fn by_names(rows: &[Row], choices: &[ColumnChoice]) -> Option<usize> {
    let has_all = |row: &Row| names(choices).all(|name| !columns_named(row, name).is_empty());
    let first = rows.iter().position(has_all)?;
    // A title may be the very name that is wanted.
    let is_wider_header = |row: &Row| rows[first].reach() == 1 && row.reach() > 1 && has_all(row);
    Some(first + usize::from(rows.get(first + 1).is_some_and(is_wider_header)))
}

/// The position in the file of each chosen column. `first` is the header, or the first row where there is none.
pub fn positions(first: &Row, width: usize, choices: &[ColumnChoice]) -> Result<Vec<usize>, Finding> {
    let position = |choice: &ColumnChoice| match choice {
        ColumnChoice::Position(position) if *position < width => Ok(*position),
        ColumnChoice::Position(position) => {
            let message = format!("`columns` asks for column {}, but the table has only {width}", position + 1);
            Err(Finding::new(first.start, Code::TableShape, message, "count columns from 1, and check `separator`"))
        }
        ColumnChoice::Name(name) => columns_named(first, name).into_iter().exactly_one().map_err(|columns| {
            let message = format!("columns {} are each named `{name}`", columns.map(|at| at + 1).join(" and "));
            let help = "rename one, or choose by position on `#input`, as in [columns=(1, 3)]";
            Finding::new(first.start, Code::TableHeader, message, help)
        }),
    };
    choices.iter().map(position).collect()
}

pub fn lacking<'a>(row: &Row, choices: &'a [ColumnChoice]) -> Vec<&'a str> {
    names(choices).filter(|name| columns_named(row, name).is_empty()).collect()
}

pub fn lacks_names(row: &Row, choices: &[ColumnChoice]) -> Finding {
    let lacking = lacking(row, choices);
    let message = format!("the header lacks {}; it has {}", listed(lacking.clone()), listed(row.texts()));
    let choose = "choose columns on `#input`, as in [columns=(\"Name\", \"City\")] or [columns=(1, 2)]";
    let help = match lacking.iter().find_map(|name| Some((name, nearest(name, row.texts())?))) {
        Some((name, near)) => format!("if {} is `{name}`, make the names agree, or {choose}", shown(near)),
        None if lacking.len() == names(choices).count() => {
            format!("if this line is data, add a header or give `#input` the option [header=false]; otherwise {choose}")
        }
        None => format!("make the names agree, or {choose}"),
    };
    Finding::new(row.start, Code::TableHeader, message, help)
}

/// The first row that is no title. There must be a row.
pub fn by_shape(rows: &[Row]) -> usize {
    let reach = commonest(rows.iter().map(Row::reach).filter(|&reach| reach > 1)).map_or(1, |(reach, _)| reach);
    let Some(full) = rows.iter().position(|row| row.reach() >= reach) else { return 0 };
    // A short row is a title if it has a single cell, or if a blank row sets it apart from the table.
    let apart = rows[..=full].iter().rposition(|row| row.follows_blank).unwrap_or(0);
    let first = (apart..full).find(|&index| rows[index].filled().count() > 1).unwrap_or(full);
    // A title with a comma in it may be as wide as the table.
    let is_wide_title = rows.get(first + 1).is_some_and(|next| next.follows_blank) && heads_numbers(&rows[first + 1..]);
    first + usize::from(is_wide_title)
}

/// Checks that the lines above the header, which is `rows[0]`, are a title. A spreadsheet pads a title to the table's
/// width, and one word so padded is also a header whose other names are empty.
pub fn check_title(title: &[Row], rows: &[Row]) -> Result<(), Finding> {
    let header = &rows[0];
    let near = title.iter().rposition(|row| row.follows_blank).unwrap_or(0);
    let Some(line) = title.get(near).filter(|_| !header.follows_blank) else { return Ok(()) };
    let word = line.texts().next().unwrap_or_default();
    let is_name = word.chars().all(|character| character.is_alphanumeric() || matches!(character, '_' | '-'));
    if line.cells.len() < header.cells.len() || !is_name || stands_out(rows) {
        return Ok(());
    }
    let message =
        format!("{} may be a header with empty names, or a title above {}", shown(word), listed(header.texts()));
    let help = "if it is the header, give each column a name; if it is a title, put a blank line below it, \
                or name the columns with `#decl`";
    Err(Finding::new(line.start, Code::TableHeader, message, help))
}

/// Checks a header that nothing vouches for, since to take a row for one would drop that row.
/// `is_souffle_like` says that the file has the form of Soufflé's output, which has no header.
pub fn check_unnamed(
    rows: &[Row],
    columns: &[usize],
    is_souffle_like: bool,
    notes: &mut Vec<Finding>,
) -> Result<(), Finding> {
    const SAY: &str = "give `#input` the option [header=false] if this line is data, or [header=true] if it is not";
    let [header, below @ ..] = rows else { return Ok(()) };
    if let Some(number) = columns.iter().map(|&column| header.text(column)).find(|text| is_number(text)) {
        return Err(looks_like_data(header, &format!("{} is a number", shown(number))));
    }
    if let [second, third, ..] = below
        && header.cells.len() == 1
        && second.follows_blank
        && !third.follows_blank
        && !is_number(second.text(0))
    {
        return Err(either(header, second));
    }
    let recurs = |name: &&str| !name.is_empty() && below.iter().any(|row| row.texts().contains(name));
    let mut first_columns = columns.iter().copied().take(8);
    let doubt = if let Some(name) = first_columns.clone().map(|column| header.text(column)).find(recurs) {
        Some(format!("{} is also a value below it", shown(name)))
    } else if stands_out(rows) {
        None
    } else if let Some(column) = first_columns.find(|&column| is_like_values(rows, column)) {
        Some(format!("{} looks like the values below it", shown(header.text(column))))
    } else {
        is_souffle_like.then(|| "Soufflé writes a `.csv` with tabs like these and no header".to_owned())
    };
    if let Some(doubt) = doubt {
        let message = format!("this line was taken as the header, though {doubt}");
        notes.push(Finding::new(header.start, Code::Guessed, message, SAY));
    } else if heads_numbers(below) {
        let message = "this line was loaded as a row, though it has words where the rows below have numbers";
        let help = "if it is part of the header, remove it or the line above";
        notes.push(Finding::new(below[0].start, Code::Guessed, message, help));
    }
    Ok(())
}

/// For a table of one column, where a title is as wide as a header.
pub fn either(first: &Row, second: &Row) -> Finding {
    let name = |row: &Row| shown(row.texts().next().unwrap_or("\"\""));
    let message = format!("either {} or {} may be the header", name(first), name(second));
    let help = "remove the title or the blank row, or name the column with `#decl`";
    Finding::new(first.start, Code::TableHeader, message, help)
}

pub fn looks_like_data(header: &Row, reason: &str) -> Finding {
    let help = "if this line is data, add a header or give `#input` the option [header=false]; \
                if it is the header, say [header=true]";
    Finding::new(header.start, Code::TableHeader, format!("the header looks like data: {reason}"), help)
}
