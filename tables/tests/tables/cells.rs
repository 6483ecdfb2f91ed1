//! Numbers, dates and gaps in the spellings of different countries.

use itertools::Itertools;
use tertium_plan::{DayOrder, Number, Usage};
use tertium_tables::Kind;

use crate::support::{Input, assert_rows, csv, enumerated, file};

fn one(kind: Kind) -> Input {
    csv().declared(&[("a", kind)]).separator(b';')
}

/// A file with one column, from its cells with `|` between them.
fn column(cells: &str) -> String {
    format!("a\n{}\n", cells.replace('|', "\n"))
}

#[test]
fn any_cell_settles_the_spelling_of_its_column() {
    for (kind, cells, rows) in [
        (Kind::Decimal, "1,507|2,5", "1.507 2.5"),
        (Kind::Decimal, "1,507|2.5", "1507 2.5"),
        (Kind::Decimal, "1.507|1.000.000|7", "1507 1000000 7"),
        (Kind::Decimal, "1.507|0.125", "1.507 0.125"),
        (Kind::Decimal, "1 507,25|−0,5|+7|1,507E+03", "1507.25 -0.5 7 1507"),
        (Kind::Int, "1.000|2.000.000", "1000 2000000"),
        (Kind::Int, "1.000|2.0", "1 2"),
        (Kind::Int, "1,0|2.0", "1 2"),
        (Kind::Date, "03/04/2024|31/12/2024", "2024-04-03 2024-12-31"),
        (Kind::Date, "03/04/2024|12/31/2024|1 Feb 2024", "2024-03-04 2024-12-31 2024-02-01"),
        (Kind::Date, "03.04.2024|2024-01-02 00:00:00", "2024-04-03 2024-01-02"),
        (Kind::Time, "19:10|7:10 p.m.", "19:10:00 19:10:00"),
        (Kind::Timestamp, "1/2/2024 7:10 PM|1/13/2024", "2024-01-02T19:10:00 2024-01-13T00:00:00"),
    ] {
        assert_rows(one(kind), column(cells), rows);
    }
    let two = csv().declared(&[("a", Kind::Decimal), ("b", Kind::Decimal)]);
    assert_rows(two, "a;b\n1,507;1,507\n0,5;0.5\n", "1.507,1507 0.5,0.5");
}

#[test]
fn an_option_settles_what_no_cell_does() {
    assert_rows(one(Kind::Decimal).with(|it| it.decimal = Some(',')), column("1,507|1.507"), "1.507 1507");
    assert_rows(one(Kind::Int).with(|it| it.decimal = Some('.')), column("1,000|1.000"), "1000 1");
    assert_rows(one(Kind::Date).with(|it| it.dates = Some(DayOrder::MonthFirst)), column("03/04/2024"), "2024-03-04");
}

