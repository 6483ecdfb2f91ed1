//! The readings of missing information, and the three truth values.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Which sets of atoms count as a program's worlds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Semantics {
    /// The generalized closed world: the minimal models.
    #[default]
    Gcwa,
    /// The closed world: the one minimal model, or else inconsistency.
    Cwa,
    /// The disjunctive database rule: models among the atoms that some rule could derive.
    Ddr,
    /// Possible worlds: a disjunction may keep several of its parts.
    Pws,
    /// The disjunctive closed world, an approximation of `Gcwa` that SLIN resolution decides.
    Dcwa,
    /// The stable models, as in answer set programming.
    Stable,
    /// The open world: all models.
    Owa,
}

impl Semantics {
    /// Every semantics.
    pub const ALL: &[Semantics] = &[Self::Gcwa, Self::Cwa, Self::Ddr, Self::Pws, Self::Dcwa, Self::Stable, Self::Owa];

    /// The name that `#semantics` and `--semantics` take.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gcwa => "gcwa",
            Self::Cwa => "cwa",
            Self::Ddr => "ddr",
            Self::Pws => "pws",
            Self::Dcwa => "dcwa",
            Self::Stable => "stable",
            Self::Owa => "owa",
        }
    }
}

/// Whether a true atom in a disjunction leaves the other atoms without that reason to hold.
pub fn subsumes(semantics: Semantics) -> bool {
    !matches!(semantics, Semantics::Ddr | Semantics::Pws)
}

impl fmt::Display for Semantics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Semantics {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.iter().copied().find(|semantics| semantics.name() == name);
        known.ok_or_else(|| "choose one of gcwa, cwa, ddr, pws, dcwa, stable and owa".to_owned())
    }
}

/// In how many of the worlds a row holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Truth {
    /// In none.
    #[default]
    False,
    /// In some, but not all.
    Indefinite,
    /// In all.
    True,
}

impl fmt::Display for Truth {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Truth::False => "false",
            Truth::Indefinite => "indefinite",
            Truth::True => "true",
        })
    }
}
