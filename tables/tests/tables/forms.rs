//! Files that differ in form and not in content read alike.

use itertools::{Itertools, iproduct};
use tertium_tables::{Kind, decode};

use crate::support::{Input, assert_rows, csv, file, gzip, utf16};

fn encodings(text: &str) -> [Vec<u8>; 8] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        marked.clone().into(),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        [gzip(&text.as_bytes()[..3]), gzip(&text.as_bytes()[3..])].concat(),
    ]
}

#[test]
fn every_form_of_a_table_reads_alike() {
    let table = [["city", "code", "units"], ["Malmö", "007", "10"], ["a,b;\"c\"\nd", "€", "-9"], ["Oslo", "", "100"]];
    let expected = r#""Malmö","007",10 "a,b;\"c\"\nd","€",-9 "Oslo","",100"#;
    let inputs = [csv().declared(&[("city", Kind::Text), ("code", Kind::Text), ("units", Kind::Int)]), csv().arity(3)];
    let tops = ["", "Stock report\n\n", "Stock report~~\n~~\n", "sep=~\n", "Stock\nExported~today\n\n", "\n \n"];
    for (separator, line_end, quote_all, padding, top, bottom) in
        iproduct!([",", ";", "\t", "|"], ["\n", "\r\n", "\r"], [false, true], ["", " "], tops, ["", "\n~~\n\n"])
    {
        let cell = |text: &str| match quote_all || text.contains('"') {
            true => format!("{padding}\"{}\"{padding}", text.replace('"', "\"\"")),
            false => format!("{padding}{text}{padding}"),
        };
        let rows = table.iter().map(|row| row.map(cell).join("~")).join("\n");
        let text = format!("{top}{rows}{bottom}").replace('~', separator).replace('\n', line_end);
        for (bytes, input) in iproduct!(encodings(&text), &inputs) {
            let rows = input.read(bytes).map(|read| read.text());
            assert_eq!(rows.as_deref(), Ok(expected), "{text:?}");
        }
    }
}

#[test]
fn every_form_of_a_program_reads_alike() {
    for text in ["city(\"Malmö\").\r\n", "p(a)."] {
        for bytes in encodings(text) {
            assert_eq!(decode(bytes, "main.dl").unwrap(), text);
        }
    }
}

#[test]
fn headers_match_in_any_order_case_and_spacing() {
    let input = csv().declared(&[("first_name", Kind::Text), ("age", Kind::Int)]);
    assert_rows(input.clone(), "AGE ,note,First Name\n7,x,ann\n", "ann,7");
    assert_rows(input, "firstName;Age;age\nann;1;7\n", "ann,7");
    assert_rows(csv().columns(&["Größe", "1"]), "a,GRÖßE\nx,2\n", "2,x");
}

