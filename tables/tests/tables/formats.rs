//! Parquet, JSON Lines, SQLite and xlsx. `fixtures/make.py` writes the binary files.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use tertium_plan::Value;
use tertium_tables::Kind;
use tertium_tables::limits::EXPANSION_BYTES;

use crate::support::{Input, Read, Switch, assert_rows, file, gzip};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

fn parquet() -> Input {
    file("t.parquet")
}

fn jsonl() -> Input {
    file("t.jsonl")
}

fn xlsx() -> Input {
    file("t.xlsx")
}

fn sqlite() -> Input {
    file("t.db")
}

fn database(statements: &str) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    rusqlite::Connection::open(file.path()).unwrap().execute_batch(statements).unwrap();
    std::fs::read(file.path()).unwrap()
}

fn message(outcome: Result<Read, String>) -> String {
    outcome.map_or_else(|error| error, |read| read.notes.into_iter().exactly_one().unwrap())
}

#[test]
fn parquet_columns_have_their_own_types() {
    for (column, values) in [
        ("small", "-8 #null"),
        ("unsigned", "4294967295 0"),
        ("single", "0.1 #null"),
        ("double", "0.30000000000000004 2"),
        ("money", "-19.99 5"),
        ("wide", "-123456.5 #null"),
        ("day", "2024-02-29 0001-01-01"),
        ("clock", "19:10:05.25 00:00:00"),
        ("instant", "2024-02-29T19:10:05.25 1969-12-31T00:00:00"),
        ("flag", "true false"),
        ("uuid", "\"00000000-0000-0000-0000-0000000000ff\" #null"),
        ("address.city", "oslo #null"),
    ] {
        assert_rows(parquet().columns(&[column]), fixture("types.parquet"), values);
    }
    assert_rows(parquet(), gzip(&fixture("int96.parquet")), "2024-02-29T19:10:05.25");
    let declared = parquet().declared(&[("hash", Kind::Text), ("Money", Kind::Text), ("day", Kind::Timestamp)]);
    let rows = r#""18446744073709551615","-19.99",2024-02-29T00:00:00 "1","5",0001-01-01T00:00:00"#;
    assert_rows(declared, fixture("types.parquet"), rows);
}

#[test]
fn every_codec_and_encoding_gives_the_same_rows() {
    let name = |row| if row % 7 == 3 { "#null".to_owned() } else { format!("n{}", row / 2) };
    let rows = (0..40).map(|row| format!("{row},{},{}", name(row), f64::from(row) / 4.0)).join(" ");
    for codec in ["snappy", "gzip", "brotli", "zstd", "lz4", "delta", "groups"] {
        assert_rows(parquet(), fixture(&format!("{codec}.parquet")), &rows);
    }
}

#[test]
fn a_parquet_row_that_is_skipped_is_not_typed() {
    let input = parquet().declared(&[("n", Kind::Int), ("price", Kind::Int)]).row("n");
    let read = input.invalid_missing().read(fixture("groups.parquet")).unwrap();
    assert_eq!(read.text(), (0..10).map(|price| format!("{},{price}", 4 * price + 1)).join(" "));
    assert!(read.lines.into_iter().eq((1..40).step_by(4)));
    let input = parquet().declared(&[("blob", Kind::Text), ("money", Kind::Decimal)]).missing("5");
    assert_eq!(input.read(fixture("types.parquet")).unwrap().text(), "ok,-19.99");
}

#[test]
fn only_row_groups_that_may_be_needed_are_read() {
    let count = |needed| {
        let input = parquet().arity(3).column(0, |column| column.needed = needed);
        input.read(fixture("groups.parquet")).unwrap().rows.len()
    };
    let (int, any) = (Value::Int, Value::Inf..=Value::Sup);
    assert_eq!([any, int(19)..=int(20), int(20)..=Value::Sup, int(40)..=Value::Sup].map(count), [40, 40, 20, 0]);
}

#[test]
fn json_keys_match_as_a_header_does() {
    let lines = "\u{feff}{\"Id\":1,\"price\":0.1234567890123456789,\"at\":{\"city\":\"Z\\u00fcrich\"}}\r\n\n\
                 {\"tags\":[1],\"at\":null,\"ID\":2,\"price\":NaN,\"note\":\"\\\"NaN\"}";
    let declared = jsonl().declared(&[("id", Kind::Int), ("price", Kind::Decimal), ("at_city", Kind::Text)]);
    assert_rows(declared.optional(1).optional(2), lines, "1,0.1234567890123456789,\"Zürich\" 2,#null,#null");
    assert_rows(jsonl(), "{\"a\":\"7\",\"n\":[],\"A\":true}\n{\"b\":2.0,\"a\":null}", "\"7\",true,#null #null,#null,2");
    assert_rows(
        jsonl().declared(&[("a", Kind::Date), ("b", Kind::Text)]),
        "[\"31.12.2024\", 1.10]",
        "2024-12-31,\"1.10\"",
    );
    assert_rows(jsonl().header(true).columns(&["b"]), gzip(b"[\"a\",\"b\"]\n[1,2]\n"), "2");
    assert_rows(jsonl().arity(2), "\n", "");
}

#[test]
fn sqlite_names_are_quoted_and_declared_types_hold() {
    let bytes = database(
        r#"CREATE TABLE "a ""b""; --" ("select" INTEGER, "x""y" REAL, day DATE, paid BOOLEAN, other);
           INSERT INTO "a ""b""; --" VALUES (2, 0.1, '2024-02-29', 1, '7'), (1, NULL, 'soon', 0, x'6f6b');
           CREATE INDEX sorted ON "a ""b""; --" ("select");
           CREATE VIEW T AS SELECT paid FROM "a ""b""; --";"#,
    );
    let table = sqlite().with(|options| options.table = Some("a \"b\"; --".into()));
    assert_rows(table.clone(), &bytes, "2,0.1,2024-02-29,true,\"7\" 1,#null,soon,false,ok");
    assert_rows(table.declared(&[("n", Kind::Int), ("select", Kind::Int)]).row("n"), &bytes, "1,2 2,1");
    assert_rows(sqlite().declared(&[("paid", Kind::Int)]), &bytes, "1 0");
    assert_rows(sqlite(), "name\ntext\n", "text");
}

