//! The words of a batch. Those of a stored table go to every operator that reads it, and are not copied for each.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::word::Word;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Words {
    Own(Vec<Word>),
    Shared(Arc<Vec<Word>>),
}

impl Words {
    pub fn share(&mut self) {
        if let Words::Own(words) = self {
            *self = Words::Shared(Arc::new(std::mem::take(words)));
        }
    }

    #[inline]
    pub fn to_mut(&mut self) -> &mut Vec<Word> {
        match self {
            Words::Own(words) => words,
            Words::Shared(words) => unshared(words),
        }
    }
}

#[cold]
fn unshared(words: &mut Arc<Vec<Word>>) -> &mut Vec<Word> {
    Arc::make_mut(words)
}

impl Default for Words {
    fn default() -> Self {
        Words::Own(Vec::new())
    }
}

impl std::ops::Deref for Words {
    type Target = [Word];

    #[inline]
    fn deref(&self) -> &[Word] {
        match self {
            Words::Own(words) => words,
            Words::Shared(words) => words,
        }
    }
}

impl PartialEq for Words {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changing_a_shared_copy_leaves_the_other() {
        let mut words = Words::Own(vec![1, 2]);
        words.share();
        let mut copy = words.clone();
        assert_eq!(copy.as_ptr(), words.as_ptr());
        copy.to_mut().push(3);
        assert_eq!((&*words, &*copy), (&[1, 2][..], &[1, 2, 3][..]));
    }
}
