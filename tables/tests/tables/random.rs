//! Properties of random tables.

use fastrand::Rng;
use itertools::Itertools;
use tertium_plan::Value;
use tertium_tables::{Kind, csv_cell};

use crate::support::{Switch, csv, enumerated, file};

const FRAGMENTS: [&str; 28] = [
    "a",
    "b",
    "é",
    "7",
    "0",
    "-",
    "+",
    "=",
    "@",
    "'",
    "\"",
    ",",
    ";",
    "|",
    " ",
    "\t",
    "\n",
    "\r",
    "\r\n",
    "#",
    ".",
    "\u{a0}",
    "\u{feff}",
    "\u{1a}",
    "sep=",
    "99999999999999999999",
    "\\N",
    "()",
];

fn text(rng: &mut Rng, most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| FRAGMENTS[rng.usize(..FRAGMENTS.len())]).collect()
}

fn table(rng: &mut Rng, rows: usize, arity: usize) -> Vec<Vec<Value>> {
    let mut value = || if rng.u8(..4) == 0 { (rng.i64(..) >> rng.u8(..64)).into() } else { text(rng, 4).into() };
    (0..rows).map(|_| (0..arity).map(|_| value()).collect()).collect()
}

fn written(rows: &[Vec<Value>]) -> Vec<u8> {
    let mut out = (0..rows[0].len()).map(|column| format!("c{column}")).join(",").into_bytes();
    for row in rows {
        for (column, value) in row.iter().enumerate() {
            out.push(if column == 0 { b'\n' } else { b',' });
            csv_cell(value.view(), true, &mut out);
        }
    }
    out
}

#[test]
fn csv_output_reads_back_and_holds_no_formula() {
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let (count, arity) = (rng.usize(1..8), rng.usize(1..4));
        let rows = table(&mut rng, count, arity);
        let bytes = written(&rows);
        assert_eq!(csv().read(&bytes).map(|read| read.rows).as_ref(), Ok(&rows), "seed {seed}");

        let records: Vec<csv::StringRecord> = csv::Reader::from_reader(&bytes[..]).records().try_collect().unwrap();
        for (cell, value) in records.iter().flatten().zip_eq(rows.iter().flatten()) {
            let Value::Text(text) = value else { continue };
            assert!(cell == &**text || cell.strip_prefix('\'') == Some(text), "seed {seed}");
            assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\r']), "seed {seed}");
        }
    }
}

#[test]
fn threads_change_nothing() {
    let input = csv().missing("NA");
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let mut rows = table(&mut rng, 40_000, 3);
        // This spans whole pieces, which each look like good rows.
        rows[20_000][0] = "x,y,z\n".repeat(100_000).into();
        rows.iter_mut().skip(1).step_by(1000).for_each(|row| row[1] = "NA".into());
        let mut bytes = written(&rows);
        let is_damaged = seed % 2 == 1;
        for _ in 0..3 * usize::from(is_damaged) {
            let at = rng.usize(..bytes.len());
            bytes[at] = if bytes[at].is_ascii() { b'"' } else { bytes[at] };
        }
        let [serial, parallel] = [1, 4].map(|threads| input.read_with(&bytes, threads, Switch::default()));
        assert!(serial == parallel, "seed {seed}");
        if !is_damaged {
            rows.retain(|row| row[1] != "NA".into());
            assert!(serial.unwrap().rows == rows, "seed {seed}");
        }
    }
}

#[test]
fn texts_that_differ_in_one_byte_or_in_length_stay_apart() {
    let mut rng = Rng::with_seed(1);
    let mut text = || (0..rng.usize(..20)).map(|_| if rng.u8(..8) == 0 { 'b' } else { 'a' }).collect::<String>();
    let rows = (0..50_000).map(|_| vec![text().into()]).collect_vec();
    assert!(csv().read(written(&rows)).unwrap().rows == rows);
}

#[test]
fn lines_are_counted_across_pieces() {
    let text = (1..=150_000).map(|line| format!("{line}\r\n")).join("");
    let read = file("t.facts").read_with(text.as_bytes(), 3, Switch::default()).unwrap();
    assert!(read.lines.into_iter().eq(1..=150_000));
    assert!(read.rows.into_iter().eq((1..=150_000).map(|line| [Value::Int(line)])));
}

#[test]
fn no_bytes_cause_a_panic() {
    let inputs = [
        csv(),
        file("t.tsv").arity(1).arity(2).header(false).comment("#").missing(""),
        file("t.facts").arity(1).ordered(0).arity(0).header(true),
        csv().columns(&["2", "a"]).separator(b' '),
        csv().columns(&["2"]).encoding("shift_jis"),
        csv().declared(&[("a", enumerated("k", &["a".into(), 7.into()])), ("b", Kind::Int)]),
    ];
    for seed in 0..12_000 {
        let mut rng = Rng::with_seed(seed);
        let start: &[u8] = rng.choice([&b""[..], b"", b"", b"a,b\n", b"a,b\n", b"\xff\xfe", b"\x1f\x8b\x08"]).unwrap();
        let mut bytes = [start, text(&mut rng, 30).as_bytes()].concat();
        for _ in 0..rng.usize(..8).saturating_sub(5) {
            bytes.insert(rng.usize(..=bytes.len()), if rng.bool() { 0 } else { rng.u8(..) });
        }
        let _ = inputs[rng.usize(..inputs.len())].read(bytes);
    }
}