#[test]
fn cells_are_typed_by_their_column_or_their_look() {
    let cells = "a\n7\n\"7\"\n-3\n0\n007\n+7\n-0\n1.5\n-9223372036854775808\n";
    assert_rows(csv(), cells, r#"7 7 -3 0 "007" "+7" "-0" "1.5" -9223372036854775808"#);
    assert_rows(csv().declared(&[("a", Kind::Int)]), "a\n007\n+7\n\" -0 \"\n", "7 7 0");
    assert_rows(csv().declared(&[("a", Kind::Text)]).ordered(0), "a\n7\n1.5\n", r#""7" "1.5""#);
    assert_rows(csv().arity(1).ordered(0), "a\n1.2.3\n01.02.2024\n", r#""1.2.3" "01.02.2024""#);
    assert_rows(csv().members(&["a".into(), 1.into()]), "name\na\n1\n", "a 1");
    assert_rows(csv().arity(1), "name\nb\n2\n", "b 2");
}

#[test]
fn facts_have_no_header_and_no_quotes() {
    assert_rows(file("t.facts"), "\"a\t1,2\r\nb\"\t3\r\n", r#""\"a","1,2" "b\"",3"#);
    assert_rows(file("T.FACTS.gz"), gzip(b"1\t2\n"), "1,2");
    assert_eq!(file("t.facts").arity(0).read("()\n").unwrap().rows, [[]]);
}

#[test]
fn facts_keep_their_text_exactly() {
    let facts = || file("t.facts");
    assert_rows(facts(), " a\tx\na \tx\r\n\u{feff}a\t \n", r#"" a",x "a ",x a," ""#);
    assert_rows(facts(), "\t\na\tb\n\n \n \t\n\t\t\n", r#""","" a,b " ","""#);
    assert_rows(facts().arity(2), "\t\n", r#""","""#);
    assert_rows(facts(), " \na\n\n", r#"" " a"#);
    assert_rows(facts(), "1\n\n 2 \n", "1 2");
    assert_rows(facts().declared(&[("a", Kind::Text), ("b", Kind::Int)]), " 1\t 2\n\t\n", r#"" 1",2"#);
}

#[test]
fn zeros_after_gzip_are_padding() {
    let (first, second) = (gzip(b"a\n1\n"), gzip(b"2\n"));
    for zeros in [1, 9, 10, 512] {
        let zeros = vec![0; zeros];
        assert_rows(csv(), [&first[..], &zeros].concat(), "1");
        assert_rows(csv(), [&first[..], &zeros, &second, &zeros].concat(), "1 2");
        assert!(csv().read([&first[..], &zeros, b"2\n"].concat()).unwrap_err().contains("damaged"));
        assert!(csv().read([&first[..first.len() - 6], &zeros].concat()).unwrap_err().contains("damaged"));
    }
}

#[test]
fn an_int_column_reads_whole_decimals_exactly() {
    let input = csv().declared(&[("n", Kind::Int)]).separator(b';');
    for cell in ["1507.0", "1507.000", "1507.", "+1507,00", "1.507E+03", "1,507e3", "150700e-2", ".1507e4"] {
        assert_rows(input.clone(), format!("n\n{cell}\n"), "1507");
    }
    assert_rows(input.clone(), "n\n-0.0\n0.000\n0e99999\n1.00\n1.0000\n-2e12\n", "0 0 0 1 1 -2000000000000");
    for number in [i64::MIN, i64::MAX, (1 << 53) + 1] {
        assert_rows(input.clone(), format!("n\n{number}.0\n"), &number.to_string());
    }
    let refused = [
        ("ambiguous", &["1.000", "1,000", "-12.000", "999,000"][..]),
        ("too large", &["9223372036854775808.0", "1e19", "1e9223372036854775807"]),
        ("not an integer", &["1.5", "1507.01", "1e-1", "1.00.000", ".", "e3", "1e", "--1.0"]),
    ];
    for (cause, cells) in refused {
        cells
            .iter()
            .for_each(|cell| assert!(input.read(format!("n\n{cell}\n")).unwrap_err().contains(cause), "{cell}"));
    }
}

#[test]
fn options_are_followed() {
    assert_rows(file("t.txt").header(false).comment("#"), "# a \"graph\n1\t2\n#\n3\t4\n", "1,2 3,4");
    assert_rows(file("t.txt").header(false).separator(b' ').columns(&["3", "1"]), "1 2,2 3\n", "3,1");
    assert_rows(csv().header(true), "2023,2024\n1,2\n", "1,2");
    let japanese = encoding_rs::SHIFT_JIS.encode("a\n東京\n").0;
    assert_rows(csv().encoding("cp932"), japanese, "\"東京\"");
}

#[test]
fn the_separator_is_the_one_that_explains_the_rows() {
    assert_rows(csv().arity(2), "a;b\n1,5;x\n2,5;y\n", r#""1,5",x "2,5",y"#);
    assert_rows(csv().arity(1), "name\nb;c\nd;e\n", r#""b;c" "d;e""#);
    assert_rows(file("t.tsv").arity(1), "name\nb,c\nd,e\n", r#""b,c" "d,e""#);
    assert_rows(csv(), utf16("都市名称,人口数量\n東京都新宿区,十\n", u16::to_le_bytes), "\"東京都新宿区\",\"十\"");
}

#[test]
fn empty_margins_are_no_columns() {
    for text in ["a,b,\n1,2,\n", "a,b\n1,2,\n", "a,b,\n1,2\n", ",,\n,a,b\n,1,2\n", "a,b\n1,2\0\0\n\u{1a}", ",b\n1,2\n"]
    {
        assert_rows(csv().arity(2), text, "1,2");
    }
    assert_rows(file("t.facts").arity(2), "1\t2\t\n", "1,2");
    assert_rows(file("t.facts").arity(3), "1\t2\t\n", "1,2,\"\"");
}

#[test]
fn the_width_chooses_the_arity() {
    let arity = |input: Input, text: &str| input.read(text).unwrap().arity;
    assert_eq!(arity(csv().arity(1).arity(2), "a,b\n"), Some(2));
    assert_eq!(arity(csv().arity(1).arity(2), "a\n"), Some(1));
    assert_eq!(arity(csv().arity(1).arity(2), ""), None);
    assert_eq!(arity(csv().arity(2), "\n"), Some(2));
    assert_eq!(arity(csv(), "a,b,c\n"), Some(3));
}

#[test]
fn the_header_names_each_loaded_column() {
    let header = |input: Input| input.read("Id,,Home Town\n1,x,oslo\n").unwrap().header.map(|names| names.join("|"));
    assert_eq!(header(csv()).unwrap(), "Id||Home Town");
    assert_eq!(header(csv().declared(&[("home_town", Kind::Text), ("id", Kind::Int)])).unwrap(), "Home Town|Id");
    assert_eq!(header(csv().header(false)), None);
}

#[test]
fn rows_keep_their_lines() {
    let read = csv().read("Title\r\n\r\na,b\r\n1,\"x\r\ny\"\r\n\r\n2,z\r3,z\n").unwrap();
    assert_eq!(read.lines, [4, 7, 8]);
}

#[test]
fn ordinary_apostrophes_stay() {
    assert_rows(csv(), "a\n'90\n'=1\n\"'tis, yes\"\n", r#""'90" "'=1" "'tis, yes""#);
    assert_rows(csv(), "\"a\"\n\"'90\"\n", r#""'90""#);
    assert_rows(csv().header(false), "\"'90\"\n", r#""'90""#);
}