#[test]
fn a_sheet_has_a_header_and_dates() {
    let read = xlsx().read(fixture("book.xlsx")).unwrap();
    let rows = "\"Oslo\",19.99,2024-02-29,09:30:00,2024-02-29T19:10:05.25,true \
                \"Lund\",#null,2024-01-01,09:30:00,2024-01-01T00:00:00,false";
    assert_eq!((&*read.text(), &read.lines[..], read.notes.len()), (rows, &[4, 6][..], 1));
    let typed_in = xlsx().declared(&[("amount", Kind::Decimal), ("day", Kind::Date)]).optional(0).missing("#N/A");
    let typed_in = typed_in.with(|options| options.sheet = Some("typed in".into()));
    assert_rows(typed_in, fixture("book.xlsx"), "1507.25,2024-12-31 #null,2025-01-02");
    assert_rows(xlsx(), fixture("1904.xlsx"), "2024-02-29");
}

#[test]
fn messages() {
    let (types, book, one) = (fixture("types.parquet"), fixture("book.xlsx"), database("CREATE TABLE orders (a)"));
    let a = |kind| jsonl().declared(&[("a", kind), ("b", Kind::Int)]);
    let cases: [(Input, &[u8]); 24] = [
        (parquet().declared(&[("smal", Kind::Int)]), &types),
        (parquet().declared(&[("small", Kind::Int)]), &types),
        (parquet().declared(&[("single", Kind::Decimal)]), &types),
        (parquet().declared(&[("tags", Kind::Text)]), &types),
        (parquet().declared(&[("instant", Kind::Date)]), &types),
        (parquet().columns(&["hash"]), &types),
        (parquet().columns(&["blob"]), &types),
        (parquet().arity(2), &types),
        (parquet(), &types[..types.len() - 1]),
        (parquet(), b"a,b\n"),
        (a(Kind::Int), b"{\"a\":1,\"b\":1}\n{\"a\":"),
        (a(Kind::Int), b"{\"a\":1,\"bb\":1}\n"),
        (a(Kind::Int).optional(1), b"{\"a\":1}\n"),
        (a(Kind::Int), b"{\"a\":1,\"b\":1,\"a\":2}\n"),
        (a(Kind::Text), b"{\"a\":[],\"b\":1}\n"),
        (a(Kind::Int), b"[1,2]\n[1]\n"),
        (a(Kind::Int), b"[{\"a\":1,\"b\":1}]\n"),
        (jsonl().arity(1).ordered(0), b"[\"2.5\"]\n"),
        (sqlite(), &one),
        (sqlite(), &one[..one.len() / 2]),
        (xlsx().with(|options| options.sheet = Some("Q2".into())), &book),
        (xlsx().declared(&[("price", Kind::Decimal)]), &book),
        (xlsx(), &book[..book.len() / 2]),
        (xlsx(), b""),
    ];
    insta::assert_snapshot!(cases.map(|(input, bytes)| message(input.read(bytes))).join("\n\n"));
}

#[test]
fn damage_anywhere_gives_rows_or_an_error_that_names_the_file() {
    let mut random = fastrand::Rng::with_seed(14);
    let table = database("PRAGMA page_size = 512; CREATE TABLE t (a, b); INSERT INTO t VALUES (1, 'x'), (2.5, NULL)");
    let parquets = ["groups.parquet", "delta.parquet", "zstd.parquet"].map(|name| (parquet(), fixture(name)));
    for (input, whole) in parquets.into_iter().chain([(xlsx(), fixture("1904.xlsx")), (file("t.sqlite"), table)]) {
        for _ in 0..150 {
            let mut bytes = whole.clone();
            match random.usize(..whole.len()) {
                at if random.u8(..10) == 0 => bytes.truncate(at),
                at => bytes[at] = random.u8(..),
            }
            if let Err(error) = input.read_with(&bytes, 1, Switch::default()) {
                assert!(error.contains("--> t."), "{error}");
            }
        }
    }
}

#[test]
fn a_file_that_would_expand_past_the_limit_is_refused() {
    use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter};

    let footer = ParquetMetaDataReader::new().parse_and_finish(&bytes::Bytes::from(fixture("zstd.parquet"))).unwrap();
    let group = footer.row_group(0).clone().into_builder().set_num_rows(1 << 40).build().unwrap();
    let (footer, mut rows) = (ParquetMetaData::new(footer.file_metadata().clone(), vec![group]), b"PAR1".to_vec());
    ParquetMetaDataWriter::new(&mut rows, &footer).finish().unwrap();

    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"x").unwrap();
    let mut parts = archive.finish().unwrap().into_inner();
    let stated_size = parts.windows(4).position(|it| it == b"PK\x01\x02").unwrap() + 24;
    parts[stated_size..][..4].copy_from_slice(&(EXPANSION_BYTES as u32 + 1).to_le_bytes());

    let endless = "CREATE VIEW t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) \
                   SELECT CAST(x'ff' || zeroblob(1e7) AS BLOB) FROM n";
    let endless = database(endless);
    for (input, bytes) in [(parquet(), rows), (xlsx(), parts), (sqlite().invalid_missing(), endless)] {
        let error = input.read(bytes).unwrap_err();
        assert!(error.contains("E050") && error.contains("256 MiB"), "{error}");
    }
}
