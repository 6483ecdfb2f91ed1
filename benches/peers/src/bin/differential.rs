//! `differential closure|reach WORKERS FOLDER` keeps a workload live with hand-written differential dataflow.
//!
//! Each row of the folder's `updates.csv` is one commit: 1 to add or 0 to remove, then the edge.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Instant;

use differential_dataflow::input::Input;
use differential_dataflow::operators::ThresholdTotal;
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{Data, VecCollection};
use peers::{Tables, print_count};
use timely::dataflow::ProbeHandle;
use timely::order::Product;

type Node = u32;
type Edge = (Node, Node);
type Rows<'scope, D> = VecCollection<'scope, u32, D, i32>;

fn closure<'scope>(edges: Rows<'scope, Edge>) -> Rows<'scope, Edge> {
    let outer = edges.scope();
    let by_source = edges.clone().arrange_by_key();
    outer.iterative::<u32, _, _>(|inner| {
        // Paths are held as (end, start), since the join is on the end.
        let (variable, paths) = Variable::new(inner, Product::new(0, 1));
        let longer = paths.join_core(by_source.enter(inner), |_, &start: &Node, &end| Some((end, start)));
        let paths = longer.concat(edges.map(|(start, end)| (end, start)).enter(inner)).distinct_core::<i32>();
        variable.set(paths.clone());
        paths.leave(outer)
    })
}

/// The reached nodes and the stranded ones.
fn reach<'scope>(edges: Rows<'scope, Edge>, sources: Rows<'scope, Node>) -> [Rows<'scope, Node>; 2] {
    let outer = edges.scope();
    let by_source = edges.clone().arrange_by_key();
    let reached = outer.iterative::<u32, _, _>(|inner| {
        let (variable, reached): (_, VecCollection<_, Node, i32>) = Variable::new(inner, Product::new(0, 1));
        let next = reached.arrange_by_self().join_core(by_source.enter(inner), |_, (), &end| Some(end));
        let reached = next.concat(sources.enter(inner)).distinct_core::<i32>();
        variable.set(reached.clone());
        reached.leave(outer)
    });
    let starts = edges.map(|(start, _)| start).distinct_total_core::<i32>();
    let stranded = starts.map(|node| (node, ())).antijoin(reached.clone()).map(|(node, ())| node);
    [reached, stranded]
}

/// Keeps `size` at the number of rows, summed over the workers.
fn count<D: Data>(rows: Rows<'_, D>, size: &Arc<AtomicI32>, probe: &ProbeHandle<u32>) {
    let size = Arc::clone(size);
    rows.inspect_batch(move |_, changes| {
        size.fetch_add(changes.iter().map(|(_, _, change)| change).sum(), Ordering::Relaxed);
    })
    .probe_with(probe);
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [program, workers, folder] = &arguments[..] else { panic!("usage: differential closure|reach WORKERS FOLDER") };
    let mut tables = Tables::new(folder);
    let (outputs, source_rows): (&[&str], Vec<[u32; 1]>) = match program.as_str() {
        "closure" => (&["path"], Vec::new()),
        "reach" => (&["reached", "stranded"], tables.read("source")),
        other => panic!("no program is named {other}"),
    };
    let edge_rows = tables.read::<2>("edge");
    let updates = tables.read::<3>("updates");
    let sizes: Vec<Arc<AtomicI32>> = outputs.iter().map(|_| Arc::default()).collect();
    let is_closure = program == "closure";

    let config = timely::Config::process(workers.parse().expect("a number of workers"));
    timely::execute(config, move |worker| {
        let probe = ProbeHandle::new();
        let mut input = worker.dataflow::<u32, _, _>(|scope| {
            let (input, edges) = scope.new_collection();
            if is_closure {
                count(closure(edges), &sizes[0], &probe);
            } else {
                let (mut source_input, sources) = scope.new_collection();
                for &[node] in source_rows.iter().skip(scope.index()).step_by(scope.peers()) {
                    source_input.update(node, 1);
                }
                for (rows, size) in reach(edges, sources).into_iter().zip(&sizes) {
                    count(rows, size, &probe);
                }
            }
            input
        });
        for &[start, end] in edge_rows.iter().skip(worker.index()).step_by(worker.peers()) {
            input.update((start, end), 1);
        }
        if worker.index() > 0 {
            // Spinning answers a commit sooner than parking would.
            drop(input);
            return worker.step_while(|| !probe.done());
        }
        for (commit, update) in (0..).zip([None].into_iter().chain(updates.iter().map(Some))) {
            let began = Instant::now();
            if let Some(&[added, start, end]) = update {
                input.update((start, end), if added == 1 { 1 } else { -1 });
            }
            input.advance_to(commit + 1);
            input.flush();
            worker.step_while(|| probe.less_than(input.time()));
            let micros = began.elapsed().as_micros();
            for (relation, size) in outputs.iter().zip(&sizes) {
                print_count(relation, size.load(Ordering::Relaxed));
            }
            println!(r#"{{"commit":{commit},"micros":{micros}}}"#);
        }
        // Taking the dataflow down is no part of the answer.
        std::process::exit(0);
    })
    .expect("workers that start");
}
