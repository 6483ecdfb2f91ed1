//! Settles how a table is laid out: its separator, where its rows start, and which cells fill which predicate.

use std::cmp::Reverse;
use std::collections::HashSet;

use itertools::Itertools;
use tertium_diagnostics::{Code, Diagnostic, counted};
use tertium_plan::{ColumnChoice, TableFormat};

use crate::cells::{Column, is_moment};
use crate::finding::{Finding, listed, shown};
use crate::limits::LOADED_COLUMNS;
use crate::numbers::is_number;
use crate::quotes::{Shape, Stray};
use crate::records::{Dialect, next_line};
use crate::repeats::{Repeat, Repeats};
use crate::sample::{Row, Sample, commonest, separator_line, separator_name};
use crate::{Kind, Request, Schema, file, header};

pub enum Content<'a> {
    Rows(Layout<'a>),
    /// An empty file, and its arity if the program says.
    Nothing(Option<usize>),
    /// Soufflé's `()`, the one row of a predicate without arguments.
    EmptyTuple,
}

pub struct Layout<'a> {
    pub dialect: Dialect<'a>,
    /// Where the rows start.
    pub start: usize,
    /// For each argument, its column in the file.
    pub picks: Vec<usize>,
    /// Empty where there is no header.
    pub header: Vec<&'a str>,
    /// Whether the header is in quotes, as it is from writers that quote all text.
    pub is_header_quoted: bool,
    /// How many cells a row has.
    pub width: usize,
    /// What rows may have instead, where only they or only the header end with a separator.
    pub other_width: usize,
    /// Columns that were left out for being empty, and so must stay empty.
    pub vacant: Vec<usize>,
    /// For each column in the file, whether its first cells are numbers.
    pub numeric: Vec<bool>,
    /// Whether the first rows suggest that a row could be equal to the header.
    pub are_names_values: bool,
}

impl Layout<'_> {
    /// Whether a row that is equal to the header may be data.
    pub fn may_hold_header(&self, columns: &[Column]) -> bool {
        self.are_names_values && columns.iter().all(|column| column.admits(self.header[column.pick]))
    }

    pub fn shape(&self) -> Shape<'_> {
        Shape { dialect: self.dialect, width: self.width, numeric: &self.numeric }
    }

    pub fn loaded_names(&self) -> Option<Vec<String>> {
        (!self.header.is_empty()).then(|| self.picks.iter().map(|&pick| self.header[pick].to_owned()).collect())
    }
}

pub fn find<'a>(
    request: &Request<'a>,
    text: &'a str,
    has_mark: bool,
    notes: &mut Vec<Finding>,
) -> Result<Content<'a>, Finding> {
    let (options, format) = (request.options, request.format());
    let is_facts = format == TableFormat::Facts;
    if is_facts && text.trim() == "()" && request.schema(0).is_some() {
        return Ok(Content::EmptyTuple);
    }
    let (hinted, start) = separator_line(text).filter(|_| !is_facts).unzip();
    let (stated, start) = (options.separator.or(hinted), start.unwrap_or(0));
    let first_line = &text[..next_line(text, 0)];
    let dialect = Dialect {
        separator: stated.unwrap_or(if format == TableFormat::Csv { b',' } else { b'\t' }),
        has_quotes: !is_facts,
        comment: options.comment.as_deref(),
        line_end: ["\r\n", "\r"].into_iter().find(|end| first_line.ends_with(end)).unwrap_or("\n"),
        has_mark,
    };
    let mut samples = Sample::all(text, dialect, start, stated.is_none() && !is_facts);
    let fits = |width: usize| options.columns.is_some() || request.takes(width);
    if !request.has_header() {
        // Rows of empty text may be all that there is.
        for sample in samples.iter_mut().filter(|sample| sample.rows.is_empty()) {
            sample.rows.extend(sample.leading_blank.take().filter(|row| fits(row.cells.len())));
        }
    }
    samples.sort_by_cached_key(|sample| Reverse(sample.score(sample.dialect.separator == dialect.separator, &fits)));
    choose(request, text, start, samples, notes)
}

/// The same for the first rows of a sheet, which are all as wide.
pub fn of_sheet<'a>(
    request: &Request<'a>,
    rows: Vec<Row<'a>>,
    notes: &mut Vec<Finding>,
) -> Result<Content<'a>, Finding> {
    let dialect = Dialect { separator: b',', has_quotes: false, comment: None, line_end: "\n", has_mark: false };
    choose(request, "", 0, vec![Sample { dialect, rows, leading_blank: None, fault: None }], notes)
}

