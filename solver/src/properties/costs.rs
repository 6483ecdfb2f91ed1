//! Programs with a known answer, on which the work must not grow with the square of the size, or worse.

use itertools::Itertools;
use tertium_plan::{Semantics, Truth};

use crate::testing::{constraint, disjunction, pigeonholes, program, rule};
use crate::{Ground, Kind, Request, Solution, Supervisor, solve, solve_for};

/// The truths, and how many calls to the SAT solver they took.
fn solved(ground: &Ground) -> (Vec<Truth>, u64) {
    let supervisor = Supervisor::default();
    let Ok(Solution::Worlds(truths)) = solve(ground, &supervisor) else { panic!("no world") };
    (truths, supervisor.calls())
}

#[test]
fn one_of_many_takes_a_few_searches_though_each_world_shows_one_atom() {
    let places = (0..3000).collect_vec();
    for head in [Kind::Choice(vec![0..=0, 2..=3000]), Kind::Disjunction] {
        let zones = places.iter().map(|&place| disjunction(&[3000 + place / 10], &[place], &[]));
        let rules = zones.chain([rule(head, &places, &[], &[]), constraint(&[3007], &[])]);
        let (truths, calls) = solved(&program(Semantics::Gcwa, rules));
        assert_eq!(truths.iter().filter(|&&truth| truth == Truth::False).count(), 11);
        assert!(!truths.contains(&Truth::True) && calls < 10, "{calls} calls");
    }
}

#[test]
fn a_circle_of_choices_with_no_way_in_is_false_at_once() {
    let roads = (0..100).collect_vec();
    let choices =
        roads.iter().map(|&road| rule(Kind::Choice(Vec::new()), &roads[road % 10 * 10..][..10], &[road], &[]));
    assert_eq!(solved(&program(Semantics::Stable, choices)), (vec![Truth::False; 100], 1));
}

#[test]
fn each_proof_builds_on_the_last_however_the_atoms_are_numbered() {
    // A ring whose nodes are numbered at random stays connected when any one link is down.
    let (size, mut nodes) = (120, (0..120).collect_vec());
    fastrand::Rng::with_seed(0).shuffle(&mut nodes);
    let links = (0..size).flat_map(|at| {
        let ends = [nodes[at], nodes[(at + 1) % size]];
        [disjunction(&ends[..1], &ends[1..], &[size + at]), disjunction(&ends[1..], &ends[..1], &[size + at])]
    });
    let one_down = rule(Kind::Choice(vec![2..=size]), &(size..2 * size).collect_vec(), &[], &[]);
    let (ground, supervisor) =
        (program(Semantics::Stable, links.chain([one_down, disjunction(&[0], &[], &[])])), Supervisor::default());
    let truths = [Truth::True, Truth::Indefinite].map(|truth| vec![truth; size]).concat();
    assert_eq!(solve(&ground, &supervisor).unwrap(), Solution::Worlds(truths));
    assert!(supervisor.conflicts() < 10 * size as u64, "{} conflicts", supervisor.conflicts());
}

#[test]
fn a_chain_of_negation_takes_a_few_searches_even_round_by_round() {
    // Each link makes one atom of a disjunction true, and so the other false. The last constraint can force to the end.
    let link = |at: usize| [disjunction(&[at + 1, at + 2], &[], &[]), disjunction(&[at + 1], &[], &[at])];
    let end = [disjunction(&[4001, 4002], &[], &[]), constraint(&[], &[4001, 4002])];
    let ties = (0..4000).map(|at| constraint(&[at, at + 1], &[]));
    let rules = (0..4000).step_by(2).flat_map(link).chain(ties).chain(end);
    let (truths, calls) = solved(&program(Semantics::Dcwa, rules));
    assert!((0..=4000).all(|atom| truths[atom] == if atom % 2 == 0 { Truth::False } else { Truth::True }));
    assert!(truths[4001] == Truth::Indefinite && calls < 20, "{calls} calls");
}

#[test]
fn witnesses_spare_the_search_for_worlds_that_still_stand() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut atoms = |count| std::iter::repeat_with(|| random.usize(..90)).unique().take(count).collect_vec();
    let clauses = (0..340).map(|place| (place % 4, atoms(3))).map(|(cut, it)| constraint(&it[..cut], &it[cut..]));
    let ground = program(Semantics::Owa, clauses);
    let mut request = Request::new(vec![true; ground.atoms]);
    let [first, again] = [(); 2].map(|()| Supervisor::default());
    let Ok(Solution::Worlds(truths)) = solve_for(&ground, &mut request, &first) else { panic!("no world") };
    request.wanted = truths.iter().map(|&truth| truth == Truth::Indefinite).collect();
    solve_for(&ground, &mut request, &again).unwrap();
    assert!(first.conflicts() > 100);
    assert_eq!(again.conflicts(), 0);
}

#[test]
fn threads_agree_on_programs_that_are_hard_enough_to_share() {
    let mut tight = pigeonholes(8, 7);
    let request = |ground: &Ground| Request { threads: 3, ..Request::new(vec![true; ground.atoms]) };
    assert_eq!(solve_for(&tight, &mut request(&tight), &Supervisor::default()).unwrap(), Solution::NoWorld);
    // The first pigeon may stay out, and so must.
    tight.rules[0].head.push(tight.atoms);
    tight.atoms += 1;
    let truths = [vec![Truth::False; 7], vec![Truth::Indefinite; 49], vec![Truth::True]].concat();
    assert_eq!(solve_for(&tight, &mut request(&tight), &Supervisor::default()).unwrap(), Solution::Worlds(truths));
}
