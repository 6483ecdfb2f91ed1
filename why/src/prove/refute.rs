//! The classical reading of rules, and whether it refutes an atom.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_plan::{Semantics, Truth};
use tertium_solver::{self as solver, Ground, Solution};

use crate::Fault;
use crate::ground::{Among, AtomId, Graph, InstanceId, Work};
use crate::rows::Reading;

/// Supposing an atom can set off arithmetic that the real rows never reach, and that never ends.
const MOST_SUPPOSED: usize = 1_000_000;

/// Instances that every model must meet, without the atoms whose truth is taken as known.
#[derive(Default)]
pub struct Classical {
    pub clauses: Vec<Clause>,
}

pub struct Clause {
    pub instance: InstanceId,
    /// A choice, whatever the instance is.
    pub rule: solver::Rule,
    /// The atoms that were left out, with their truth.
    pub known: Vec<(AtomId, bool)>,
}

impl std::ops::Deref for Clause {
    type Target = solver::Rule;

    fn deref(&self) -> &solver::Rule {
        &self.rule
    }
}

impl Classical {
    /// Adds the instance, unless it is not sure or can never be broken. Returns whether it did.
    pub fn add(&mut self, graph: &Graph, id: InstanceId, known: impl Fn(AtomId) -> Option<bool>) -> bool {
        let instance = &graph.instances[id];
        let any = |atoms: &[AtomId], value| atoms.iter().any(|&atom| known(atom) == value);
        let is_sure = instance.negates_in_world(graph.semantics()) || !any(&instance.negative, None);
        if !is_sure || any(&instance.positive, Some(false)) || any(&instance.negative, Some(true)) {
            return false;
        }
        let known_atoms = instance.atoms().filter_map(|atom| Some((atom, known(atom)?))).unique().collect();
        self.add_open(graph, id, &known, &known, known_atoms)
    }

    fn add_open(
        &mut self,
        graph: &Graph,
        id: InstanceId,
        value: &dyn Fn(AtomId) -> Option<bool>,
        negated_value: &dyn Fn(AtomId) -> Option<bool>,
        known: Vec<(AtomId, bool)>,
    ) -> bool {
        let instance = &graph.instances[id];
        let open =
            |atoms: &[AtomId]| atoms.iter().copied().filter(|&atom| value(atom).is_none()).collect::<solver::Atoms>();
        let negative = instance.negative.iter().copied().filter(|&atom| negated_value(atom).is_none()).collect();
        let (head, held) = (open(&instance.head), instance.head.iter().filter(|&&it| value(it) == Some(true)).count());
        let forbidden = match instance.is_choice() {
            true => instance.forbidden_beside(held, head.len()),
            false => Vec::from_iter((held == 0).then_some(0..=0)),
        };
        let can_break = !forbidden.is_empty();
        let rule =
            solver::Rule { kind: solver::Kind::Choice(forbidden), head, positive: open(&instance.positive), negative };
        let clause = Clause { instance: id, rule, known };
        self.clauses.extend(can_break.then_some(clause));
        can_break
    }

    /// Whether plain forward steps find all that the clauses entail.
    pub fn is_horn(&self, graph: &Graph) -> bool {
        let is_plain = |clause: &Clause| clause.head.len() == 1 && clause.negative.is_empty();
        self.clauses.iter().all(|clause| is_plain(clause) && !graph.instances[clause.instance].is_choice())
    }

    /// The atoms that hold in every model or in none, in order of first use. Nothing if there is no model.
    pub fn consequences(&self, graph: &Graph) -> Work<Option<Vec<(AtomId, bool)>>> {
        let (ground, atoms) = self.ground();
        let Solution::Worlds(truths) = solver::solve(&ground, &graph.rows.monitor.supervisor())? else {
            return Ok(None);
        };
        let decided = atoms.into_iter().zip(truths).filter(|&(_, truth)| truth != Truth::Indefinite);
        Ok(Some(decided.map(|(atom, truth)| (atom, truth == Truth::True)).collect()))
    }

    fn allows(&self, graph: &Graph, atom: AtomId) -> Work<bool> {
        let (ground, atoms) = self.ground();
        let Some(atom) = atoms.iter().position(|&other| other == atom) else { return Ok(true) };
        solver::is_satisfiable(&ground, &vec![Truth::Indefinite; atoms.len()], atom, &graph.rows.monitor.supervisor())
    }

