//! What users are told about files that are ambiguous, or that were read on a guess.

use itertools::Itertools;
use tertium_tables::Kind;
use tertium_tables::limits::{CELL_BYTES, EXPANSION_BYTES, ROW_CELLS};

use crate::support::{Input, Switch, csv, enumerated, file, gzip, utf16};

fn pair() -> Input {
    csv().arity(2)
}

fn declared() -> Input {
    csv().declared(&[("city", Kind::Text), ("units", Kind::Int)])
}

fn errors(cases: &[(Input, &[u8])]) -> String {
    cases.iter().map(|(input, bytes)| input.read(bytes).unwrap_err()).join("\n\n")
}

#[test]
fn headers() {
    let errors = errors(&[
        (declared(), b"Report\n\ncity;amount\nOslo;1\n"),
        (declared(), b"city,unit\nOslo,1\n"),
        (declared(), b"Oslo,1\nLund,2\n"),
        (declared(), b"city,Units,UNITS\nOslo,1,2\n"),
        (pair(), b"1,2\n2,3\n"),
        (csv().members(&["red".into(), "blue".into()]), b"red\nblue\n"),
        (csv().arity(1), b"Cities\n\nname\nOslo\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn cells() {
    let errors = errors(&[
        (declared(), b"city,units\nOslo,1\nLund,\n"),
        (declared(), b"city,units\nOslo,n/a\n"),
        (declared(), b"city;units\nOslo;1.234,5\n"),
        (declared(), b"city,units\nOslo,9223372036854775808\n"),
        (pair(), b"city,units\nOslo,-9223372036854775809\n"),
        (pair().ordered(1), b"city,units\nOslo,n/a\nLund,2.5\n"),
        (pair().ordered(1), b"city,units\nOslo,1.2E+03\nLund,\n"),
        (file("t.facts").declared(&[("n", Kind::Int)]), b"n\n1\n"),
        (csv().declared(&[("at", enumerated("city", &["oslo".into()]))]), b"at\noslo\nolso\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn shapes() {
    let errors = errors(&[
        (pair(), b"a,b\nx,1\ny\nz,3\n"),
        (pair(), b"a,b\nx,1\ny,2,5\nz,3\n"),
        (pair(), b"a,b\nx,1\nDoe, J,\nz,3\n"),
        (pair(), b"a,b\nx,y,1\nx,z,2\n"),
        (pair(), b"a,b\nx,1\n# more\n"),
        (pair(), format!("a,b,\n{}x,1,late\n", "x,1,\n".repeat(100)).as_bytes()),
        (pair(), b"a,b,c\nx,y,z\n"),
        (pair(), b"a\nx\n"),
        (file("t.facts").arity(2), b"1,2\n"),
        (pair(), b"a,b\nx,\"open\ny,2\n"),
        (pair(), b"a,b\nx,\"open\ny,\"2\"\n"),
        (file("t.tsv"), b"a\tb\n\"Weird Al\" Yankovic\t1\n"),
        (csv().columns(&["1", "3"]), b"a,b\n1,2\n"),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn options() {
    let errors = errors(&[
        (csv().arity(2).columns(&["1", "2", "3"]), b""),
        (file("t.facts").columns(&["Name"]), b""),
        (csv().encoding("klingon"), b""),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn encodings() {
    let errors = errors(&[
        (pair(), b"PK\x03\x04\x14\0\x06\0"),
        (pair(), b"\x7fELF\x02\x01\x01\0\0\0\0\0"),
        (pair(), &encoding_rs::WINDOWS_1251.encode("a,b\nМосква,1\n").0),
        (pair(), b"a,b\nMalm\xc3\xb6,1\nMalm\xf6,2\n"),
        (pair(), b"\xef\xbb\xbfa,b\nMalm\xf6,2\n"),
        (pair(), &utf16("\u{feff}a,b\nx,1\n", u16::to_le_bytes)[..15]),
        (pair(), &gzip(b"a,b\nx,1\n")[..20]),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn limits() {
    let errors = errors(&[
        (pair(), format!("a,b\nx,\"{}\"\n", "y".repeat(CELL_BYTES + 1)).as_bytes()),
        (pair(), format!("a,b\n{}\n", "x,".repeat(ROW_CELLS)).as_bytes()),
        (csv(), "x,".repeat(1001).as_bytes()),
        (pair(), &gzip(&[b'\n'; 1 << 20]).repeat((EXPANSION_BYTES >> 20) + 1)),
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn notes() {
    let cases: [(Input, &[u8]); 10] = [
        (csv().missing("").missing("NA").columns(&["1", "2"]), b"a,b,c\nx,1,\ny,NA,1\n,3,1\n"),
        (pair(), b"Report\n\na,b\nx,1\n"),
        (pair(), b"a,b\nMalm\xf6,1\n"),
        (pair(), b"ann,bob\nbob,cy\n"),
        (pair(), b"a,b\nname,kg\nx,1\ny,2\n"),
        (pair(), b"a,b\nx,1\nTotal,1\n"),
        (pair(), b"a,b;c\nd,e;f\n"),
        (pair(), b"a,b\nx,\"'=1\"\n"),
        (pair(), b""),
        (pair().ordered(1), b"city,units\nOslo,1\nLund,n/a\n"),
    ];
    let notes = cases.map(|(input, bytes)| input.read(bytes).unwrap().notes.into_iter().exactly_one().unwrap());
    insta::assert_snapshot!(notes.join("\n\n"));
}

#[test]
fn lost_rows() {
    let cases: [(Input, &[u8]); 16] = [
        (pair(), b"a,b\n1,x\n2,\"\n3,y\n4,\"\n5,\"\n6,\"\n"),
        (pair(), b"a,b\n1,\"Heroes\n2,Single 12\"\n"),
        (file("t.tsv"), b"a\tb\n1\t\"Heroes\n2\tSingle 12\"\n"),
        (csv(), b"a,b,c\n1,x,y\n2,\",\"\n"),
        (pair(), b"name,\nann,oslo\nbo,lund\n"),
        (pair(), b"item\nnorth,nail\nsouth,bolt\n"),
        (pair(), b"main\tparse\nrender\tdraw\n"),
        (pair(), b"n1,x\nn2,y\nn10,z\n"),
        (csv(), b"\"\"\n\"x\"\n"),
        (pair(), b"\"a\",\"b\"\n\"\",\"\"\n"),
        (file("t.facts"), b"a\n\nb\n"),
        (pair(), b"a,b\nx,y\na,b\n"),
        (csv(), b"word\nwork\nword\n"),
        (pair(), b"a,b\nx,y\nb,a\n"),
        (declared(), b"city,units\nOslo,1.000\n"),
        (declared(), b"city,units\nOslo,1.23457E+11\n"),
    ];
    let message = |(input, bytes): (Input, _)| match input.read(bytes) {
        Ok(read) => read.notes.into_iter().exactly_one().unwrap(),
        Err(error) => error,
    };
    insta::assert_snapshot!(cases.map(message).join("\n\n"));
}

#[test]
fn a_halt_stops_loading() {
    assert!(pair().read_with(b"a,b\n1,2\n", 2, Switch { is_halted: true }).unwrap_err().contains("E051"));
}
