//! A reader for the benchmark's own CSV files. It checks little, so that loading costs the peers as little as it can.

use std::path::PathBuf;

use hashbrown::HashMap;

/// Smaller values stand for themselves; this one and those above it are interned text.
const FIRST_TEXT: u32 = 1 << 31;

/// The tables of one folder, with equal cells given equal numbers.
pub struct Tables {
    folder: PathBuf,
    texts: HashMap<Vec<u8>, u32>,
}

impl Tables {
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), texts: HashMap::new() }
    }

    /// The rows of `NAME.csv`, which has a header and ends every row with a line feed.
    pub fn read<const N: usize>(&mut self, name: &str) -> Vec<[u32; N]> {
        let path = self.folder.join(format!("{name}.csv"));
        let bytes = std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let header = bytes.iter().position(|&byte| byte == b'\n').expect("a header line");
        let mut rest = &bytes[header + 1..];
        let mut rows = Vec::new();
        while !rest.is_empty() {
            rows.push(std::array::from_fn(|_| {
                let (value, length) = integer(rest).unwrap_or_else(|| self.text(rest));
                rest = &rest[length + 1..];
                value
            }));
        }
        rows
    }

    /// The number and length of the cell that starts `bytes`. Quotes stay in, since equal text is quoted alike.
    fn text(&mut self, bytes: &[u8]) -> (u32, usize) {
        let mut quoted = false;
        let end = bytes.iter().position(|&byte| {
            quoted ^= byte == b'"';
            !quoted && ends_cell(byte)
        });
        let length = end.expect("a line feed after the last row");
        let next = FIRST_TEXT + self.texts.len() as u32;
        (*self.texts.entry_ref(&bytes[..length]).or_insert(next), length)
    }
}

/// The value and length of the cell that starts `bytes`, if it has at most nine digits and no leading zero.
fn integer(bytes: &[u8]) -> Option<(u32, usize)> {
    let mut value = 0;
    for (length, &byte) in bytes.iter().enumerate() {
        if length == 9 || !byte.is_ascii_digit() {
            let plain = length == 1 || (length > 1 && bytes[0] != b'0');
            return (plain && ends_cell(byte)).then_some((value, length));
        }
        value = value * 10 + u32::from(byte - b'0');
    }
    None
}

fn ends_cell(byte: u8) -> bool {
    byte == b',' || byte == b'\n'
}
