//! Says which rules leave a program without a world.

use itertools::Itertools;
use smallvec::smallvec;
use tertium_plan::{Semantics, Truth};

use crate::formula::Lit;
use crate::ground::{Atom, Atoms, Ground, Kind, Rule};
use crate::rounds::{Request, Solution, has_rounds, solve_for};
use crate::search::{Outcome, Patience};
use crate::supervisor::{Stopped, Supervisor};
use crate::worlds::Worlds;

/// The budget: conflicts in all, and the size of all the programs tried after the first.
const MOST_CONFLICTS: u64 = 2000;
const MOST_SIZE: usize = 40_000;

/// More suspects than this share their switches, so that a core costs no more than a plain refutation.
const MOST_SWITCHES: usize = 2000;

/// The positions of constraints, bounds and disjunctions that cannot all be met, in a program that has no world.
/// Where the rules alone have none, as `stable` allows, it names rules with `not` instead.
/// Each is needed for that, unless the budget ran out.
pub fn blame(ground: &Ground, supervisor: &Supervisor) -> Result<Vec<usize>, Stopped> {
    let can_discard = |rule: &Rule| !rule.forbidden().is_empty();
    let is_disjunction = |rule: &Rule| rule.kind == Kind::Disjunction && rule.head.len() > 1;
    let is_suspect = |rule: &Rule| {
        let negates = ground.semantics == Semantics::Stable && !rule.negative.is_empty();
        can_discard(rule) || is_disjunction(rule) || negates && rule.kind == Kind::Disjunction
    };
    let mut culprits = ground.rules.iter().positions(is_suspect).collect_vec();
    let lenient = ground.rules.iter().filter(|rule| !rule.head.is_empty()).map(|rule| match is_suspect(rule) {
        true => Rule { kind: Kind::Choice(Vec::new()), ..rule.clone() },
        false => rule.clone(),
    });
    let places = ground.rules.iter().positions(|rule| !rule.head.is_empty());
    let trial = Trial { ground, lenient: places.zip(lenient).collect(), supervisor: supervisor.within(MOST_CONFLICTS) };
    if trial.shrink(&mut culprits).is_err() {
        supervisor.check()?;
    }
    if culprits.iter().any(|&rule| can_discard(&ground.rules[rule])) {
        culprits.retain(|&rule| can_discard(&ground.rules[rule]) || is_disjunction(&ground.rules[rule]));
    }
    Ok(culprits)
}

struct Trial<'a> {
    ground: &'a Ground,
    /// The program in which no suspect asks for anything, each rule after its position.
    lenient: Vec<(usize, Rule)>,
    supervisor: Supervisor,
}

