//! What users are told about files that are ambiguous, or that were read on a guess.

use itertools::Itertools;
use tertium_tables::limits::{CELL_BYTES, GZIP_BYTES, ROW_CELLS};

use crate::support::{Words, gzip, program, read, read_with, utf16};

const PAIR: &str = "#input t \"t.csv\". #show t/2.";
const DECLARED: &str = "#decl t(city: text, units: int). #input t \"t.csv\".";
const SUMMED: &str = "#input t \"t.csv\". total(S) :- S = #sum { N, C : t(C, N) }.";

fn errors(cases: &[(&str, &[u8])]) -> String {
    cases.iter().map(|(source, bytes)| read(source, bytes).unwrap_err()).join("\n\n")
}

#[test]
fn headers() {
    let errors = errors(&[
        (DECLARED, b"Report\n\ncity;amount\nOslo;1\n"),
        (DECLARED, b"city,unit\nOslo,1\n"),
        (DECLARED, b"Oslo,1\nLund,2\n"),
        (DECLARED, b"city,Units,UNITS\nOslo,1,2\n"),
        (PAIR, b"1,2\n2,3\n"),
        ("#type t = {red, blue}. #input t \"t.csv\".", b"red\nblue\n"),
        ("#input t \"t.csv\". #show t/1.", b"Cities\n\nname\nOslo\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn cells() {
    let errors = errors(&[
        (DECLARED, b"city,units\nOslo,1\nLund,\n"),
        (DECLARED, b"city,units\nOslo,n/a\n"),
        (DECLARED, b"city;units\nOslo;1.234,5\n"),
        (DECLARED, b"city,units\nOslo,9223372036854775808\n"),
        (PAIR, b"city,units\nOslo,-9223372036854775809\n"),
        (SUMMED, b"city,units\nOslo,1\nLund,2.5\n"),
        (SUMMED, b"city,units\nOslo,1.2E+03\n"),
        ("#decl t(n: int). #input t \"t.facts\".", b"n\n1\n"),
        ("#type city = {oslo}. #decl t(at: city). #input t \"t.csv\".", b"at\noslo\nolso\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn shapes() {
    let errors = errors(&[
        (PAIR, b"a,b\nx,1\ny\nz,3\n"),
        (PAIR, b"a,b\nx,1\ny,2,5\nz,3\n"),
        (PAIR, b"a,b\nx,1\nDoe, J,\nz,3\n"),
        (PAIR, b"a,b\nx,y,1\nx,z,2\n"),
        (PAIR, b"a,b\nx,1\n# more\n"),
        (PAIR, format!("a,b,\n{}x,1,late\n", "x,1,\n".repeat(100)).as_bytes()),
        (PAIR, b"a,b,c\nx,y,z\n"),
        (PAIR, b"a\nx\n"),
        ("#input t \"t.facts\". #show t/2.", b"1,2\n"),
        (PAIR, b"a,b\nx,\"open\ny,2\n"),
        (PAIR, b"a,b\nx,\"open\ny,\"2\"\n"),
        ("#input t \"t.tsv\".", b"a\tb\n\"Weird Al\" Yankovic\t1\n"),
        ("#input t \"t.csv\" [columns=(1, 3)].", b"a,b\n1,2\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn options() {
    let errors = errors(&[
        ("#input t \"t.csv\" [columns=(1, 2, 3)]. #show t/2.", b""),
        ("#input t \"t.facts\" [columns=\"Name\"].", b""),
        ("#input t \"t.csv\" [encoding=\"klingon\"].", b""),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn encodings() {
    let errors = errors(&[
        (PAIR, b"PK\x03\x04\x14\0\x06\0"),
        (PAIR, b"\x7fELF\x02\x01\x01\0\0\0\0\0"),
        (PAIR, &encoding_rs::WINDOWS_1251.encode("a,b\nМосква,1\n").0),
        (PAIR, b"a,b\nMalm\xc3\xb6,1\nMalm\xf6,2\n"),
        (PAIR, b"\xef\xbb\xbfa,b\nMalm\xf6,2\n"),
        (PAIR, &utf16("\u{feff}a,b\nx,1\n", u16::to_le_bytes)[..15]),
        (PAIR, &gzip(b"a,b\nx,1\n")[..20]),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn limits() {
    let errors = errors(&[
        (PAIR, format!("a,b\nx,\"{}\"\n", "y".repeat(CELL_BYTES + 1)).as_bytes()),
        (PAIR, format!("a,b\n{}\n", "x,".repeat(ROW_CELLS)).as_bytes()),
        ("#input t \"t.csv\".", "x,".repeat(1001).as_bytes()),
        (PAIR, &gzip(&[b'\n'; 1 << 20]).repeat((GZIP_BYTES >> 20) + 1)),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn notes() {
    let cases: [(&str, &[u8]); 10] = [
        ("#input t \"t.csv\" [missing=(\"\", \"NA\"), columns=(1, 2)].", b"a,b,c\nx,1,\ny,NA,1\n,3,1\n"),
        (PAIR, b"Report\n\na,b\nx,1\n"),
        (PAIR, b"a,b\nMalm\xf6,1\n"),
        (PAIR, b"ann,bob\nbob,cy\n"),
        (PAIR, b"a,b\nname,kg\nx,1\ny,2\n"),
        (PAIR, b"a,b\nx,1\nTotal,1\n"),
        (PAIR, b"a,b;c\nd,e;f\n"),
        (PAIR, b"a,b\nx,\"'=1\"\n"),
        (PAIR, b""),
        (SUMMED, b"city,units\nOslo,1\nLund,n/a\n"),
    ];
    let notes = cases.map(|(source, bytes)| read(source, bytes).unwrap().notes.into_iter().exactly_one().unwrap());
    insta::assert_snapshot!(notes.join("\n\n"));
}

#[test]
fn a_halt_stops_loading() {
    let mut words = Words::default();
    words.is_halted = true;
    assert!(read_with(&program(PAIR), b"a,b\n1,2\n", 2, words).unwrap_err().contains("E051"));
}
