//! The definitions of the semantics, by trying every set of atoms. It shares no code with the solver.

use tertium_plan::{Semantics, Truth};

use crate::ground::{Atom, Ground, Kind, Rule};

pub type Set = u32;

pub fn set(atoms: &[Atom]) -> Set {
    atoms.iter().fold(0, |set, atom| set | 1 << atom)
}

#[derive(Clone, Copy)]
struct Clause {
    head: Set,
    positive: Set,
    negative: Set,
    is_optional: bool,
}

impl Clause {
    fn is_satisfied(&self, world: Set) -> bool {
        self.positive & !world != 0 || self.head & world != 0
    }
}

/// The least set above `start` that holds each head, as far as it lies `within`, whose body it holds.
fn closure(start: Set, within: Set, clauses: &[Clause]) -> Set {
    let firing = clauses.iter().filter(|clause| clause.positive & !start == 0);
    let next = firing.fold(start, |set, clause| set | clause.head & within);
    if next == start { start } else { closure(next, within, clauses) }
}

fn is_minimal(world: Set, clauses: &[Clause]) -> bool {
    let kept: Vec<_> = clauses.iter().filter(|clause| clause.is_satisfied(world)).collect();
    let mut smaller = std::iter::successors(Some(world), |&part| Some(part.checked_sub(1)? & world)).skip(1);
    closure(0, world, clauses) == world && smaller.all(|part| !kept.iter().all(|clause| clause.is_satisfied(part)))
}

pub fn truths(atoms: usize, worlds: &[Set]) -> Vec<Truth> {
    let truth = |atom| match worlds.iter().filter(|&world| world >> atom & 1 == 1).count() {
        0 => Truth::False,
        count if count == worlds.len() => Truth::True,
        _ => Truth::Indefinite,
    };
    (0..atoms).map(truth).collect()
}

/// The worlds of the last round. Definitions must have the last atoms, each after those that it reads.
pub fn worlds(ground: &Ground) -> Vec<Set> {
    let holds = |rule: &Rule, world: Set| set(&rule.positive) & !world == 0 && set(&rule.negative) & world == 0;
    let mut definitions: Vec<_> = ground.rules.iter().filter(|rule| rule.kind == Kind::Definition).collect();
    definitions.sort_by_key(|rule| rule.head[0]);
    let own_atoms = definitions.first().map_or(ground.atoms, |rule| rule.head[0]);
    let define = |world, rule: &&Rule| if holds(rule, world) { world | set(&rule.head) } else { world };
    let bounds: Vec<_> = ground.rules.iter().filter(|rule| !rule.forbidden().is_empty()).collect();
    let is_allowed = |&world: &Set| {
        let count = |rule: &Rule| (set(&rule.head) & world).count_ones() as usize;
        !bounds.iter().any(|rule| holds(rule, world) && rule.forbidden().iter().any(|it| it.contains(&count(rule))))
    };
    let allowed: Vec<Set> =
        (0..1 << own_atoms).map(|own| definitions.iter().fold(own, define)).filter(is_allowed).collect();
    let mut clauses = Vec::new();
    for rule in ground.rules.iter().filter(|rule| !rule.head.is_empty()) {
        let clause = |head, is_optional| Clause {
            head,
            positive: set(&rule.positive),
            negative: set(&rule.negative),
            is_optional,
        };
        match rule.kind {
            Kind::Disjunction => clauses.push(clause(set(&rule.head), false)),
            Kind::Choice(_) => clauses.extend(rule.head.iter().map(|atom| clause(1 << atom, true))),
            Kind::Definition | Kind::Total(_) => {}
        }
    }
    let is_world = |world: Set, known_true: Set, known_false: Set| {
        let own = world & ((1 << own_atoms) - 1);
        let is_sure = |clause: &&Clause| !clause.is_optional && clause.negative & !known_false == 0;
        if !clauses.iter().filter(is_sure).all(|clause| clause.is_satisfied(own)) {
            return false;
        }
        let mut live: Vec<_> = clauses.iter().copied().filter(|clause| clause.negative & known_true == 0).collect();
        match ground.semantics {
            Semantics::Owa => true,
            Semantics::Pws => closure(0, own, &live) == own,
            Semantics::Ddr => own & !closure(0, !0, &live) == 0,
            Semantics::Dcwa => {
                let start = closure(0, !0, &live) & known_true;
                live.retain(|clause| clause.head & known_true == 0);
                own & !closure(start, !0, &live) == 0
            }
            _ => is_minimal(own, &live),
        }
    };
    if ground.semantics == Semantics::Stable {
        return allowed.into_iter().filter(|&world| is_world(world, world, !world)).collect();
    }
    let mut known = (0, 0);
    loop {
        let worlds: Vec<Set> = allowed.iter().copied().filter(|&world| is_world(world, known.0, known.1)).collect();
        let now = worlds.iter().fold((!0, !0), |(all, none), world| (all & world, none & !world));
        if worlds.is_empty() || now == known {
            return worlds;
        }
        known = now;
    }
}
