//! Many shards against one, through random commits.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use tertium_catalog::{Batch, Word};
use tertium_plan::{
    Node, OpenPredicate, Operator, Origin, Part, Pattern, Plan, Semantics, Settle, Signature, Slot, Statement,
    StatementKind,
};

use super::{Homes, Letter, Shards};

const ATOMS: Word = 120;
/// The two atoms of `p(X) | p(Y).`, of `p(Y) :- p(X).` and of `:- p(X), p(Y).`
const STATEMENTS: [[Part; 2]; 3] = [[Part::Head, Part::Head], [Part::Positive, Part::Head], [Part::Positive; 2]];

/// Only its description of the ground program is read.
fn plan() -> Arc<Plan> {
    let statement = |parts: [Part; 2]| Statement {
        kind: StatementKind::Rule,
        instances: Some(0),
        key: 2,
        atoms: (0..2).map(|at| Pattern { part: parts[at], predicate: 0, arguments: vec![Slot::Column(at)] }).collect(),
        elements: Vec::new(),
        origin: 0,
        witness: Vec::new(),
        pass: 0,
    };
    let signature = Signature { name: "p".to_owned(), arity: 1 };
    let predicates = vec![OpenPredicate { signature, open: 0, internal: false, pass: 0 }];
    let (columns, label, subject, estimate) = Default::default();
    let (inputs, stages, outputs, cost, checks, takes_disjunctions, checks_overflow, fittings) = Default::default();
    Arc::new(Plan {
        semantics: Semantics::Gcwa,
        nodes: vec![Node {
            operator: Operator::Settled { predicate: 0, is_true: true },
            columns,
            label,
            subject,
            estimate,
        }],
        settle: Settle { predicates, statements: STATEMENTS.map(statement).into(), ..Settle::default() },
        origins: vec![Origin::default()],
        inputs,
        stages,
        outputs,
        cost,
        checks,
        takes_disjunctions,
        checks_overflow,
        fittings,
    })
}

/// Processes of one shard each.
struct Run {
    homes: Arc<Homes>,
    processes: Vec<Shards>,
    /// By atom, and whether it is true or else indefinite.
    counts: BTreeMap<(Word, bool), isize>,
}

impl Run {
    fn new(processes: usize) -> Self {
        let (plan, dictionary, monitor) = (plan(), Arc::default(), Arc::default());
        let homes = Arc::new(Homes::new(&plan, processes, 1, &|_| false));
        let shards = |process| Shards::new(&plan, (0, true), (&homes, process), &dictionary, (&monitor, 1));
        Run { processes: (0..processes).map(shards).collect(), homes, counts: BTreeMap::new() }
    }

    /// Returns the rows that are not false, unless there is no world.
    fn commit(&mut self, changes: &[(usize, Vec<Word>, isize)]) -> Option<Vec<(Word, bool)>> {
        let fed = |(feed, row, change): &(usize, Vec<Word>, isize)| {
            let mut rows = Batch::new(row.len());
            rows.change(row.iter().copied(), *change);
            self.homes.letters(*feed, rows)
        };
        let by_shard = |letters: Vec<Letter>| letters.into_iter().into_group_map_by(|letter| letter.shard);
        let (mut letters, mut steps) = (changes.iter().flat_map(fed).collect_vec(), 0..);
        while let Some(step) = steps.next().filter(|_| !letters.is_empty()) {
            letters = by_shard(letters).into_iter().flat_map(|(at, own)| self.processes[at].step(step, own)).collect();
        }
        let mut letters = by_shard(self.processes.iter_mut().flat_map(|shards| shards.solve().unwrap()).collect());
        for (at, shards) in self.processes.iter_mut().enumerate() {
            for (operator, rows) in shards.report(letters.remove(&at).unwrap_or_default()).into_iter().flatten() {
                let is_true = operator == Operator::Settled { predicate: 0, is_true: true };
                rows.changes().for_each(|(row, change)| *self.counts.entry((row[0], is_true)).or_default() += change);
            }
        }
        assert!(self.counts.values().all(|count| (0..=1).contains(count)));
        let held = self.counts.iter().filter(|pair| *pair.1 == 1).map(|pair| *pair.0).collect();
        (!self.processes.iter().any(Shards::is_broken)).then_some(held)
    }
}

#[test]
fn the_verdicts_do_not_depend_on_the_number_of_shards() {
    let mut compared = 0;
    for seed in 0..12 {
        let (mut random, mut stored) = (fastrand::Rng::with_seed(seed), BTreeSet::new());
        let mut runs = [1, 3 + seed as usize % 4].map(Run::new);
        for commit in 0..10 {
            let open = (1..=ATOMS).filter(|_| commit == 0).map(|atom| (0, vec![atom]));
            let removed = stored.iter().filter(|_| random.u8(..12) == 0).cloned().collect_vec();
            let mut instance =
                || ([1, 1, 2, 2, 2, 2, 3][random.usize(..7)], (0..2).map(|_| random.u32(1..=ATOMS)).collect());
            let added = (0..if commit == 0 { 110 } else { 10 }).map(|_| instance());
            let toggled: BTreeSet<(usize, Vec<Word>)> = open.chain(removed).chain(added).collect();
            let changes =
                toggled.iter().map(|it| (it.0, it.1.clone(), if stored.contains(it) { -1 } else { 1 })).collect_vec();
            stored = &stored ^ &toggled;
            let [alone, divided] = runs.each_mut().map(|run| run.commit(&changes));
            compared += usize::from(alone.is_some());
            assert_eq!(alone, divided, "seed {seed}, commit {commit}");
        }
    }
    assert!(compared > 30, "only {compared} commits leave a world");
}
