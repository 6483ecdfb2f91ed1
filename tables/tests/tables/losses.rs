//! No row is lost or made up in silence, and clean files that look alike get no message.

use itertools::{Itertools, iproduct};
use tertium_tables::Kind;

use crate::support::{Input, Switch, assert_rows, csv, file};

#[track_caller]
fn assert_told(input: Input, text: &str, rows: &str, cause: &str, line: usize) {
    let read = input.read(text).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(read.text(), rows);
    assert_names(read.notes.iter().exactly_one().unwrap(), cause, line);
}

#[track_caller]
fn assert_names(message: &str, cause: &str, line: usize) {
    assert!(message.contains(cause) && message.lines().nth(1).unwrap().ends_with(&format!(":{line}")), "{message}");
}

#[track_caller]
fn assert_silent(input: Input, text: &str, rows: usize) {
    let read = input.read(text).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((read.rows.len(), read.notes), (rows, Vec::new()), "{text:?}");
}

#[test]
fn stray_quotes_are_reported_wherever_they_stand() {
    let marks = [("\"", "\""), ("\"Heroes", "12\""), ("\"", "12\"")];
    for (separator, line_end, (open, close), opens, closes, first, gap) in
        iproduct!([",", ", ", ";", "\t"], ["\n", "\r\n"], marks, 0..3, 0..3, [1, 4], 1..4)
    {
        let mut rows = (0..12).map(|row| [format!("k{row}"), "bolt".into(), format!("v{row}")]).collect_vec();
        rows[0] = ["id", "kind", "value"].map(Into::into);
        (rows[first][opens], rows[first + gap][closes]) = (open.into(), close.into());
        let text = rows.iter().map(|row| row.join(separator)).join(line_end);
        let message = csv().arity(3).read(&text).map_or_else(|error| error, |read| read.notes.join("\n"));
        assert_names(&message, "a quote on this line takes", first + 1);
    }
}

