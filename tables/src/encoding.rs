//! Bytes → text.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use tertium_diagnostics::{Code, Diagnostic};

use crate::finding::line_at;

#[derive(Clone, Copy)]
pub enum Purpose {
    Program,
    /// With the encoding that its options name.
    Table(Option<&'static Encoding>),
}

/// How much of a file's start tells text from anything else.
pub const SNIFFED_BYTES: usize = 1024;

/// Ctrl-Z, with which DOS tools end a file.
pub const END_OF_FILE: char = '\u{1a}';

const SIGNATURES: [(&[u8], &str); 10] = [
    (b"PK\x03\x04", "an Excel workbook (.xlsx) or another zip archive"),
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls) or another Office file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"%PDF-1.", "a PDF document"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd"),
    (b"\xfd7zXZ\0", "packed with xz"),
    (b"BZh91AY&SY", "packed with bzip2"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

pub fn named(label: &str) -> Result<&'static Encoding, Diagnostic> {
    let standard = match &*label.to_ascii_lowercase().replace(['-', '_'], "") {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(standard.as_bytes()).ok_or_else(|| {
        let help = "use a name such as \"utf-8\", \"windows-1251\", \"shift_jis\" or \"gbk\"";
        Diagnostic::new(Code::Setting, format!("there is no encoding `{label}`"), help)
    })
}

/// The text, and a note if its encoding was a guess.
pub fn decode(bytes: Vec<u8>, name: &str, purpose: Purpose) -> Result<(String, Option<Diagnostic>), Diagnostic> {
    let (chosen, save, remedy) = match purpose {
        Purpose::Program => (None, "give a plain text file, saved as UTF-8", "save the file as UTF-8"),
        Purpose::Table(chosen) => (
            chosen,
            "save the table as CSV in UTF-8, plain or packed with gzip; \
             for Parquet, SQLite or xlsx, name the format on `#input`, as in [format=xlsx]",
            "save the file as UTF-8, or name its encoding on `#input`, as in [encoding=\"windows-1251\"]",
        ),
    };
    let fault = |message: &str, help: &str, line| Diagnostic::new(Code::Encoding, message, help).in_file(name, line);
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(fault(&format!("this file is {kind}"), save, None));
    }
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let known = Encoding::for_bom(start).map(|(encoding, _)| encoding).or(chosen).or_else(|| unmarked_utf16(start));
    if known.is_none() && is_binary(start) {
        return Err(fault("this file is binary, not text", save, None));
    }
    let damaged = |encoding: &'static Encoding, line| {
        fault(&format!("this line is not valid {}, as the file should be", encoding.name()), remedy, Some(line))
    };
    let (mut text, guess) = match known {
        Some(encoding) if encoding != UTF_8 => {
            (transcode(encoding, &bytes).map_err(|line| damaged(encoding, line))?, None)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) => {
                let bytes = error.as_bytes();
                let line = line_at(bytes, error.utf8_error().valid_up_to());
                if known.is_some() {
                    return Err(damaged(UTF_8, line));
                }
                if let Some((at, message)) = doubt_windows_1252(bytes, error.utf8_error().valid_up_to()) {
                    return Err(fault(&message, remedy, Some(line_at(bytes, at))));
                }
                let help = format!("if its letters come out wrong, {remedy}");
                let note = Diagnostic::new(Code::Guessed, "this file is not UTF-8, and was read as Windows-1252", help);
                let text = WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
                (text, Some(note.in_file(name, Some(line))))
            }
        },
    };
    // Tools that add a byte-order mark do not look for an earlier one.
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    text.truncate(text.trim_end_matches(END_OF_FILE).len());
    Ok((text, guess))
}

/// The error is the line of the first malformed byte.
fn transcode(encoding: &'static Encoding, mut bytes: &[u8]) -> Result<String, usize> {
    let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), String::new());
    loop {
        // The worst case would take several times the memory that ordinary text needs.
        text.reserve_exact(bytes.len() / 2 + 64);
        let (outcome, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        match outcome {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => bytes = &bytes[read..],
            DecoderResult::Malformed(..) => return Err(line_at(text.as_bytes(), text.len())),
        }
    }
}

/// In any script, separators and line ends are ASCII, which UTF-16 writes with a zero byte.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    memchr::memchr(0, start)?;
    let units = start.as_chunks::<2>().0;
    let is_break = |byte: u8| matches!(byte, b'\n' | b'\r');
    let all_breaks = start.iter().filter(|&&byte| is_break(byte)).count();
    let scored = [(UTF_16BE, 1), (UTF_16LE, 0)].map(|(encoding, low)| {
        let ascii = units.iter().filter(|unit| unit[1 - low] == 0).map(|unit| unit[low]);
        let plain = ascii.clone().filter(|&byte| byte >= b' ' || byte.is_ascii_whitespace()).count();
        let breaks = ascii.filter(|&byte| is_break(byte)).count();
        let is_likely = 2 * plain > units.len() || 20 * plain > units.len() && breaks > 1 && 2 * breaks > all_breaks;
        is_likely.then_some((plain, encoding))
    });
    let has_zero_unit = units.contains(&[0, 0]);
    scored.into_iter().flatten().max_by_key(|&(plain, _)| plain).filter(|_| !has_zero_unit).map(|(_, found)| found)
}

/// A few zero bytes do not make a file binary, since fixed-width exports pad text with them.
fn is_binary(start: &[u8]) -> bool {
    let count = |is_counted: fn(&u8) -> bool| start.iter().copied().filter(is_counted).count();
    let (zeros, controls) = (count(|byte| *byte == 0), count(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=30)));
    let is_utf8 = || str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    2 * zeros > start.len() || zeros > 0 && 20 * controls > start.len() || 20 * controls > start.len() && !is_utf8()
}

/// Any bytes are valid Windows-1252, so look for signs that these are something else.
fn doubt_windows_1252(bytes: &[u8], first_invalid: usize) -> Option<(usize, String)> {
    const UNASSIGNED: [u8; 5] = [0x81, 0x8d, 0x8f, 0x90, 0x9d];
    let (mut at, mut first_utf8) = (0, None);
    for run in bytes.chunk_by(|left, right| left.is_ascii() == right.is_ascii()) {
        if !run[0].is_ascii() {
            let letters = run.iter().filter(|&&byte| byte >= 0xc0).count();
            match str::from_utf8(run) {
                // A capital or ß before a closing quote or a no-break space is UTF-8 by accident.
                Ok(_) if matches!(run, [0xc9 | 0xdf, 0x85 | 0x91..=0x94 | 0xa0 | 0xab | 0xbb]) => {}
                Ok(_) => first_utf8 = first_utf8.or(Some(at)),
                // Western words have few accented letters in a row; other scripts have nothing else.
                Err(_)
                    if letters >= 4 || run.len() >= 6 && letters > 0 || run.iter().any(|b| UNASSIGNED.contains(b)) =>
                {
                    return Some((at, "this line is not UTF-8, and does not look like Windows-1252".to_owned()));
                }
                Err(_) => {}
            }
        }
        at += run.len();
    }
    let line = line_at(bytes, first_utf8?);
    Some((
        first_invalid,
        format!("the file mixes encodings: this line has bytes that are not UTF-8, and line {line} has UTF-8"),
    ))
}
