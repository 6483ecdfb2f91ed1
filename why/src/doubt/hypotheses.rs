//! Wang and Zhou's minimal attackers, by their Lft transformation.
//!
//! SLI resolution removes the positive bodies, which leaves *conditional facts* such as `a | b :- not c`.
//! Assuming all that one of them negates, and the rest of its head, derives any atom of that head.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use tertium_plan::Truth;

use super::{Listing, Rest};
use crate::ground::{Among, AtomId, Graph, Instance, Work};
use crate::rows::Reading;

const MOST_INSTANCES: usize = 10_000;

/// Counted in atoms written and compared, so that the outcome is the same on every machine.
const BUDGET: usize = 1_500_000;

/// Both lists are sorted.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Conditional {
    head: Vec<AtomId>,
    negative: Vec<AtomId>,
}

struct Rule {
    rest: Conditional,
    positive: Vec<AtomId>,
}

#[derive(Default)]
struct Saturation {
    /// For each atom, the conditional facts that have it in their head.
    tables: HashMap<AtomId, Vec<Rc<Conditional>>>,
    /// The shortest first, since they make longer ones needless.
    pending: BinaryHeap<Reverse<(usize, Rc<Conditional>)>>,
    seen: HashSet<Rc<Conditional>>,
    spent: usize,
}

/// Those that deny a true atom are defeated already, and are left out.
pub fn minimal(graph: &mut Graph, goal: AtomId) -> Work<Listing<Vec<AtomId>>> {
    let (rules, is_whole) = relevant_rules(graph, goal)?;
    let readers = rules.iter().flat_map(|rule| rule.positive.iter().map(move |&atom| (atom, rule))).into_group_map();
    let mut saturation = Saturation::default();
    rules.iter().filter(|rule| rule.positive.is_empty()).for_each(|rule| saturation.offer(rule.rest.clone()));
    while saturation.spent < BUDGET
        && let Some(Reverse((_, fact))) = saturation.pending.pop()
    {
        graph.check()?;
        if saturation.is_needless(&fact) {
            continue;
        }
        fact.head.iter().for_each(|&atom| saturation.tables.entry(atom).or_default().push(Rc::clone(&fact)));
        for &atom in &fact.head {
            for rule in readers.get(&atom).into_iter().flatten() {
                saturation.resolve(rule, atom, &fact);
            }
        }
    }
    let assumed = |fact: &Rc<Conditional>| union(&fact.head, Some(goal), &fact.negative);
    let is_open = |set: &Vec<AtomId>| !graph.any(set, Truth::True) && !set.iter().any(|&it| graph.is_defined(it));
    let mut sets: Vec<Vec<AtomId>> = Vec::new();
    for set in saturation.tables.get(&goal).into_iter().flatten().map(assumed).filter(is_open).sorted_by_key(Vec::len) {
        if !sets.iter().any(|smaller| includes(&set, smaller)) {
            sets.push(set);
        }
    }
    Ok(Listing { sets, rest: if is_whole && saturation.spent < BUDGET { Rest::Nothing } else { Rest::Unknown } })
}

/// The instances below the goal, and those above the other atoms of a head, which resolve those atoms away.
fn relevant_rules(graph: &mut Graph, goal: AtomId) -> Work<(Vec<Rule>, bool)> {
    let (mut queue, mut seen) = (VecDeque::from([(goal, false)]), HashSet::<_>::from([(goal, false)]));
    let (mut rules, mut met, mut is_whole) = (Vec::new(), HashMap::<_, AtomId>::new(), true);
    while let Some((atom, is_upward)) = queue.pop_front() {
        let instances = match is_upward {
            true => Some(graph.readers(atom, Among::All, Reading::Possible)),
            false => graph.derivers_up_to(atom, MOST_INSTANCES),
        };
        graph.check()?;
        is_whole &= instances.is_some();
        for id in instances.unwrap_or_default() {
            let instance = &graph.instances[id];
            if !can_fire(graph, instance) || is_upward && !instance.positive.contains(&atom) {
                continue;
            }
            // The atom that it was first reached from becomes one of the others when a second atom reaches it.
            if let Some(&first) = met.get(&id) {
                let is_other = first != atom && instance.head.contains(&first) && seen.insert((first, true));
                queue.extend(is_other.then_some((first, true)));
                continue;
            }
            let positive = instance.positive.iter().copied().filter(|&atom| !graph.is_plainly_true(atom)).collect_vec();
            let above = instance.head.iter().filter(|&&head| head != atom).map(|&head| (head, true));
            queue.extend(positive.iter().map(|&atom| (atom, false)).chain(above).filter(|&next| seen.insert(next)));
            met.insert(id, atom);
            let [head, negative] = [&instance.head, &instance.negative].map(|atoms| union(atoms, None, &[]));
            rules.push(Rule { rest: Conditional { head, negative }, positive });
        }
        if rules.len() > MOST_INSTANCES {
            return Ok((rules, false));
        }
    }
    Ok((rules, is_whole))
}

fn can_fire(graph: &Graph, instance: &Instance) -> bool {
    instance.needs_a_head() && !graph.any(&instance.negative, Truth::True)
}

impl Saturation {
    fn offer(&mut self, fact: Conditional) {
        let (size, fact) = (fact.head.len() + fact.negative.len(), Rc::new(fact));
        self.spent += 10 + size;
        if self.seen.insert(Rc::clone(&fact)) {
            self.pending.push(Reverse((size, fact)));
        }
    }

    /// A shorter fact stands in for this one only as far as its own head goes, so each atom needs one.
    fn is_needless(&mut self, fact: &Conditional) -> bool {
        let tables = fact.head.iter().map(|atom| self.tables.get(atom).map_or(&[][..], Vec::as_slice));
        tables.sorted_by_key(|table| table.len()).all(|table| {
            self.spent += table.len();
            table.iter().any(|other| includes(&fact.head, &other.head) && includes(&fact.negative, &other.negative))
        })
    }

    /// Resolves the rule with a new fact on one atom, and with every known fact on each of the others.
    fn resolve(&mut self, rule: &Rule, atom: AtomId, fact: &Rc<Conditional>) {
        let table = |other: AtomId| match other == atom {
            true => Some(std::slice::from_ref(fact)),
            false => self.tables.get(&other).map(Vec::as_slice),
        };
        let Some(tables) = rule.positive.iter().map(|&other| table(other)).collect::<Option<Vec<_>>>() else { return };
        let mut resolvents = Vec::new();
        for facts in tables.into_iter().multi_cartesian_product() {
            let mut resolvent = rule.rest.clone();
            for (fact, &atom) in facts.into_iter().zip(&rule.positive) {
                resolvent.head = union(&fact.head, Some(atom), &resolvent.head);
                resolvent.negative = union(&fact.negative, None, &resolvent.negative);
                self.spent += 10 + resolvent.head.len() + resolvent.negative.len();
            }
            resolvents.push(resolvent);
            if self.spent >= BUDGET {
                break;
            }
        }
        resolvents.into_iter().for_each(|resolvent| self.offer(resolvent));
    }
}

fn union(first: &[AtomId], except: Option<AtomId>, second: &[AtomId]) -> Vec<AtomId> {
    first.iter().filter(|&&atom| Some(atom) != except).chain(second).copied().sorted().dedup().collect()
}

fn includes(set: &[AtomId], part: &[AtomId]) -> bool {
    part.len() <= set.len() && part.iter().all(|atom| set.binary_search(atom).is_ok())
}
