//! Text files that are read in several blocks.

use tertium_plan::Value;
use tertium_tables::Kind;

use crate::support::{Switch, csv, file, gzip};

const ROWS: usize = 5000;

/// Over 4 MiB, in rows that a block's end is likely to cut inside their quotes.
fn table(line_end: &str) -> String {
    let row = |row| format!("{row},01/02/2024,\"{}{line_end}{}\"{line_end}", "x".repeat(50), "y".repeat(800));
    format!("id,day,note{line_end}{}", (0..ROWS).map(row).collect::<String>())
}

#[test]
fn rows_and_lines_do_not_depend_on_blocks() {
    let input = csv().declared(&[("id", Kind::Int), ("day", Kind::Date), ("note", Kind::Text)]).missing("NA");
    for (line_end, threads, is_packed) in [("\n", 1, false), ("\r\n", 2, true), ("\r", 1, false)] {
        let text = format!("{}NA,,{line_end}{ROWS},12/31/2024,last", table(line_end));
        let bytes = if is_packed { gzip(text.as_bytes()) } else { text.into_bytes() };
        let read = input.read_with(&bytes, threads, Switch::default()).unwrap();
        assert!(read.rows.iter().map(|row| row[0].clone()).eq((0..=ROWS as i64).map(Value::Int)));
        assert!(
            read.rows[..ROWS].iter().all(|row| row[1].view().to_string() == "2024-01-02" && row[2] == read.rows[0][2])
        );
        assert!(read.lines[..ROWS].iter().copied().eq((0..ROWS as u32).map(|row| 2 + 2 * row)));
        assert!(
            matches!(&read.notes[..], [note] if note.contains(&format!("t.csv:{}", 2 * ROWS + 2))),
            "{:?}",
            read.notes
        );
    }
}

#[test]
fn the_last_block_may_change_the_encoding_or_hold_a_fault() {
    let ending = |end: &[u8]| csv().read([table("\n").as_bytes(), end].concat());
    assert_eq!(ending(b"1,2,Malm\xf6\n").unwrap().rows[ROWS][2], "Malmö".into());
    let error = ending(b"1,2,\"open\n").unwrap_err();
    assert!(error.contains("never closed") && error.contains(&format!("t.csv:{}", 2 * ROWS + 2)), "{error}");
}

#[test]
fn a_key_may_first_come_in_the_last_block() {
    let text = format!("{{\"a\":\"{}\"}}\n", "x".repeat(500)).repeat(ROWS) + "{\"b\":1}\n";
    let read = file("t.jsonl").read_with(text.as_bytes(), 2, Switch::default()).unwrap();
    assert_eq!((&read.rows[ROWS][..], read.lines[ROWS]), (&[Value::Null, Value::Int(1)][..], ROWS as u32 + 1));
}