#[test]
fn stray_quotes_are_reported_among_other_oddities() {
    let cause = "a quote on this line takes";
    assert_told(csv(), "a\nx\n\"\ny\n\"\n", r#"x "\ny\n""#, cause, 3);
    assert_told(file("t.tsv"), "a\n\"x\ny\nz\"\n", r#""x\ny\nz""#, cause, 2);
    assert_told(csv().comment("#"), "a,b\n1,\"x\n\n# c\n2,y\"\n", r#"1,"x\n\n# c\n2,y""#, cause, 2);
    assert_told(csv(), "a,b\n\"p,q\",\"\nr,\"\n", r#""p,q","\nr,""#, cause, 2);
    assert_told(csv(), "a,\"b\n1,x\"\n2,y\n", "2,y", cause, 1);
    let counts = csv().declared(&[("a", Kind::Text), ("b", Kind::Int)]);
    assert_names(&counts.read("a,b\nx,1\ny,\"\nz,\"\n").unwrap_err(), cause, 3);
    let notes = format!("a,b\n{}x,\"\ny,\"\n", "x,\"p\nq\"\n".repeat(20));
    assert_names(&csv().read(notes).unwrap().notes.join(""), cause, 42);
}

#[test]
fn quoted_line_breaks_are_no_cause_for_alarm() {
    assert_silent(csv(), "name,address\nann,\"12 Main St\nSpringfield, IL\"\n", 1);
    assert_silent(csv(), "id,note\n1,\"It cost\nabout 1,000\"\n2,x\n", 2);
    assert_silent(csv(), "name,table\nann,\"a,b\n1,2\n3,4\"\n", 1);
    assert_silent(csv(), "note\n\"one\ntwo\nthree\"\n", 1);
    assert_silent(file("t.tsv"), "id\tnote\n1\t\"one\ntwo\"\n2\t\"a\tb\"\n", 2);
    assert_silent(csv(), &format!("name,note\n{}bo,\"p\nq,r\"\n", "ann,\"p\nq\"\n".repeat(20)), 21);
}

#[test]
fn a_header_with_empty_names_is_not_taken_for_a_title() {
    for text in
        ["name,\nann,oslo\nbo,lund\n", "name,\nann,1\nbo,2\n", "name;;\nann;x;y\n", "name,\nann,\nbo,lund\ncy,rome\n"]
    {
        assert_names(&csv().read(text).unwrap_err(), "may be a header with empty names", 1);
    }
    assert_rows(csv().columns(&["name", "2"]), "name,\nann,oslo\n", "ann,oslo");
    assert_told(csv(), "item\nnorth,nail\nsouth,bolt\n", "south,bolt", "the header is `north`, `nail`", 1);
    for top in ["Stock,\n,\nware,shelf", "Stock report,\nware,shelf", "Stock,\nWare,Shelf", "Stock,\nitem,shelf"] {
        assert_told(csv(), &format!("{top}\nnail,top\n"), "nail,top", "above the header", 1);
    }
    assert_told(csv(), "Stock,\nware,kg\nnail,2\n", "nail,2", "above the header", 1);
}

#[test]
fn a_header_that_may_be_data_is_reported() {
    let calls = "main\tparse\nrender\tdraw\n";
    assert_told(csv(), calls, "render,draw", "Soufflé", 1);
    assert_rows(csv().header(false), calls, "main,parse render,draw");
    assert_rows(csv().header(true), calls, "render,draw");
    for values in
        [["n1", "n2", "n10"], ["2024-01-31", "2024-02-01", "2025-03-09"], ["ann@a.org", "bo@b.c.se", "cy@c.it"]]
    {
        assert_names(&csv().read(values.join("\n")).unwrap().notes.join(""), "looks like the values", 1);
    }
}

#[test]
fn a_clear_header_is_no_cause_for_alarm() {
    for header in ["caller\tcallee", "name\tclub", "Ware\tShelf", "ware_id\tshelf_id", "\"ware\"\t\"shelf\"", "c1\tc2"]
    {
        assert_silent(csv(), &format!("{header}\nnail\ttop\nbolt\tlow\n"), 2);
    }
    assert_silent(csv(), "ware\tkg\nnail\t2\n", 1);
    assert_silent(csv(), "ware\tshelf\r\nnail\ttop\r\n", 1);
    assert_silent(csv(), "\u{feff}ware\tshelf\nnail\ttop\n", 1);
    assert_silent(file("t.tsv"), "ware\tshelf\nnail\ttop\n", 1);
    assert_silent(csv(), "col1,col2\na1,b1\na2,b2\n", 2);
}

#[test]
fn a_quoted_empty_cell_is_a_value() {
    assert_rows(csv(), "\"tag\"\n\"red\"\n\"\"\n\n\"blue\"\n", r#"red "" blue"#);
    assert_rows(csv().header(false), "\"\"\n\"\"\n", r#""" """#);
    assert_rows(csv().header(false).arity(2), "\"\",\"\"\n", r#""","""#);
    assert_rows(csv().header(true), "\"\"\n\"red\"\n", "red");
    assert_rows(csv(), "a,b\n\"\",\"\"\n,\n", r#""","""#);
    let quoted = "\"a\",\"b\"\n\"x\",\"1\"\n\"\",\"\"\n";
    assert_told(csv(), quoted, "x,1", "every cell is `\"\"`", 3);
    assert_rows(csv().declared(&[("a", Kind::Text), ("b", Kind::Int)]), quoted, "x,1");
}

#[test]
fn a_repeated_header_is_no_row() {
    let declared = || csv().declared(&[("name", Kind::Text), ("age", Kind::Int)]);
    for (input, again) in iproduct!([csv(), declared()], ["name,age", "\u{feff}\"name\",\"age\"", "NAME, Age,"]) {
        assert_told(
            input,
            &format!("name,age\nann,7\n{again}\nbo,8\ncy,9\n"),
            "ann,7 bo,8 cy,9",
            "skipped 1 row equal",
            3,
        );
    }
    assert_told(csv(), ",a\n0,x\n,a\n0,y\n", "0,x 0,y", "skipped 1 row equal", 3);
    assert_told(csv(), "n\n1\nn\n2\n", "1 2", "skipped 1 row equal", 3);
    assert_names(&declared().read("name,age\nann,7\nage,name\n8,bo\n").unwrap_err(), "another order", 3);
}

#[test]
fn a_row_that_only_happens_to_equal_the_header_is_kept() {
    assert_told(csv(), "word\nwork\nword\n", "work word", "loaded 1 row equal", 3);
    assert_rows(csv().header(true), "x,y\nx,y\ny,x\ny,z\n", "x,y y,x y,z");
    assert_rows(csv().header(true), "1,2\n1,2\n", "1,2");
    assert_rows(csv().declared(&[("name", Kind::Text)]), "name,club\nname,chess\n", "name");
}

#[test]
fn threads_change_no_message() {
    let block = format!("{}id,kind,count\n7,\",1\n8,nut,2\n9,\",3\n7,\"a,1\n8,b\",2\n", "1,bolt,8\n".repeat(997));
    let text = format!("id,kind,count\n{}", block.repeat(150));
    let [serial, parallel] =
        [1, 4].map(|threads| csv().read_with(text.as_bytes(), threads, Switch::default()).unwrap());
    assert!(serial == parallel);
    assert_eq!((serial.rows.len(), serial.notes.len()), (999 * 150, 3));
}
