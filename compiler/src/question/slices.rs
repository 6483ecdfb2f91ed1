//! Which of each input's rows a plan needs: those with some constants, or with a key that the plan itself comes to.
//!
//! A node is right wherever it is needed, once its inputs are. So the caller runs the plan on no rows, feeds those that
//! the keys so far call for, and goes on until they call for no more.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tertium_plan::{Comparison, Join, JoinAtom, Node, NodeId, Operator, Plan, Slot, Stage, Step, Transform, Value};

/// A plan that needs more slices than this is not a small question.
const MOST_SLICES: usize = 2000;

/// Some rows of a node. With no constants and no key, all of them.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slice {
    pub constants: BTreeMap<usize, Value>,
    /// Each column of the key, with the column of `keys` that gives its values.
    pub key: BTreeMap<usize, usize>,
    pub keys: Option<NodeId>,
}

/// Each with the number of its input.
pub type Slices = Vec<(usize, Slice)>;

impl Slice {
    /// What this asks of another node, which has these of its columns in those places.
    fn through(&self, place: impl Fn(usize) -> Option<usize>) -> Slice {
        let constants = self.constants.iter().filter_map(|(&at, value)| Some((place(at)?, value.clone()))).collect();
        let key: BTreeMap<_, _> = self.key.iter().filter_map(|(&at, &from)| Some((place(at)?, from))).collect();
        Slice { constants, keys: self.keys.filter(|_| !key.is_empty()), key }
    }

    fn with<'a>(mut self, tests: impl Iterator<Item = (&'a Slot, Comparison, &'a Slot)>) -> Slice {
        self.constants.extend(tests.filter_map(fixed_column));
        self
    }

    pub fn is_whole(&self) -> bool {
        self.constants.is_empty() && self.key.is_empty()
    }
}

fn fixed_column(test: (&Slot, Comparison, &Slot)) -> Option<(usize, Value)> {
    match test {
        (Slot::Column(at), Comparison::Equal, Slot::Constant(value))
        | (Slot::Constant(value), Comparison::Equal, Slot::Column(at)) => Some((*at, value.clone())),
        _ => None,
    }
}

fn filters(transform: &Transform) -> impl Iterator<Item = (&Slot, Comparison, &Slot)> {
    transform
        .steps
        .iter()
        .filter_map(|step| if let Step::Filter(a, test, b) = step { Some((a, *test, b)) } else { None })
}

fn column(slot: &Slot) -> Option<usize> {
    if let Slot::Column(column) = slot { Some(*column) } else { None }
}

/// How good a node is to start a join from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Size {
    /// Its rows follow from the question's constants.
    Picked,
    Small,
    Large,
}

struct Slicer<'a> {
    plan: &'a mut Plan,
    sizes: Vec<Size>,
    /// What each variable of a loop takes its rows from.
    next: BTreeMap<NodeId, NodeId>,
    /// The nodes that list keys, by their join, what is asked of it, the atoms that come first in it, and the key's variables.
    listed: BTreeMap<(NodeId, Slice, Vec<usize>, Vec<usize>), NodeId>,
    pending: Vec<(NodeId, Slice)>,
}

/// Adds the nodes that list the keys. Nothing, if a large input is needed whole.
pub fn slices(plan: &mut Plan, is_small: impl Fn(usize) -> bool) -> Option<Slices> {
    let outputs = plan.outputs.iter().flat_map(|output| [Some(output.true_rows), output.indefinite_rows]).flatten();
    let others = plan.checks.iter().map(|check| check.offenders).chain(plan.settle.inputs().map(|input| input.1));
    let mut pending = outputs.chain(others).chain(plan.cost).map(|node| (node, Slice::default())).collect_vec();
    let mut next = BTreeMap::new();
    for stage in &plan.stages {
        let Stage::Loop(fixpoint) = stage else { continue };
        // Any other loop needs the rows of its earlier rounds too, which its last keys do not show.
        match fixpoint.only_adds {
            true => next.extend(fixpoint.variables.iter().copied()),
            false => pending.extend(fixpoint.imports(plan).into_iter().map(|node| (node, Slice::default()))),
        }
    }
    let mut slicer = Slicer { sizes: sizes(plan, &next, &is_small), plan, next, listed: BTreeMap::new(), pending };
    let (mut seen, mut found) = (BTreeSet::new(), Slices::new());
    while let Some((node, slice)) = slicer.pending.pop() {
        if seen.contains(&(node, Slice::default())) || !seen.insert((node, slice.clone())) {
            continue;
        }
        match slicer.plan.nodes[node].operator {
            _ if seen.len() > MOST_SLICES => return None,
            Operator::Input(input) if slice.is_whole() && !is_small(input) => return None,
            Operator::Input(input) => found.push((input, slice)),
            _ => slicer.pass_down(node, &slice),
        }
    }
    Some(found)
}

