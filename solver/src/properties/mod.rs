//! Random programs against brute force. `TERTIUM_TRIALS` sets how many of each kind, and `TERTIUM_SEED` the first seed.

mod costs;
mod programs;
mod reference;

use fastrand::Rng;
use itertools::Itertools;
use tertium_plan::{Semantics, Truth};

use crate::{Ground, Kind, Request, Rule, Solution, Supervisor, Worlds, blame, minimal_disjunctions, solve, solve_for};
use programs::{random_chain, random_program};
use reference::{Set, set};

const SEMANTICS: [Semantics; 7] = [
    Semantics::Gcwa,
    Semantics::Cwa,
    Semantics::Pws,
    Semantics::Ddr,
    Semantics::Dcwa,
    Semantics::Owa,
    Semantics::Stable,
];

/// Gives each program, its worlds and words that name it to `check`.
fn for_each_program(trials: u64, mut check: impl FnMut(&mut Rng, &Ground, &[Set], &str)) {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    for seed in (setting("TERTIUM_SEED", 0)..).take(setting("TERTIUM_TRIALS", trials) as usize) {
        for (semantics, generate) in SEMANTICS.into_iter().cartesian_product([random_program, random_chain]) {
            let mut random = Rng::with_seed(seed);
            let ground = generate(&mut random, semantics);
            check(&mut random, &ground, &reference::worlds(&ground), &format!("seed {seed}: {ground:?}"));
        }
    }
}

fn solution(ground: &Ground, worlds: &[Set]) -> Solution {
    match worlds.len() {
        0 => Solution::NoWorld,
        2.. if ground.semantics == Semantics::Cwa => Solution::Ambiguous(reference::truths(ground.atoms, worlds)),
        _ => Solution::Worlds(reference::truths(ground.atoms, worlds)),
    }
}

#[test]
fn truths_are_those_of_the_definitions() {
    for_each_program(200, |_, ground, worlds, name| {
        assert_eq!(solve(ground, &Supervisor::default()).unwrap(), solution(ground, worlds), "{name}");
    });
}

#[test]
fn wanted_truths_are_exact_whatever_the_witnesses() {
    let mut witnesses = crate::Witnesses::default();
    for_each_program(60, |random, ground, worlds, name| {
        let wanted = (0..ground.atoms).map(|_| random.bool()).collect_vec();
        witnesses.atoms.resize(ground.atoms, Default::default());
        let mut request = Request { wanted: wanted.clone(), threads: 2, witnesses: witnesses.clone() };
        match (solve_for(ground, &mut request, &Supervisor::default()).unwrap(), solution(ground, worlds)) {
            (Solution::Worlds(found), Solution::Worlds(truths)) => {
                let is_right =
                    |atom: usize| found[atom] == truths[atom] || !wanted[atom] && found[atom] == Truth::Indefinite;
                assert!((0..ground.atoms).all(is_right), "{name}");
                assert_eq!(listed(ground, &found), worlds.iter().copied().sorted().collect_vec(), "{name}");
            }
            (found, expected) => assert_eq!(found, expected, "{name}"),
        }
        witnesses = request.witnesses;
    });
}

fn listed(ground: &Ground, truths: &[Truth]) -> Vec<Set> {
    let mut worlds = Worlds::new(ground, truths, &Supervisor::default());
    let next = || {
        let world = worlds.find(&[]).unwrap()?;
        worlds.exclude(world.iter().copied().enumerate());
        Some(set(&world.iter().positions(|&holds| holds).collect_vec()))
    };
    std::iter::from_fn(next).sorted().collect()
}

#[test]
fn minimal_disjunctions_are_the_least_sets_that_meet_every_world() {
    for_each_program(30, |_, ground, worlds, name| {
        let Solution::Worlds(truths) = solution(ground, worlds) else { return };
        let candidates = truths.iter().positions(|&truth| truth == Truth::Indefinite).take(7).collect_vec();
        let meets_all = |atoms: Set| worlds.iter().all(|world| world & atoms != 0);
        let is_least =
            |atoms: &Vec<usize>| meets_all(set(atoms)) && !atoms.iter().any(|it| meets_all(set(atoms) ^ 1 << it));
        let supervisor = Supervisor::default();
        let found =
            minimal_disjunctions(&mut Worlds::new(ground, &truths, &supervisor), &candidates, 1000, &supervisor);
        let expected = candidates.iter().copied().powerset().filter(is_least).sorted().collect_vec();
        assert_eq!(found.unwrap().into_iter().sorted().collect_vec(), expected, "{name}");
    });
}

#[test]
fn the_constraints_and_bounds_that_are_blamed_leave_no_world() {
    for_each_program(60, |_, ground, worlds, name| {
        if !worlds.is_empty() || ground.semantics == Semantics::Dcwa {
            return;
        }
        let blamed = blame(ground, &Supervisor::default()).unwrap();
        let lenient = |(place, rule): (usize, &Rule)| match rule.forbidden().is_empty() || blamed.contains(&place) {
            true => rule.clone(),
            false => Rule { kind: Kind::Choice(Vec::new()), ..rule.clone() },
        };
        let rest = Ground { rules: ground.rules.iter().enumerate().map(lenient).collect(), ..*ground };
        assert!(!blamed.is_empty() && reference::worlds(&rest).is_empty(), "{blamed:?} in {name}");
    });
}
