//! The file and line that each row came from.

use crate::{Batch, Dictionary, Held, Relation, Word};

/// For one relation, in the order of reading. A row's line is one more column.
#[derive(Clone, Default)]
pub struct Sources(Vec<(String, Relation)>);

impl Sources {
    pub fn add(&mut self, file: &str, row: &[Word], line: usize, dictionary: &Dictionary) {
        let placed: crate::Row = row.iter().copied().chain([dictionary.int(line as i64)]).collect();
        self.of(file, row.len()).push(&placed);
    }

    pub fn add_all(&mut self, file: &str, rows: &Batch, lines: &[u32], dictionary: &Dictionary) {
        let mut placed = Batch::new(rows.width() + 1);
        for (row, &line) in rows.rows().zip(lines) {
            placed.change(row.iter().copied().chain([dictionary.int(line.into())]), 1);
        }
        self.of(file, rows.width()).append(placed);
    }

    fn of(&mut self, file: &str, width: usize) -> &mut Relation {
        if self.0.last().is_none_or(|last| last.0 != file) {
            self.0.push((file.to_owned(), Relation::new(width + 1)));
        }
        let last = self.0.len() - 1;
        &mut self.0[last].1
    }

    /// The first line that holds the row.
    pub fn find(&mut self, row: &[Word], dictionary: &Dictionary) -> Option<(&str, usize)> {
        let pattern: Vec<_> = row.iter().copied().map(Some).chain([None]).collect();
        self.0.iter_mut().find_map(|(file, rows)| {
            let first = *rows.matching(&pattern, dictionary).rows().next()?.last()?;
            if let crate::View::Int(line) = dictionary.view(first) {
                Some((file.as_str(), line as usize))
            } else {
                None
            }
        })
    }

    pub fn mark(&self, held: &mut Held) {
        held.add(self.0.iter().flat_map(|source| source.1.rows()).flatten().copied());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_found_at_its_first_line_in_its_first_file() {
        let (dictionary, mut sources) = (Dictionary::default(), Sources::default());
        sources.add_all("a.csv", &Batch::from_words(1, 3, vec![7, 8, 7]), &[2, 3, 9], &dictionary);
        sources.add("b.dl", &[7], 1, &dictionary);
        sources.add("b.dl", &[9], 4, &dictionary);
        assert_eq!(sources.find(&[7], &dictionary), Some(("a.csv", 2)));
        assert_eq!(sources.find(&[9], &dictionary), Some(("b.dl", 4)));
        assert_eq!(sources.find(&[1], &dictionary), None);
    }
}
