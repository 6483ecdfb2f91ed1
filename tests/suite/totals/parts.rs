//! Random statements over the two tables, each with what it means as plain Rust.

use std::cmp::Ordering;

use fastrand::Rng;
use itertools::Itertools;

use super::repairs::{UNIT, World};

type OfWorld<T> = Box<dyn Fn(&World) -> T>;
type OfWorlds<T> = Box<dyn Fn(&[World]) -> T>;

pub enum Meaning {
    InEachWorld(OfWorld<Vec<String>>),
    Across(OfWorlds<Vec<String>>),
    /// Whether it discards the world.
    Constraint(OfWorld<bool>),
    /// A level, and the cost at it.
    Preference(i64, OfWorld<i64>),
}

pub struct Part {
    pub text: String,
    pub meaning: Meaning,
}

/// An aggregate's elements for the group `T`, and their tuples as pairs of a weight and a name.
type Elements = (&'static str, fn(&World, i64) -> Vec<[i64; 2]>);
type Test = (&'static str, fn(Ordering) -> bool);

fn sales_in(world: &World, town: i64) -> impl Iterator<Item = &[i64; 3]> {
    world.sales.iter().filter(move |sale| world.shops.contains(&[sale[1], town]))
}

const ELEMENTS: [Elements; 6] = [
    ("A, I : sale(I, T, A)", |world, shop| {
        world.sales.iter().filter(|it| it[1] == shop).map(|it| [it[2], it[0]]).collect()
    }),
    ("A, I : sale(I, S, A), shop(S, T)", |world, town| sales_in(world, town).map(|it| [it[2], it[0]]).collect()),
    ("A : sale(_, S, A), shop(S, T)", |world, town| sales_in(world, town).map(|it| [it[2], 0]).collect()),
    ("60, S : shop(S, T), sale(_, S, A), A > 0", |world, town| {
        sales_in(world, town).filter(|it| it[2] > 0).map(|it| [UNIT, it[1]]).collect()
    }),
    ("A, I : sale(I, S, A), not shop(S, T)", |world, town| {
        world.sales.iter().filter(|it| !world.shops.contains(&[it[1], town])).map(|it| [it[2], it[0]]).collect()
    }),
    ("60 * S, S : shop(S, T)", |world, town| {
        world.shops.iter().filter(|it| it[1] == town).map(|it| [UNIT * it[0], it[0]]).collect()
    }),
];

const TESTS: [Test; 6] = [
    ("<", Ordering::is_lt),
    ("<=", Ordering::is_le),
    (">", Ordering::is_gt),
    (">=", Ordering::is_ge),
    ("=", Ordering::is_eq),
    ("!=", Ordering::is_ne),
];

#[derive(Clone, Copy)]
struct Total {
    function: &'static str,
    elements: Elements,
}

impl Total {
    /// Nothing for the mean of no tuples.
    fn value(self, world: &World, group: i64) -> Option<i64> {
        let weights = self.elements.1(world, group).into_iter().unique().map(|tuple| tuple[0]).collect_vec();
        let (count, sum) = (weights.len() as i64, weights.iter().sum::<i64>());
        match self.function {
            "count" => Some(count),
            "sum" => Some(sum),
            "min" => Some(weights.into_iter().min().unwrap_or(i64::MAX)),
            "max" => Some(weights.into_iter().max().unwrap_or(i64::MIN)),
            _ => sum.checked_div(count),
        }
    }
}

fn shown(value: Option<i64>) -> String {
    match value {
        None => "#null".to_owned(),
        Some(i64::MAX) => "#sup".to_owned(),
        Some(i64::MIN) => "#inf".to_owned(),
        Some(number) => number.to_string(),
    }
}

fn part(rng: &mut Rng, name: String, kind: usize) -> Part {
    let function = rng.choice(["count", "sum", "sum", "min", "max", "avg"]).unwrap();
    let total = Total { function, elements: rng.choice(ELEMENTS).unwrap() };
    let (sign, passes) = rng.choice(TESTS).unwrap();
    let bound = rng.i64(0..=3) * if function == "count" { 1 } else { UNIT };
    let holds = move |world: &World, group| total.value(world, group).map_or(sign == "!=", |it| passes(it.cmp(&bound)));
    let aggregate = format!("#{function} {{ {} }}", total.elements.0);
    let (test, level) = (format!("town(T), {aggregate} {sign} {bound}"), rng.i64(1..=2));
    let (text, meaning) = match kind {
        0..=2 => (
            format!("#query {name}(T, L, H) :- town(T) and [L, H] = {aggregate}."),
            Meaning::Across(Box::new(move |worlds| {
                let values = |group| worlds.iter().filter_map(move |world| total.value(world, group));
                let row =
                    |group| format!("{name}({group},{},{})", shown(values(group).min()), shown(values(group).max()));
                (1..=2).map(row).collect()
            })),
        ),
        3 => (
            format!("{name}(T, N) :- town(T), N = {aggregate}. #show {name}/2."),
            Meaning::InEachWorld(Box::new(move |world| {
                (1..=2).map(|group| format!("{name}({group},{})", shown(total.value(world, group)))).collect()
            })),
        ),
        4 => (
            format!("{name}(T) :- {test}. #show {name}/1."),
            Meaning::InEachWorld(Box::new(move |world| {
                (1..=2).filter(|&group| holds(world, group)).map(|group| format!("{name}({group})")).collect()
            })),
        ),
        5 => (
            format!("{name}(T, A) :- sale(_, S, A), shop(S, T). #show {name}/2."),
            Meaning::InEachWorld(Box::new(move |world| {
                let name = &name;
                (1..=3)
                    .flat_map(|town| sales_in(world, town).map(move |it| format!("{name}({town},{})", it[2])))
                    .collect()
            })),
        ),
        6 => (
            format!(
                "#query {name}(T) :- town(T) and #possibly shop(_, T) and not #certainly exists S (shop(S, T) and sale(_, S, _))."
            ),
            Meaning::Across(Box::new(move |worlds| {
                let has_shop = |town| worlds.iter().flat_map(|world| &world.shops).any(|shop| shop[1] == town);
                let may_lack = |town| worlds.iter().any(|world| sales_in(world, town).next().is_none());
                (1..=2).filter(|&town| has_shop(town) && may_lack(town)).map(|town| format!("{name}({town})")).collect()
            })),
        ),
        7 => (format!(":- T = 1, {test}."), Meaning::Constraint(Box::new(move |world| holds(world, 1)))),
        8 => (
            format!(":~ {test}. [-7@{level}, T, {name}]"),
            Meaning::Preference(level, Box::new(move |world| (1..=2).map(|it| -7 * i64::from(holds(world, it))).sum())),
        ),
        _ => (
            format!("#minimize {{ A@{level}, I, {name} : sale(I, S, A), shop(S, 1) }}."),
            Meaning::Preference(level, Box::new(|world| sales_in(world, 1).map(|sale| sale[2]).sum())),
        ),
    };
    Part { text, meaning }
}

/// One output, and then up to two statements of any kind.
pub fn random(rng: &mut Rng) -> Vec<Part> {
    let count = rng.usize(..4).max(1);
    let numbered = |number: usize| {
        let kind = rng.usize(..if number == 0 { 7 } else { 10 });
        part(rng, format!("q{number}"), kind)
    };

    (0..count).map(numbered).collect()
}