impl Trial<'_> {
    /// Drops ever shorter runs of the sorted culprits. At every step those that are left have no world.
    fn shrink(&self, culprits: &mut Vec<usize>) -> Result<(), Stopped> {
        while let Some(core) = self.core(culprits)? {
            let could_be_finer = culprits.len() > MOST_SWITCHES && core.len() <= culprits.len() / 2;
            *culprits = core;
            if !could_be_finer {
                break;
            }
        }
        let size = self.lenient.iter().map(|(_, rule)| 1 + rule.atoms().count()).sum::<usize>();
        let (mut spent, mut run) = (0, culprits.len());
        while run > 1 {
            run = run.div_ceil(2);
            let mut start = 0;
            while start < culprits.len() {
                spent += size + culprits.len();
                if spent > MOST_SIZE {
                    return Ok(());
                }
                let rest = [&culprits[..start], &culprits[culprits.len().min(start + run)..]].concat();
                match self.core(&rest)? {
                    Some(core) => {
                        start = core.partition_point(|&rule| rule < culprits[start]);
                        *culprits = core;
                    }
                    None => start += run,
                }
            }
        }
        Ok(())
    }

    /// Some of the kept suspects that leave no world, if all of them do.
    fn core(&self, kept: &[usize]) -> Result<Option<Vec<usize>>, Stopped> {
        let runs = kept.chunks(kept.len().div_ceil(MOST_SWITCHES).max(1)).collect_vec();
        let switched = self.with_switches(kept, &runs);
        let mut worlds = Worlds::new(&switched, &vec![Truth::Indefinite; switched.atoms], &self.supervisor);
        for (run, switch) in runs.iter().zip(self.ground.atoms..) {
            for rule in run.iter().map(|&rule| &self.ground.rules[rule]).filter(|rule| rule.head.is_empty()) {
                let holding = rule.positive.iter().chain([&switch]).map(|&atom| (atom, true));
                worlds.exclude(holding.chain(rule.negative.iter().map(|&atom| (atom, false))));
            }
        }
        let switches = (0..runs.len()).map(|run| Lit::of(self.ground.atoms + run)).collect_vec();
        if worlds.look_for(&switches, Patience::ENDLESS, &mut |_| {})? == Outcome::Refuted {
            let needed = worlds.search.core().map(|switch| switch.variable() - switches[0].variable());
            return Ok(Some(needed.sorted_unstable().flat_map(|run| runs[run]).copied().collect()));
        }
        // A core tells of the first round only.
        if !has_rounds(self.ground) {
            return Ok(None);
        }
        let rules = self.others(kept).chain(kept.iter().map(|&rule| self.ground.rules[rule].clone())).collect();
        let mut request = Request::new(vec![false; self.ground.atoms]);
        let solution = solve_for(&Ground { rules, ..*self.ground }, &mut request, &self.supervisor)?;
        Ok((solution == Solution::NoWorld).then(|| kept.to_vec()))
    }

    fn others(&self, kept: &[usize]) -> impl Iterator<Item = Rule> {
        self.lenient.iter().filter(|(place, _)| kept.binary_search(place).is_err()).map(|(_, rule)| rule.clone())
    }

    /// The program in which each run of the kept suspects is in force only where a new atom, its switch, holds.
    /// The constraints are left out: they can be very many, and are cheaper to add as exclusions.
    fn with_switches(&self, kept: &[usize], runs: &[&[usize]]) -> Ground {
        let mut rules = self.others(kept).collect_vec();
        let reading = |mut rule: Rule, atom: Atom| {
            rule.positive.push(atom);
            rule
        };
        for (run, on) in runs.iter().zip(self.ground.atoms..) {
            let (off, none) = (on + runs.len(), Atoms::new);
            rules.push(Rule { kind: Kind::Disjunction, head: smallvec![on, off], positive: none(), negative: none() });
            for rule in run.iter().map(|&rule| &self.ground.rules[rule]).filter(|rule| !rule.head.is_empty()) {
                rules.push(reading(rule.clone(), on));
                rules.push(reading(Rule { kind: Kind::Choice(Vec::new()), ..rule.clone() }, off));
            }
        }
        Ground { rules, atoms: self.ground.atoms + 2 * runs.len(), ..*self.ground }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{constraint, disjunction, pigeonholes, program};

    fn blamed(semantics: Semantics, rules: impl IntoIterator<Item = Rule>) -> Vec<usize> {
        blame(&program(semantics, rules), &Supervisor::default()).unwrap()
    }

    #[test]
    fn the_disjunction_is_named_with_the_constraints() {
        let heads = [disjunction(&[0, 1], &[], &[]), disjunction(&[2, 3], &[], &[])];
        let denials = [2, 0, 1].map(|atom| constraint(&[atom], &[]));
        assert_eq!(blamed(Semantics::Gcwa, heads.clone().into_iter().chain(denials)), [0, 3, 4]);
        let demands = [2, 0, 1].map(|atom| constraint(&[], &[atom]));
        assert_eq!(blamed(Semantics::Gcwa, heads.into_iter().chain(demands)), [0, 3, 4]);
    }

    #[test]
    fn a_constraint_of_an_earlier_round_is_named() {
        let rules = [disjunction(&[0, 1], &[], &[]), disjunction(&[2], &[], &[0])];
        assert_eq!(blamed(Semantics::Gcwa, rules.into_iter().chain([0, 2].map(|it| constraint(&[it], &[])))), [2, 3]);
    }

    #[test]
    fn an_odd_loop_is_named_where_no_constraint_is_at_fault() {
        let rules = [disjunction(&[0], &[], &[1]), disjunction(&[2], &[], &[2]), constraint(&[1], &[])];
        assert_eq!(blamed(Semantics::Stable, rules), [1]);
    }

    #[test]
    fn a_few_culprits_are_found_among_very_many_constraints() {
        let idle = (2..9000).map(|atom| constraint(&[atom, atom + 1], &[]));
        let stuck = [constraint(&[0], &[]), disjunction(&[0, 1], &[], &[]), constraint(&[1], &[])];
        assert_eq!(blamed(Semantics::Gcwa, idle.chain(stuck)), [8998, 8999, 9000]);
    }

    #[test]
    fn a_hard_refutation_is_not_repeated() {
        let (ground, supervisor) = (pigeonholes(13, 12), Supervisor::default());
        assert_eq!(blame(&ground, &supervisor).unwrap().len(), ground.rules.len());
        assert!(supervisor.conflicts() < 2 * MOST_CONFLICTS);
    }
}