/// The best sample is the first. Without a header, rows start at `start`.
fn choose<'a>(
    request: &Request<'a>,
    text: &str,
    start: usize,
    mut samples: Vec<Sample<'a>>,
    notes: &mut Vec<Finding>,
) -> Result<Content<'a>, Finding> {
    let options = request.options;
    let fits = |width: usize| options.columns.is_some() || request.takes(width);
    if samples.iter().any(|sample| sample.rows.is_empty() && sample.fault.is_none()) {
        if request.has_header() {
            let help = "if it should have rows, export it again";
            notes.push(Finding::new(
                usize::from(!request.format().is_delimited()),
                Code::EmptyPredicate,
                "this table is empty, without even a header",
                help,
            ));
        }
        return Ok(Content::Nothing(request.only_arity()));
    }

    let wanted = wanted_names(request);
    let named = samples
        .iter()
        .cartesian_product(&wanted)
        .find_map(|(sample, choices)| header::by_names(&sample.rows, choices).map(|header| (sample, header, choices)));
    let layout = match named {
        Some((sample, header, choices)) => arrange(request, text, sample, Some(header), Some(choices), notes)?,
        None => {
            // A bad quote may hide the header.
            if let Some(fault) = samples[0].fault.take_if(|_| !wanted.is_empty()) {
                return Err(fault);
            }
            let rows = samples.iter().flat_map(|sample| &sample.rows).cartesian_product(&wanted);
            let closest = rows.min_by_key(|(row, choices)| Reverse(header::count_matches(row, choices)));
            if let Some((row, choices)) = closest {
                let by_shape = samples[0].rows.get(header::by_shape(&samples[0].rows));
                let row = by_shape.filter(|_| header::count_matches(row, choices) == 0).unwrap_or(row);
                return Err(header::lacks_names(row, choices));
            }
            if let Some(fault) = samples[0].fault.take() {
                return Err(fault);
            }
            notes.extend(rival(&samples, &fits));
            let header = request.has_header().then(|| unnamed_header(request, &mut samples[0])).transpose()?;
            arrange(request, text, &samples[0], header, options.columns.as_deref(), notes)?
        }
    };
    // A first row of empty cells is not in the sample, and must not be lost.
    Ok(Content::Rows(if request.has_header() { layout } else { Layout { start, ..layout } }))
}

/// The lists of names that would each identify the header, longest first. None where columns go by position.
pub fn wanted_names(request: &Request) -> Vec<Vec<ColumnChoice>> {
    let declared = |schema: &Schema| {
        Some(schema.names()?.into_iter().map(|name| ColumnChoice::Name(name.to_owned())).collect_vec())
    };
    let mut wanted = match &request.options.columns {
        Some(choices) => vec![choices.clone()],
        None => request.schemas.iter().map(declared).collect::<Option<_>>().unwrap_or_default(),
    };
    wanted.retain(|choices| request.has_header() && header::has_names(choices));
    wanted.sort_by_key(|choices| Reverse(choices.len()));
    wanted
}

/// Which of the sample's rows is the header, where no names say.
fn unnamed_header(request: &Request, sample: &mut Sample) -> Result<usize, Finding> {
    let is_narrow = |row: &Row| row.cells.len() == 1;
    // `""` is how a single column without a name is headed.
    if let Some(blank) = sample.leading_blank.take_if(|blank| is_narrow(blank) && sample.rows.iter().all(is_narrow)) {
        if request.options.header.is_none() {
            return Err(header::either(&blank, &sample.rows[0]));
        }
        sample.rows.insert(0, blank);
        return Ok(0);
    }
    let (title, rows) = sample.rows.split_at(header::by_shape(&sample.rows));
    if request.options.header.is_none() {
        header::check_title(title, rows)?;
    }
    Ok(title.len())
}

/// A note, if a second separator explains the rows as well as the first.
fn rival(samples: &[Sample], fits: &dyn Fn(usize) -> bool) -> Option<Finding> {
    let [best, second, ..] = samples else { return None };
    let score = best.score(false, fits);
    (score.1 && score == second.score(false, fits)).then(|| {
        let [best, second] = [best, second].map(|sample| separator_name(sample.dialect.separator));
        let message = format!("cells were split at {best}, though {second} would fit as well");
        Finding::new(0, Code::Guessed, message, format!("say which on `#input`, as in [separator={second}]"))
    })
}

