//! The stored rows, and the answers over every way to keep one row for each key.

use std::collections::BTreeSet;
use std::fmt;

use fastrand::Rng;
use itertools::Itertools;

use super::parts::{Meaning, Part};
use crate::answers::{Rows, Truth};

/// Every amount is a multiple of this, so that every mean is whole.
pub const UNIT: i64 = 60;

#[derive(Clone)]
pub struct World {
    /// Id, shop and amount.
    pub sales: Vec<[i64; 3]>,
    /// Id and town.
    pub shops: Vec<[i64; 2]>,
}

#[derive(Clone)]
pub struct Stored {
    sales: BTreeSet<[i64; 3]>,
    shops: BTreeSet<[i64; 2]>,
    least_amount: i64,
}

#[derive(Debug, PartialEq)]
pub struct Verdict {
    pub rows: Rows,
    /// Each sum that is not 0, with its level, highest first.
    pub cost: Vec<[i64; 2]>,
}

fn repairs<const N: usize>(rows: &BTreeSet<[i64; N]>) -> Vec<Vec<[i64; N]>> {
    let keys = rows.iter().copied().into_group_map_by(|row| row[0]);
    keys.into_values().multi_cartesian_product().collect()
}

fn toggle<const N: usize>(name: &str, rows: &mut BTreeSet<[i64; N]>, new: [i64; N], rng: &mut Rng) -> String {
    let old = rng.choice(rows.iter().copied()).filter(|_| rng.usize(..12) < rows.len());
    let (sign, row) = old.map_or(('+', new), |old| ('-', old));
    _ = if old.is_some() { rows.remove(&row) } else { rows.insert(row) };
    format!("{sign}{name}({}).\n", row.iter().join(", "))
}

impl Stored {
    pub fn random(rng: &mut Rng) -> Self {
        let least_amount = if rng.u8(..3) == 0 { -2 } else { 0 };
        let mut stored = Stored { sales: BTreeSet::new(), shops: BTreeSet::new(), least_amount };
        (0..rng.usize(4..30)).for_each(|_| drop(stored.change(rng)));
        stored
    }

    /// Adds or removes a row, and returns the update that says so.
    pub fn change(&mut self, rng: &mut Rng) -> String {
        if rng.bool() {
            toggle("shop", &mut self.shops, [rng.i64(1..=3), rng.i64(1..=3)], rng)
        } else {
            let sale = [rng.i64(1..=4), rng.i64(1..=3), UNIT * rng.i64(self.least_amount..=3)];
            toggle("sale", &mut self.sales, sale, rng)
        }
    }

    /// Nothing, if no world is left.
    pub fn verdict(&self, parts: &[Part]) -> Option<Verdict> {
        let all = repairs(&self.sales).into_iter().cartesian_product(repairs(&self.shops));
        let is_allowed = |world: &World| {
            !parts.iter().any(|part| matches!(&part.meaning, Meaning::Constraint(breaks) if breaks(world)))
        };
        let cost = |world: &World| {
            [2, 1].map(|level| {
                let weight = |part: &Part| match &part.meaning {
                    Meaning::Preference(own, weight) if *own == level => weight(world),
                    _ => 0,
                };
                [parts.iter().map(weight).sum(), level]
            })
        };
        let worlds = all.map(|(sales, shops)| World { sales, shops }).filter(is_allowed).min_set_by_key(cost);
        let cost = cost(worlds.first()?).into_iter().filter(|level| level[0] != 0).collect();
        let mut rows = Rows::new();
        for part in parts {
            match &part.meaning {
                Meaning::InEachWorld(holding) => {
                    let counts = worlds.iter().flat_map(|world| holding(world).into_iter().unique()).counts();
                    let truth = |count| if count == worlds.len() { Truth::True } else { Truth::Indefinite };
                    rows.extend(counts.into_iter().map(|(row, count)| (row, truth(count))));
                }
                Meaning::Across(holding) => rows.extend(holding(&worlds).into_iter().map(|row| (row, Truth::True))),
                Meaning::Constraint(_) | Meaning::Preference(..) => {}
            }
        }
        Some(Verdict { rows, cost })
    }
}

impl fmt::Display for Stored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sales.iter().try_for_each(|row| write!(f, "sale({}). ", row.iter().join(", ")))?;
        self.shops.iter().try_for_each(|row| write!(f, "shop({}). ", row.iter().join(", ")))
    }
}
