//! Sets of kinds: what a column, a variable or an expression may hold.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use serde::{Deserialize, Serialize};

use super::Kind;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct KindSet(u16);

const KINDS: [Kind; 9] =
    [Kind::Inf, Kind::Null, Kind::Int, Kind::Decimal, Kind::Date, Kind::Time, Kind::Timestamp, Kind::Text, Kind::Sup];

impl KindSet {
    pub const EMPTY: KindSet = KindSet(0);
    pub const ALL: KindSet = KindSet::of(&KINDS);
    pub const NUMBERS: KindSet = KindSet::of(&[Kind::Int, Kind::Decimal]);
    pub const TEMPORAL: KindSet = KindSet::of(&[Kind::Date, Kind::Time, Kind::Timestamp]);
    /// Those that can be ordered against any other.
    pub const NEUTRAL: KindSet = KindSet::of(&[Kind::Inf, Kind::Null, Kind::Sup]);
    /// Those that clingo has too. Their order is total, and their arithmetic exact.
    pub const PLAIN: KindSet = KindSet::of(&[Kind::Inf, Kind::Int, Kind::Text, Kind::Sup]);

    pub const fn of(kinds: &[Kind]) -> KindSet {
        match kinds {
            [] => KindSet(0),
            [first, rest @ ..] => KindSet(1 << *first as u16 | KindSet::of(rest).0),
        }
    }

    #[inline]
    pub fn has(self, kind: Kind) -> bool {
        self.0 >> kind as u16 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_within(self, other: KindSet) -> bool {
        (self - other).is_empty()
    }

    pub fn iter(self) -> impl Iterator<Item = Kind> + Clone {
        KINDS.into_iter().filter(move |&kind| self.has(kind))
    }

    /// The date, time or timestamp that each value is, but for gaps, `#inf` and `#sup`.
    pub fn only_temporal(self) -> Option<Kind> {
        KindSet::TEMPORAL.iter().find(|&kind| self - KindSet::NEUTRAL == kind.into())
    }
}

impl From<Kind> for KindSet {
    #[inline]
    fn from(kind: Kind) -> Self {
        KindSet(1 << kind as u16)
    }
}

impl<T: Into<KindSet>> FromIterator<T> for KindSet {
    fn from_iter<I: IntoIterator<Item = T>>(kinds: I) -> Self {
        kinds.into_iter().fold(KindSet::EMPTY, |all, more| all | more)
    }
}

impl<T: Into<KindSet>> BitOr<T> for KindSet {
    type Output = KindSet;

    #[inline]
    fn bitor(self, other: T) -> KindSet {
        KindSet(self.0 | other.into().0)
    }
}

impl<T: Into<KindSet>> BitOrAssign<T> for KindSet {
    #[inline]
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<T: Into<KindSet>> BitAnd<T> for KindSet {
    type Output = KindSet;

    fn bitand(self, other: T) -> KindSet {
        KindSet(self.0 & other.into().0)
    }
}

impl<T: Into<KindSet>> Sub<T> for KindSet {
    type Output = KindSet;

    fn sub(self, other: T) -> KindSet {
        KindSet(self.0 & !other.into().0)
    }
}
