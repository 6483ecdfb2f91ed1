//! The worlds of a ground program under each semantics.

use itertools::Itertools;

use super::ground::{Ground, Limit, Rule, Set, includes, subsets};
use super::{Semantics, TooLarge};

const MOST_OPEN_ATOMS: u32 = 12;

pub fn worlds(ground: &Ground, semantics: Semantics) -> Result<Vec<Set>, TooLarge> {
    // Under `owa` any atom may hold, but one that no query reads and no rule derives can only add duties.
    let free = if semantics == Semantics::Owa { ground.queried } else { 0 };
    let reachable = closure(&ground.rules, free, |rule| rule.head);
    let rules = select(&ground.rules, |rule| includes(reachable, rule.positive));
    let plain = select(&rules, |rule| rule.head.count_ones() == 1 && rule.negative == 0 && !rule.optional);
    let certain = closure(&plain, 0, |rule| rule.head);
    let open = reachable & !certain;
    if open.count_ones() > MOST_OPEN_ATOMS {
        return Err(TooLarge);
    }
    let candidates = subsets(open).map(|rest| certain | rest);
    let mut candidates =
        candidates.filter(|&world| ground.limits.iter().all(|limit| keeps(world, limit))).collect_vec();
    if semantics == Semantics::Stable {
        candidates.retain(|&world| is_stable(world, &rules));
        return Ok(candidates);
    }
    let (mut known_true, mut known_false) = (0, 0);
    loop {
        let round = Round::new(&rules, known_true, known_false);
        let worlds = candidates.iter().copied().filter(|&world| round.admits(world, semantics)).collect_vec();
        let known =
            (worlds.iter().fold(!0, |all, world| all & world), !worlds.iter().fold(0, |any, world| any | world));
        if worlds.is_empty() || known == (known_true, known_false) {
            return Ok(worlds);
        }
        (known_true, known_false) = known;
    }
}

/// The rules as they stand once some atoms are known to be true or false. Their negated atoms are not read again.
struct Round {
    sure: Vec<Rule>,
    live: Vec<Rule>,
    /// T↑ω of the live rules.
    fixpoint: Set,
    support: Set,
}

impl Round {
    fn new(rules: &[Rule], known_true: Set, known_false: Set) -> Self {
        let sure = select(rules, |rule| !rule.optional && includes(known_false, rule.negative));
        let live = select(rules, |rule| rule.negative & known_true == 0);
        let fixpoint = closure(&live, 0, |rule| rule.head);
        // A head that holds a true atom supports no other, and the true atoms are there from the start.
        let support =
            closure(&live, known_true & fixpoint, |rule| if rule.head & known_true == 0 { rule.head } else { 0 });
        Self { sure, live, fixpoint, support }
    }

    fn admits(&self, world: Set, semantics: Semantics) -> bool {
        // Of the rule sets between sure and live, the largest that the world satisfies gives it the most support.
        let satisfied = || select(&self.live, |rule| satisfies(world, &[*rule]));
        satisfies(world, &self.sure)
            && match semantics {
                Semantics::Gcwa | Semantics::Cwa => is_minimal(world, &satisfied()),
                Semantics::Pws => is_possible(world, &satisfied()),
                Semantics::Ddr => includes(self.fixpoint, world),
                Semantics::Dcwa => includes(self.support, world),
                Semantics::Owa => true,
                Semantics::Stable => unreachable!("stable models need no rounds"),
            }
    }
}

/// The true atoms of the well-founded model, and those that are not false.
pub fn alternating_fixpoint(rules: &[Rule]) -> [Set; 2] {
    let derive = |assumed: Set| closure(&select(rules, |rule| rule.negative & assumed == 0), 0, |rule| rule.head);
    let mut lower = 0;
    while derive(derive(lower)) != lower {
        lower = derive(derive(lower));
    }
    [lower, derive(lower)]
}

fn select(rules: &[Rule], wanted: impl Fn(&Rule) -> bool) -> Vec<Rule> {
    rules.iter().copied().filter(wanted).collect()
}

/// The least set above `start` that holds `derived(rule)` for each rule whose positive body it holds.
fn closure(rules: &[Rule], start: Set, derived: impl Fn(&Rule) -> Set) -> Set {
    let next = rules.iter().filter(|rule| includes(start, rule.positive)).fold(start, |set, rule| set | derived(rule));
    if next == start { start } else { closure(rules, next, derived) }
}

fn keeps(world: Set, limit: &Limit) -> bool {
    let applies = includes(world, limit.positive) && world & limit.negative == 0;
    !applies || limit.allowed.as_ref().is_some_and(|allowed| allowed.contains(&(world & limit.atoms).count_ones()))
}

fn satisfies(world: Set, rules: &[Rule]) -> bool {
    rules.iter().all(|rule| world & rule.head != 0 || !includes(world, rule.positive))
}

/// Whether a model is the least model of the rules with each head cut down to the atoms that it holds.
fn is_possible(model: Set, rules: &[Rule]) -> bool {
    closure(rules, 0, |rule| rule.head & model) == model
}

fn is_minimal(model: Set, rules: &[Rule]) -> bool {
    // Only to save time: a minimal model is possible, and every model below it holds the forced atoms.
    if !is_possible(model, rules) {
        return false;
    }
    let forced = closure(&select(rules, |rule| (rule.head & model).count_ones() == 1), 0, |rule| rule.head & model);
    !subsets(model & !forced).any(|rest| forced | rest != model && satisfies(forced | rest, rules))
}

fn is_stable(world: Set, rules: &[Rule]) -> bool {
    let reduct = select(rules, |rule| rule.negative & world == 0 && (!rule.optional || includes(world, rule.head)));
    satisfies(world, &reduct) && is_minimal(world, &reduct)
}