fn sizes(plan: &Plan, next: &BTreeMap<NodeId, NodeId>, is_small: &impl Fn(usize) -> bool) -> Vec<Size> {
    let mut sizes = vec![Size::Picked; plan.nodes.len()];
    loop {
        let before = sizes.clone();
        for (id, node) in plan.nodes.iter().enumerate() {
            let size = match &node.operator {
                Operator::Input(input) => Some(if is_small(*input) { Size::Small } else { Size::Large }),
                Operator::Map { transform, .. } if filters(transform).any(|it| fixed_column(it).is_some()) => None,
                Operator::Join(join) => join.atoms.iter().filter(|it| !it.is_negated).map(|it| sizes[it.node]).min(),
                Operator::Variable => Some(next.get(&id).map_or(Size::Large, |&next| sizes[next])),
                other => other.inputs().into_iter().map(|input| sizes[input]).max(),
            };
            sizes[id] = size.unwrap_or(Size::Picked);
        }
        if sizes == before {
            return sizes;
        }
    }
}

impl Slicer<'_> {
    fn pass_down(&mut self, id: NodeId, slice: &Slice) {
        let (operator, nodes) = (self.plan.nodes[id].operator.clone(), &self.plan.nodes);
        let first = |columns: usize| slice.through(|at| (at < columns).then_some(at));
        let asked = match &operator {
            Operator::Join(join) => return self.join(id, join, slice),
            Operator::Variable => return self.pending.extend(self.next.get(&id).map(|&next| (next, slice.clone()))),
            Operator::Result(_) if self.loop_of(id).is_some_and(|it| !it.only_adds) => return,
            Operator::Map { input, transform } => {
                let computed = slice.through(|at| column(&transform.output[at])).with(filters(transform));
                computed.through(|at| (at < nodes[*input].arity()).then_some(at))
            }
            Operator::Aggregate { group, .. } => first(*group),
            Operator::Window(window) => first(window.key),
            Operator::Combine { .. } => first(nodes[id].arity() - 3),
            _ => slice.clone(),
        };
        self.pending.extend(operator.inputs().into_iter().map(|input| (input, asked.clone())));
    }

    fn loop_of(&self, result: NodeId) -> Option<&tertium_plan::Loop> {
        self.plan.stages.iter().find_map(|stage| match stage {
            Stage::Loop(fixpoint) if fixpoint.results.contains(&result) => Some(fixpoint),
            _ => None,
        })
    }

    /// Takes the atoms one by one. Each is needed only where it agrees with those before it.
    fn join(&mut self, id: NodeId, join: &Join, slice: &Slice) {
        let tests = join.tests.iter().map(|(left, test, right)| (left, *test, right));
        let by_variable = slice.through(|at| column(&join.output[at])).with(tests);
        let (mut left, mut passed) = ((0..join.atoms.len()).collect_vec(), Vec::<usize>::new());
        while !left.is_empty() {
            let given = |atom: &JoinAtom| by_variable.through(|var| atom.variables.iter().position(|&it| it == var));
            let is_bound = |var: &usize| passed.iter().any(|&at| join.atoms[at].variables.contains(var));
            let key = |atom: &JoinAtom| atom.variables.iter().copied().filter(is_bound).unique().collect_vec();
            let rank = |&at: &usize| {
                let (atom, size) = (&join.atoms[at], self.sizes[join.atoms[at].node]);
                let is_narrow = size == Size::Picked || !given(atom).is_whole();
                (atom.is_negated, key(atom).is_empty(), !is_narrow, size)
            };
            let at = left.remove(left.iter().position_min_by_key(rank).unwrap_or_default());
            let (atom, key) = (&join.atoms[at], key(&join.atoms[at]));
            let mut asked = given(atom);
            if !key.is_empty() {
                let places = atom.variables.iter().map(|var| key.iter().position(|it| it == var));
                asked.key = places.enumerate().filter_map(|(column, place)| Some((column, place?))).collect();
                asked.keys = Some(self.keys((id, join), &by_variable, &passed, key));
            }
            self.pending.push((atom.node, asked));
            passed.extend((!atom.is_negated).then_some(at));
        }
    }

    /// A node outside all loops, with the values that some atoms of a join give to some variables.
    fn keys(&mut self, (id, join): (NodeId, &Join), asked: &Slice, passed: &[usize], key: Vec<usize>) -> NodeId {
        // An atom also has the rows that others have asked for. Only a loop wants those to lead to more.
        let is_bound = |var: usize| passed.iter().any(|&at| join.atoms[at].variables.contains(&var));
        let is_in_loop = !self.plan.stages.contains(&Stage::Node(id));
        let asked = asked.through(|var| (is_bound(var) && !is_in_loop).then_some(var));
        let name = (id, asked, passed.iter().copied().sorted().collect(), key);
        if let Some(&known) = self.listed.get(&name) {
            return known;
        }
        let (mut atoms, (_, asked, _, key)) = (passed.iter().map(|&at| join.atoms[at].clone()).collect_vec(), &name);
        if let Some(node) = asked.keys {
            let unused = join.atoms.iter().flat_map(|atom| &atom.variables).max().map_or(0, |most| most + 1);
            let variable = |column| asked.key.iter().find(|it| *it.1 == column).map_or(unused + column, |it| *it.0);
            let variables = (0..self.plan.nodes[node].arity()).map(variable).collect();
            atoms.insert(0, JoinAtom { node, variables, is_negated: false });
        }
        let operator = match atoms.pop_if(|_| passed.len() == 1 && asked.keys.is_none()) {
            Some(JoinAtom { node, variables, .. }) => {
                let place = |var: &usize| variables.iter().position(|it| it == var).map(Slot::Column);
                let test = |(var, value): (_, &Value)| {
                    Some(Step::Filter(place(var)?, Comparison::Equal, Slot::Constant(value.clone())))
                };
                let (steps, output) =
                    (asked.constants.iter().filter_map(test).collect(), key.iter().filter_map(place).collect());
                Operator::Map { input: node, transform: Transform { steps, output, origin: None } }
            }
            None => {
                let tests = asked
                    .constants
                    .iter()
                    .map(|(&var, it)| (Slot::Column(var), Comparison::Equal, Slot::Constant(it.clone())));
                Operator::Join(Join {
                    atoms,
                    tests: tests.collect(),
                    output: key.iter().copied().map(Slot::Column).collect(),
                })
            }
        };
        let Plan { nodes, stages, .. } = &mut *self.plan;
        let mut add = |operator| {
            nodes.push(Node { operator, columns: vec![String::new(); key.len()], ..nodes[id].clone() });
            nodes.len() - 1
        };
        let mut keys = add(operator);
        let around = stages.iter_mut().find_map(|stage| match stage {
            Stage::Loop(fixpoint) if fixpoint.stages.contains(&Stage::Node(id)) => Some(fixpoint),
            _ => None,
        });
        match around {
            Some(fixpoint) => {
                fixpoint.stages.push(Stage::Node(keys));
                keys = add(Operator::Result(keys));
                fixpoint.results.push(keys);
            }
            None => stages.push(Stage::Node(keys)),
        }
        *self.listed.entry(name).or_insert(keys)
    }
}
