//! Finds the header again among the rows, as where two exports were joined end to end.

use itertools::Itertools;

use crate::records::{Cell, trim};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Same,
    Reordered,
}

pub struct Repeats<'a> {
    header: &'a [&'a str],
    /// The first column that has a name. Its cell alone rules out nearly every row.
    probe: usize,
    /// For each byte, a bit for the length of each name that starts with it. Padding may start a cell of any length.
    lengths: [u64; 256],
}

impl<'a> Repeats<'a> {
    pub fn of(header: &'a [&'a str]) -> Self {
        let mut lengths = std::array::from_fn(|byte| if (byte as u8).is_ascii_graphic() { 0 } else { u64::MAX });
        for name in header.iter().filter(|name| !name.is_empty()) {
            for first in [name.as_bytes()[0].to_ascii_lowercase(), name.as_bytes()[0].to_ascii_uppercase()] {
                lengths[usize::from(first)] |= 1 << (name.len() % 64);
            }
        }
        Repeats { header, probe: header.iter().position(|name| !name.is_empty()).unwrap_or(0), lengths }
    }

    /// Whether a glance shows that the row is neither the header nor blank.
    #[inline]
    pub fn is_plain_row(&self, cells: &[Cell]) -> bool {
        cells.get(self.probe).is_some_and(|cell| match cell.raw.as_bytes() {
            [] | [.., b' '] => false,
            [first, ..] => self.lengths[usize::from(*first)] >> (cell.raw.len() % 64) & 1 == 0,
        })
    }

    pub fn find(&self, cells: &[Cell]) -> Option<Repeat> {
        let probed = Some(trim(cells.get(self.probe)?.raw)).filter(|text| !text.is_empty())?;
        self.header.iter().find(|name| name.eq_ignore_ascii_case(probed))?;
        let (names, texts) = (self.header.iter().copied(), cells.iter().map(|cell| trim(cell.raw)));
        let mut pairs = names.clone().zip_longest(texts.clone()).map(|pair| pair.or("", ""));
        if pairs.all(|(name, text)| name.eq_ignore_ascii_case(text)) {
            return Some(Repeat::Same);
        }
        (in_order(names) == in_order(texts)).then_some(Repeat::Reordered)
    }
}

fn in_order<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    names.filter(|name| !name.is_empty()).map(str::to_ascii_lowercase).sorted().collect()
}