#[test]
fn a_column_with_no_type_holds_numbers_only_where_they_are_needed() {
    let plain = csv().arity(1).separator(b';');
    let (ordered, computed) = (plain.clone().ordered(0), plain.clone().column(0, |it| it.usage = Usage::Computed));
    assert_rows(plain, column("1.10|1.1|7"), r#""1.10" "1.1" 7"#);
    assert_rows(ordered.clone(), column("007|1.10|1,507"), "7 1.1 1507");
    assert_rows(ordered, column("007|010"), r#""007" "010""#);
    assert_rows(computed, column("007|+3|10"), "7 3 10");
}

#[test]
fn a_member_of_a_type_may_be_a_decimal_or_a_date() {
    let members =
        [Number::parse("2.5").unwrap().into(), tertium_plan::Kind::Date.read("2024-12-31").unwrap().into(), "x".into()];
    assert_rows(one(enumerated("size", &members)), column("2.50|31.12.2024|x"), "2.5 2024-12-31 x");
}

#[test]
fn a_gap_keeps_its_row_only_in_an_optional_column() {
    let input = csv().declared(&[("a", Kind::Text), ("b", Kind::Date)]).optional(1).missing("NA");
    let read = input.read("a,b\nx,\ny,NA\nNA,nonsense\nz,2024-01-01\n").unwrap();
    assert_eq!((&*read.text(), read.notes.len()), ("x,#null y,#null z,2024-01-01", 1));
}

#[test]
fn invalid_cells_do_not_sway_the_others() {
    let read = one(Kind::Decimal).optional(0).invalid_missing().read(column("1.5|1,507|2,5|3,5|?")).unwrap();
    assert_eq!(read.text(), "#null 1.507 2.5 3.5 #null");
    assert!(read.notes[0].contains("2 invalid cells"), "{:?}", read.notes);
    let read = csv().arity(1).ordered(0).invalid_missing().read(column("n/a|1.5|2")).unwrap();
    assert_eq!(read.text(), "1.5 2");
}

#[test]
fn skipped_rows_keep_their_numbers() {
    let input = csv().declared(&[("a", Kind::Int), ("id", Kind::Int)]).row("id").missing("NA").invalid_missing();
    assert_eq!(input.read("a\nNA\n5\n\n5\nx\n6\nNA\n").unwrap().text(), "5,2 5,3 6,5");
    assert_rows(csv().declared(&[("id", Kind::Int)]).row("id"), "a,b\nx,y\nx,y\n", "1 2");
}

#[test]
fn many_files_are_one_table() {
    let files =
        [("a.csv", "day,n\n03/04/2024,1\n"), ("b.csv", "n;day\n2;12/31/2024\n"), (".c.csv", "?"), ("d.txt", "?")];
    let declared = file("*.csv").declared(&[("id", Kind::Int), ("day", Kind::Date)]).row("id");
    assert_eq!(declared.read_files(&files).unwrap().text(), "1,2024-03-04 2,2024-12-31");
    assert_eq!(file("*.csv").read_files(&files).unwrap().text(), r#""03/04/2024",1 "12/31/2024",2"#);
    assert_eq!(file("[a]*").read_files(&[("[a].csv", "n\n1\n"), ("a.csv", "n\n2\n")]).unwrap().text(), "1");
}

#[test]
fn messages() {
    let message = |(input, cells): (Input, &str)| match input.read(column(cells)) {
        Ok(read) => read.notes.into_iter().exactly_one().unwrap(),
        Err(error) => error,
    };
    let mut messages = Vec::from(
        [
            (one(Kind::Decimal), "7|1,507"),
            (one(Kind::Decimal), "1.5|2.5|3,5"),
            (one(Kind::Decimal).invalid_missing(), "1.5|3,5"),
            (one(Kind::Decimal).with(|it| it.decimal = Some(',')), "1.5"),
            (one(Kind::Decimal), "$5"),
            (one(Kind::Int), "1,507"),
            (one(Kind::Int).invalid_missing(), "1|2.5|x"),
            (one(Kind::Date), "03/04/2024"),
            (one(Kind::Date), "13/04/2024|04/13/2024"),
            (one(Kind::Date), "31/12/24"),
            (one(Kind::Date), "2024-12-31 10:00"),
            (one(Kind::Time), "25:00"),
            (one(Kind::Int).row("id"), "1"),
            (one(Kind::Int).with(|it| it.sheet = Some("Q1".into())), "1"),
            (csv().declared(&[("a", Kind::Decimal)]), "1,5"),
        ]
        .map(message),
    );
    let many = file("*.csv").declared(&[("a", Kind::Decimal)]).separator(b';');
    messages
        .extend([&[("a.csv", "a\n1.5\n"), ("b.csv", "a\n1,5\n")][..], &[]].map(|it| many.read_files(it).unwrap_err()));
    insta::assert_snapshot!(messages.join("\n\n"));
}

/// Each value is made as digits, and so is what it must print as.
#[test]
fn random_columns_read_back_in_every_locale() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..200 {
        let (mark, group) =
            random.choice([(".", ","), (",", "."), (",", "\u{a0}"), (".", "'"), (",", ""), (".", "")]).unwrap();
        let is_day_first = random.bool();
        let mut rows = (0..random.usize(..6))
            .map(|_| {
                (
                    random.u64(1..10_000_000) >> random.u32(..20),
                    random.u32(1..1000),
                    random.u32(1..=28),
                    random.u32(1..=12),
                )
            })
            .collect_vec();
        // This one settles both columns.
        rows.insert(random.usize(..=rows.len()), (0, 5, 13, 1));
        let line = |&(whole, fraction, day, month): &(u64, u32, u32, u32)| {
            let digits = whole.to_string();
            let whole = digits.as_bytes().rchunks(3).rev().map(|it| str::from_utf8(it).unwrap()).join(group);
            let (first, second) = if is_day_first { (day, month) } else { (month, day) };
            format!("{whole}{mark}{fraction:03};{first}/{second}/2024\n")
        };
        let expected = |(whole, fraction, day, month): &(u64, u32, u32, u32)| {
            format!("{whole}.{},2024-{month:02}-{day:02}", format!("{fraction:03}").trim_end_matches('0'))
        };
        let input = csv().declared(&[("a", Kind::Decimal), ("b", Kind::Date)]);
        assert_rows(input, format!("a;b\n{}", rows.iter().map(line).join("")), &rows.iter().map(expected).join(" "));
    }
}
