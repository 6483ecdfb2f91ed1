//! Random joins against trying every value for every variable.

use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;
use tertium_catalog::{Batch, Dictionary, Index, Word};
use tertium_plan::{Comparison, Join, JoinAtom, Slot, Value};

use super::{Probing, Routes, Shards};

const VARIABLES: usize = 4;

fn random_join(random: &mut Rng) -> Join {
    let mut atom = |node, is_negated| {
        let variables = (0..random.usize(..4)).map(|_| random.usize(..VARIABLES)).collect();
        JoinAtom { node, variables, is_negated }
    };
    let mut atoms = vec![atom(0, false), atom(1, false), atom(2, false), atom(3, true)];
    atoms.truncate(random.usize(2..=4));
    let bound =
        atoms.iter().filter(|atom| !atom.is_negated).flat_map(|atom| atom.variables.clone()).unique().collect_vec();
    atoms.iter_mut().for_each(|atom| atom.variables.retain(|var| bound.contains(var)));
    let comparisons =
        [Comparison::Less, Comparison::AtLeast, Comparison::Greater, Comparison::AtMost, Comparison::NotEqual];
    let count = random.usize(..4);
    let mut test = || {
        let [left, right] =
            [(); 2].map(|()| random.choice(&bound).map_or(Slot::Constant(1.into()), |&it| Slot::Column(it)));
        (left, comparisons[random.usize(..comparisons.len())], right)
    };
    let tests = (0..count).map(|_| test()).collect();
    Join { atoms, tests, output: bound.iter().filter(|_| random.bool()).map(|&var| Slot::Column(var)).collect() }
}

fn by_trying_all(join: &Join, tables: &[Batch], words: &[Word], dictionary: &Dictionary) -> Batch {
    let is_used = |var: usize| join.atoms.iter().any(|atom| atom.variables.contains(&var));
    let ranges = (0..VARIABLES).map(|var| &words[..if is_used(var) { words.len() } else { 1 }]);
    let mut made = Batch::new(join.output.len());
    for values in ranges.multi_cartesian_product() {
        let word = |slot: &Slot| crate::compute::Operand::new(slot, dictionary).read(|var| *values[var]);
        let holds = |atom: &JoinAtom| {
            let row = atom.variables.iter().map(|&var| *values[var]).collect_vec();
            tables[atom.node].rows().contains(&&row[..]) != atom.is_negated
        };
        let passes = |test: &(Slot, Comparison, Slot)| dictionary.holds(word(&test.0), test.1, word(&test.2));
        if join.atoms.iter().all(holds) && join.tests.iter().all(passes) {
            made.change(join.output.iter().map(word), 1);
        }
    }
    made
}

fn indexed(routes: &Routes, tables: &[Batch], dictionary: &Dictionary) -> Rc<[Shards]> {
    let shards = |(atom, layout): &(usize, tertium_catalog::Layout)| {
        let parts = tables[*atom].clone().split(&layout.columns[..layout.hashed], 3).into_iter().map(|rows| {
            let mut index = Index::new(layout.clone());
            index.change(rows, dictionary);
            index
        });
        Arc::new(parts.collect())
    };
    routes.indexes.iter().map(shards).collect()
}

/// Returns how many rows it touched.
fn finish(mut probing: Probing, made: &mut Vec<Batch>, dictionary: &Dictionary) -> usize {
    let mut work = 0;
    while !probing.is_done() {
        let (touched, rows) = probing.advance(dictionary);
        work += touched;
        made.extend(rows);
    }
    work
}

#[test]
fn changing_any_atom_changes_the_join_by_its_route() {
    let dictionary = Dictionary::default();
    let words = dictionary.row(&["b".into(), 2.into(), "a".into(), 0.into(), Value::Inf]);
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let join = random_join(&mut random);
        let mut table = |atom: &JoinAtom| {
            let mut rows = Batch::new(atom.variables.len());
            let all = atom.variables.iter().map(|_| words.iter().copied()).multi_cartesian_product();
            all.filter(|_| random.u8(..3) > 0).for_each(|row| rows.push(&row));
            rows
        };
        let leads = (0..join.atoms.len()).collect_vec();
        let routes = Routes::new(&join, &leads, false, &|_| Vec::new(), &dictionary);
        let mut tables = join.atoms.iter().map(&mut table).collect_vec();
        let mut made = vec![by_trying_all(&join, &tables, &words, &dictionary)];
        for route in &routes.routes {
            let old = std::mem::replace(&mut tables[route.lead], table(&join.atoms[route.lead]));
            let changes = Batch::net(old.width(), [&old.clone().negated(), &tables[route.lead]]);
            finish(Probing::of_rows(route, indexed(&routes, &tables, &dictionary), changes), &mut made, &dictionary);
            let expected = by_trying_all(&join, &tables, &words, &dictionary);
            assert_eq!(Batch::net(expected.width(), &made), Batch::net(expected.width(), [&expected]), "{join:?}");
        }
    }
}

#[test]
fn triangles_around_a_hub_take_linear_work_and_two_indexes() {
    const SPOKES: Word = 2000;
    let atom = |node, variables: [usize; 2]| JoinAtom { node, variables: variables.into(), is_negated: false };
    let join = Join { atoms: vec![atom(0, [0, 1]), atom(0, [1, 2]), atom(0, [2, 0])], tests: vec![], output: vec![] };
    let dictionary = Dictionary::default();
    let edges =
        Batch::from_words(2, 2 * SPOKES as usize, (1..=SPOKES).flat_map(|spoke| [0, spoke, spoke, 0]).collect());
    let routes = Routes::new(&join, &[0], false, &|_| Vec::new(), &dictionary);
    assert_eq!(routes.indexes.iter().map(|index| &index.1).unique().count(), 2);
    let indexes = indexed(&routes, &vec![edges.clone(); 3], &dictionary);
    assert!(
        finish(Probing::of_rows(&routes.routes[0], indexes, edges), &mut Vec::new(), &dictionary)
            < 10 * SPOKES as usize
    );
}