    /// The clauses for the solver, and the atom that each of its numbers stands for.
    fn ground(&self) -> (Ground, Vec<AtomId>) {
        let (mut atoms, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |&atom: &AtomId| {
            *numbers.entry(atom).or_insert_with(|| {
                atoms.push(atom);
                atoms.len() - 1
            })
        };
        let rule = |clause: &Clause| {
            let [head, positive, negative] =
                [&clause.head, &clause.positive, &clause.negative].map(|list| list.iter().map(&mut number).collect());
            solver::Rule { kind: clause.kind.clone(), head, positive, negative }
        };
        let rules = self.clauses.iter().map(rule).collect();
        (Ground { semantics: Semantics::Owa, atoms: atoms.len(), rules, from_first_round: false }, atoms)
    }
}

/// Sure rules, constraints and bounds that no model with the false goal meets. Nothing if it is only assumed false.
///
/// Any world is a model without the goal. This gathers the instances that changing it could break: an atom that
/// is *raised* to true may fire a rule, and one that is *lowered* may leave a head with nothing.
pub fn refute(graph: &mut Graph, goal: AtomId) -> Result<Option<Classical>, Fault> {
    let (mut queue, mut seen) = (VecDeque::from([(goal, true)]), HashSet::<_>::from([(goal, true)]));
    let (mut classical, mut met, mut next_look) = (Classical::default(), HashSet::new(), 64);
    while let Some((atom, is_raised)) = queue.pop_front() {
        for id in breakable(graph, atom, is_raised) {
            if !met.insert(id) || !add_if_sure(&mut classical, graph, id) {
                continue;
            }
            let Some(solver::Rule { head, positive, negative, .. }) = classical.clauses.last().map(|it| &it.rule)
            else {
                continue;
            };
            let counted = head.iter().filter(|_| graph.instances[id].is_choice());
            let raised = head.iter().chain(negative).filter(|&&atom| graph.truth(atom) != Truth::True);
            let lowered = positive.iter().chain(counted).filter(|&&atom| graph.truth(atom) != Truth::False);
            let changes = raised.map(|&atom| (atom, true)).chain(lowered.map(|&atom| (atom, false)));
            queue.extend(changes.filter(|&change| seen.insert(change)));
        }
        graph.check()?;
        if queue.is_empty() || classical.clauses.len() >= next_look {
            if !classical.allows(graph, goal)? {
                return Ok(Some(classical));
            }
            if next_look > MOST_SUPPOSED && !queue.is_empty() {
                return Err(Fault::TooManyConsequences(MOST_SUPPOSED));
            }
            next_look = 4 * classical.clauses.len();
        }
    }
    Ok(None)
}

fn breakable(graph: &mut Graph, atom: AtomId, is_raised: bool) -> Vec<InstanceId> {
    let rules = &graph.rows.rules;
    if let Some((predicate, row)) = graph.row(atom).filter(|_| is_raised) {
        if !rules.constrained[predicate] || rules.program[predicate].as_type().is_some() {
            return Vec::new();
        }
        graph.rows.raise(predicate, row);
    }
    let mut found = graph.readers(atom, Among::Constraining, Reading::Raised);
    found.extend(graph.derivers(atom));
    found.retain(|&id| {
        let instance = &graph.instances[id];
        let is_head = instance.head.contains(&atom);
        match is_raised {
            true => instance.positive.contains(&atom) || is_head && instance.is_choice(),
            false => instance.negative.contains(&atom) || is_head,
        }
    });
    found
}

fn add_if_sure(classical: &mut Classical, graph: &Graph, id: InstanceId) -> bool {
    let instance = &graph.instances[id];
    let in_world = instance.negates_in_world(graph.semantics());
    // A type is the same in every model. What else is definite is so too, unless `not` is read classically.
    let value = |atom: AtomId| {
        let program = &graph.rows.rules.program;
        let is_closed = graph.predicate(atom).is_some_and(|id| program[id].as_type().is_some());
        let is_entailed = match graph.semantics() {
            Semantics::Stable => graph.is_plainly_true(atom),
            _ => graph.atoms[atom].is_definite && graph.truth(atom) == Truth::True,
        };
        (is_closed || is_entailed).then_some(graph.truth(atom) == Truth::True)
    };
    let negated_value = |atom| if in_world { value(atom) } else { Some(graph.truth(atom) != Truth::False) };
    let never_fires = instance.positive.iter().any(|&atom| value(atom) == Some(false))
        || instance.negative.iter().any(|&atom| negated_value(atom) == Some(true));
    if never_fires || in_world && instance.is_open_ended {
        return false;
    }
    let negated = instance.negative.iter().filter_map(|&atom| Some((atom, negated_value(atom)?)));
    let others = instance.positive.iter().chain(&instance.head).filter_map(|&atom| Some((atom, value(atom)?)));
    classical.add_open(graph, id, &value, &negated_value, others.chain(negated).unique().collect())
}
