//! Rows that are hashed only once somebody needs them as a set.

use tertium_runtime::{BATCH_ROWS, Batch, RowSet, Word};

#[derive(Clone)]
pub struct Pile {
    width: usize,
    /// These may repeat each other, and the set.
    loose: Vec<Batch>,
    set: RowSet,
}

impl Pile {
    pub fn new(width: usize) -> Self {
        Pile { width, loose: Vec::new(), set: RowSet::new(width) }
    }

    /// The number of rows, with any repeats.
    pub fn len(&self) -> usize {
        self.set.len() + self.loose.iter().map(Batch::len).sum::<usize>()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Word]> {
        self.set.rows().chain(self.loose.iter().flat_map(Batch::rows))
    }

    pub fn push(&mut self, row: &[Word]) {
        match self.loose.last_mut().filter(|batch| batch.len() < BATCH_ROWS) {
            Some(batch) => batch.push(row),
            None => self.loose.push(Batch::from_words(self.width, 1, row.to_vec())),
        }
    }

    pub fn append(&mut self, batch: Batch) {
        self.loose.push(batch);
    }

    pub fn set(&mut self) -> &mut RowSet {
        self.absorb_loose(&mut drop);
        &mut self.set
    }

    fn absorb_loose(&mut self, take_new: &mut dyn FnMut(Batch)) {
        if !self.loose.is_empty() {
            self.set.reserve(self.len() - self.set.len());
            self.loose.drain(..).for_each(|batch| take_new(self.set.absorb(&batch)));
        }
    }

    /// Applies changes, which keep the rows a set.
    pub fn change(&mut self, changes: &Batch) {
        let set = self.set();
        for (row, change) in changes.changes() {
            if change > 0 {
                set.insert(row)
            } else {
                set.remove(row)
            };
        }
    }

    /// Gives each row once, and keeps them all.
    pub fn give_set(&mut self, give: &mut dyn FnMut(Batch)) {
        self.give_hashed(give);
        self.absorb_loose(give);
    }

    /// Gives each row once or more, and may forget them.
    pub fn give_away(&mut self, give: &mut dyn FnMut(Batch)) {
        self.give_hashed(give);
        self.loose.drain(..).for_each(give);
    }

    /// Deals the rows out in turn. In the set's own order they would crowd one end of the next hash table.
    fn give_hashed(&self, give: &mut dyn FnMut(Batch)) {
        let mut batches = vec![Batch::new(self.width); self.set.len().div_ceil(BATCH_ROWS)];
        self.set.rows().zip((0..batches.len()).cycle()).for_each(|(row, turn)| batches[turn].push(row));
        batches.into_iter().for_each(give);
    }
}