fn arrange<'a>(
    request: &Request<'a>,
    text: &str,
    sample: &Sample<'a>,
    header: Option<usize>,
    choices: Option<&[ColumnChoice]>,
    notes: &mut Vec<Finding>,
) -> Result<Layout<'a>, Finding> {
    let (title, rows) = sample.rows.split_at(header.unwrap_or(0));
    let first = &rows[0];
    let names =
        header.map(|_| (0..first.cells.len()).map(|column| first.text(column)).collect_vec()).unwrap_or_default();
    // Copies of the header say nothing about the rows.
    let repeats = Repeats::of(&names);
    let others = rows[1..].iter().filter(|row| repeats.find(&row.cells) != Some(Repeat::Same));
    let rows = &[first].into_iter().chain(others).cloned().collect_vec();
    let body = &rows[usize::from(header.is_some())..];
    let usual = commonest(body.iter().map(|row| row.cells.len())).map_or(first.cells.len(), |(width, _)| width);
    let width = if header.is_some() { first.cells.len() } else { usual };
    let is_used = |&column: &usize| rows.iter().any(|row| row.cells.len() == width && !row.text(column).is_empty());
    let (picks, mut vacant): (Vec<usize>, Vec<usize>) = match choices {
        Some(choices) => (header::positions(first, width, choices)?, Vec::new()),
        None if header.is_none() && request.takes(width) => ((0..width).collect(), Vec::new()),
        None => (0..width).partition(is_used),
    };
    if !request.takes(picks.len()) || picks.len() > LOADED_COLUMNS {
        return Err(wrong_width(request, first, picks.len(), sample.dialect.separator));
    }
    let schema = request.schema(picks.len());
    if header.is_some() && request.options.header.is_none() && !choices.is_some_and(header::has_names) {
        let is_souffle_like = file::split_name(request.path).1 == "csv"
            && (sample.dialect.separator, sample.dialect.line_end, first.start) == (b'\t', "\n", 0)
            && !sample.dialect.has_mark
            && !first.cells.iter().any(|cell| cell.is_quoted());
        header::check_unnamed(rows, &picks, is_souffle_like, notes)?;
        check_not_members(schema, first, &picks)?;
    }
    if let Some(row) = title.first() {
        let start = shown(row.texts().next().unwrap_or_default());
        let (rows, names) = (counted(title.len(), "row"), listed(first.texts()));
        let message = format!("skipped {rows} above the header, from {start}; the header is {names}");
        let help =
            "if that is not a title, move it below the header; if it is the header, give it a name for each column";
        notes.push(Finding::new(row.start, Code::Guessed, message, help));
    }
    let needed = picks.iter().map(|pick| pick + 1).max().unwrap_or(0).max(first.reach());
    let is_spare = usual >= needed && body.iter().any(|row| row.cells.len() == usual && row.reach() <= width);
    let other_width = if is_spare { usual } else { width };
    vacant.extend(width..other_width);
    let is_numeric = |column: usize| {
        let mut cells = body.iter().map(|row| row.text(column)).filter(|text| !text.is_empty()).peekable();
        cells.peek().is_some() && cells.all(is_number)
    };
    let numeric = (0..width).map(is_numeric).collect_vec();
    let layout = Layout {
        dialect: sample.dialect,
        start: first.end,
        picks,
        is_header_quoted: header.is_some() && first.cells[0].is_quoted(),
        width,
        other_width,
        vacant,
        are_names_values: are_names_values(&names, &numeric, body),
        header: names,
        // No column is numeric in the header, which is checked first.
        numeric: Vec::new(),
    };
    match header.and_then(|_| Stray::find(layout.shape(), &first.cells, text.get(first.start..first.end)?)) {
        Some(stray) if Stray::is_certain(layout.shape()) => return Err(stray.error(layout.shape(), first.start)),
        stray => notes.extend(stray.map(|stray| stray.warning(layout.shape(), first.start, 0))),
    }
    Ok(Layout { numeric, ..layout })
}

fn are_names_values(names: &[&str], numeric: &[bool], body: &[Row]) -> bool {
    let known: HashSet<&str> = names.iter().copied().filter(|name| !name.is_empty()).collect();
    let mixes =
        |row: &Row| row.texts().any(|text| known.contains(text)) && !row.texts().all(|text| known.contains(text));
    names.iter().zip(numeric).all(|(name, &is_numeric)| !is_numeric || is_number(name))
        && (known.len() == 1 || known.iter().any(|name| is_number(name)) || body.iter().any(mixes))
}

fn check_not_members(schema: Option<&Schema>, header: &Row, picks: &[usize]) -> Result<(), Finding> {
    for (column, &pick) in schema.iter().flat_map(|schema| &schema.columns).zip(picks) {
        if let Kind::Enumerated { name, members } = &column.kind
            && members.contains(&header.text(pick).into())
        {
            return Err(header::looks_like_data(header, &format!("{} is of type `{name}`", shown(header.text(pick)))));
        }
        if is_moment(&column.kind, header.text(pick)) {
            return Err(header::looks_like_data(header, &format!("{} is a date or a time", shown(header.text(pick)))));
        }
    }
    Ok(())
}

fn wrong_width(request: &Request, first: &Row, width: usize, separator: u8) -> Finding {
    const CHOOSE: &str = "choose the columns to load on `#input`, as in [columns=(1, 3)]";
    let has = format!("the table has {}", counted(width, "column"));
    if request.takes(width) {
        return Finding::of(first.start, Diagnostic::limit("arity", has, CHOOSE));
    }
    let hidden = [b',', b';', b'\t', b'|', b' '].into_iter().find(|&other| first.text(0).as_bytes().contains(&other));
    let help = match hidden.filter(|&other| width == 1 && other != separator) {
        Some(other) => format!("name its separator on `#input`, as in [separator={}]", separator_name(other)),
        None if request.arities().any(|arity| arity < width) && !request.format().is_delimited() => {
            format!("{CHOOSE}, or name them with `#decl`")
        }
        None if request.arities().any(|arity| arity < width) => {
            format!("{CHOOSE}, or name them with `#decl`; the cells were split at {}", separator_name(separator))
        }
        None => format!("add the columns that are lacking, or give `{}` fewer arguments", request.name),
    };
    Finding::new(first.start, Code::TableShape, format!("{has}, but {}", request.arguments()), help)
}
