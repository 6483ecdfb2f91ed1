//! What the runs so far have shown of one predicate.

use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, Relation, Word};
use tertium_plan::Truth;

use super::Pattern;

#[derive(Default)]
pub struct Known {
    pub excerpts: Vec<Excerpt>,
    /// The patterns that have been asked for.
    pub asked: Vec<Vec<Option<Word>>>,
}

/// Some rows of the predicate.
pub struct Excerpt {
    /// The true rows and the indefinite ones, over the columns that have no constant.
    pub rows: [Relation; 2],
    pub constants: Vec<Option<Word>>,
    pub extent: Extent,
}

/// Which of the rows with its constants an excerpt has.
pub enum Extent {
    All,
    /// Those whose values in these columns are a row of the relation.
    Asked(Vec<usize>, Box<Relation>),
    Some,
}

impl Excerpt {
    fn covers(&mut self, pattern: &Pattern) -> bool {
        self.constants.iter().zip(pattern).all(|(constant, given)| constant.is_none() || constant == given)
            && match &mut self.extent {
                Extent::All => true,
                Extent::Asked(columns, asked) => columns
                    .iter()
                    .map(|&column| pattern[column])
                    .collect::<Option<Vec<_>>>()
                    .is_some_and(|key| asked.contains(&key)),
                Extent::Some => false,
            }
    }

    /// The pattern over its own columns. Nothing, if its constants differ.
    fn own(&self, pattern: &Pattern) -> Option<Vec<Option<Word>>> {
        let pairs = || self.constants.iter().zip(pattern);
        let fits =
            pairs().all(|(constant, given)| constant.zip(*given).is_none_or(|(constant, given)| constant == given));
        fits.then(|| pairs().filter(|pair| pair.0.is_none()).map(|pair| *pair.1).collect())
    }

    fn matching(&mut self, pattern: &Pattern, dictionary: &Dictionary) -> Option<Batch> {
        let (own, mut whole) = (self.own(pattern)?, Batch::new(pattern.len()));
        for row in self.rows[0].matching(&own, dictionary).rows() {
            let mut own = row.iter().copied();
            whole.change(self.constants.iter().filter_map(|constant| constant.or_else(|| own.next())), 1);
        }
        Some(whole)
    }
}

impl Known {
    pub fn covers(&mut self, pattern: &Pattern) -> bool {
        self.excerpts.iter_mut().any(|excerpt| excerpt.covers(pattern))
    }

    pub fn is_whole(&self) -> bool {
        self.excerpts.iter().any(|it| matches!(it.extent, Extent::All) && it.constants.iter().all(Option::is_none))
    }

    /// Nothing, if it takes another query to know.
    pub fn truth(&mut self, row: &[Word]) -> Option<Truth> {
        let pattern = row.iter().copied().map(Some).collect_vec();
        self.excerpts.iter_mut().find_map(|excerpt| {
            let own = excerpt.own(&pattern)?.into_iter().flatten().collect_vec();
            let side = excerpt.rows.iter_mut().position(|rows| rows.contains(&own));
            side.map(|side| [Truth::True, Truth::Indefinite][side])
                .or_else(|| excerpt.covers(&pattern).then_some(Truth::False))
        })
    }

    /// One excerpt that covers the pattern, or else all of them.
    fn serving(&mut self, pattern: &Pattern) -> &mut [Excerpt] {
        match self.excerpts.iter_mut().position(|excerpt| excerpt.covers(pattern)) {
            Some(at) => &mut self.excerpts[at..=at],
            None => &mut self.excerpts,
        }
    }

    /// The true rows that fit a pattern, in sorted batches that may overlap.
    pub fn matching(&mut self, pattern: &Pattern, dictionary: &Dictionary) -> Vec<Batch> {
        self.serving(pattern).iter_mut().filter_map(|excerpt| excerpt.matching(pattern, dictionary)).collect()
    }

    pub fn count(&mut self, pattern: &Pattern, dictionary: &Dictionary) -> usize {
        let count = |excerpt: &mut Excerpt| Some(excerpt.rows[0].count_matching(&excerpt.own(pattern)?, dictionary));
        self.serving(pattern).iter_mut().filter_map(count).sum()
    }

    /// What to ask for, so as to cover a pattern. Each query costs a run, so each is wider than the one before:
    /// it keeps only the values that an earlier one had too, and after a few it keeps none.
    pub fn widened(&self, pattern: &Pattern) -> Vec<Option<Word>> {
        let shared = |earlier: &Vec<Option<Word>>| {
            earlier.iter().zip(pattern).map(|(earlier, given)| given.filter(|_| earlier == given)).collect_vec()
        };
        match self.asked.len() {
            0 => pattern.to_vec(),
            1..=3 => self.asked.iter().map(shared).max_by_key(|it| it.iter().flatten().count()).unwrap_or_default(),
            _ => vec![None; pattern.len()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relation(width: usize, rows: &[&[Word]]) -> Relation {
        let mut relation = Relation::new(width);
        rows.iter().for_each(|row| relation.push(row));
        relation
    }

    #[test]
    fn a_row_is_false_only_where_an_excerpt_covers_it() {
        let excerpt = |constants, width, rows, extent| Excerpt {
            rows: [relation(width, rows), Relation::new(width)],
            constants,
            extent,
        };
        let mut known = Known::default();
        known.excerpts.push(excerpt(vec![Some(1), None], 1, &[&[2]], Extent::All));
        known.excerpts.push(excerpt(
            vec![None, None],
            2,
            &[&[3, 4]],
            Extent::Asked(vec![1], relation(1, &[&[4]]).into()),
        ));
        known.excerpts.push(excerpt(vec![None, None], 2, &[&[5, 6]], Extent::Some));
        let truths = [[1, 2], [1, 3], [3, 4], [5, 4], [5, 6], [5, 7]].map(|row| known.truth(&row));
        let (yes, no) = (Some(Truth::True), Some(Truth::False));
        assert_eq!(truths, [yes, no, yes, no, yes, None]);
        assert_eq!(known.matching(&[Some(1), None], &Dictionary::default())[0].words(), [1, 2]);
    }

    #[test]
    fn a_query_keeps_the_values_that_an_earlier_one_had() {
        let mut known = Known::default();
        assert_eq!(known.widened(&[Some(1), Some(9)]), [Some(1), Some(9)]);
        known.asked.push(vec![Some(1), Some(9)]);
        assert_eq!(known.widened(&[Some(2), Some(9)]), [None, Some(9)]);
        known.asked.resize(4, vec![Some(2), Some(9)]);
        assert_eq!(known.widened(&[Some(2), Some(9)]), [None, None]);
    }
}
