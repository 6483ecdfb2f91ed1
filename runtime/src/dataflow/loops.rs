//! Loops that can take rows back: all those of a live run, and the alternating fixpoint.

use tertium_plan::{Loop, NodeId, Operator, Stage};
use timely::dataflow::operators::{ConnectLoop, Enter, Feedback, Leave};
use timely::order::Product;

use super::distinct;
use super::parcel::{Parcel, Parcels, relay};
use super::render::{Built, Renderer};
use super::time::{Epoch, Inner, Time};

pub fn build(renderer: &mut Renderer<'_, '_, Epoch>, fixpoint: &Loop) {
    let context = &renderer.site.context;
    let results = iterate(renderer, fixpoint, |inner, nested| {
        let results = iterate(inner, nested, |_, _| unreachable!("a valid plan nests loops two deep at most"));
        results.into_iter().for_each(|(result, rows)| inner.define(result, |_| rows));
    });
    for (result, rows) in results {
        // The rest of a single run cannot take rows back, so it must see only the final ones.
        renderer.define(result, |_| match context.mode.live {
            true => rows,
            false => distinct::of_changes(rows, context.width(result), context.meter(result), context),
        });
    }
}

/// Returns the changes that leave the loop for each result.
fn iterate<'scope, T: Time>(
    outer: &Renderer<'scope, '_, T>,
    fixpoint: &Loop,
    build_nested: fn(&mut Renderer<'_, '_, Inner<T>>, &Loop),
) -> Vec<(NodeId, Parcels<'scope, T>)> {
    let context = &outer.site.context;
    outer.scope.scoped::<Inner<T>, _, _>("loop", |scope| {
        let mut inner = Renderer::new(scope, outer.site);
        for node in fixpoint.imports(&context.plan) {
            let Built { rows, indexes } = outer.built[&node].clone();
            let indexes = indexes.into_iter().map(|(shelf, signals)| (shelf, signals.enter(scope))).collect();
            inner.built.insert(node, Built { rows: rows.enter(scope), indexes });
        }
        let mut handles = Vec::new();
        for &(variable, _) in &fixpoint.variables {
            let (handle, rows) = scope.feedback(Product { outer: T::Summary::default(), inner: 1 });
            handles.push(handle);
            inner.define(variable, |_| rows);
        }
        for stage in &fixpoint.stages {
            match stage {
                Stage::Node(node) => inner.node(*node),
                Stage::Loop(nested) => build_nested(&mut inner, nested),
                Stage::Settle => {}
            }
        }
        for (&(variable, next), handle) in fixpoint.variables.iter().zip(handles) {
            let (meter, invents_values, seat) = (context.meter(variable), fixpoint.invents_values, context.seat);
            let advance = move |Parcel { rows, .. }: Parcel, made: &mut Vec<Parcel>| {
                // A set's changes come one round to a parcel.
                match rows.rounds_of(0)[T::DEPTH] {
                    round if invents_values => meter.reach_inventing_round(round, false),
                    round => meter.reach_finding_round(round, seat.processes),
                }
                let later =
                    |[outer, inner]: [u32; 2]| if T::DEPTH == 0 { [outer + 1, inner] } else { [outer, inner + 1] };
                made.push(rows.with_rounds(later).into());
            };
            relay(inner.rows(next), "next round", Box::new(advance)).connect_loop(handle);
        }
        let leave = |&result: &NodeId| {
            let Operator::Result(of) = context.plan.nodes[result].operator else { return None };
            let forget = |parcel: Parcel, made: &mut Vec<Parcel>| {
                made.push(parcel.rows.with_rounds(|[outer, _]| [if T::DEPTH == 0 { 0 } else { outer }, 0]).into());
            };
            Some((result, relay(inner.rows(of), "last round", Box::new(forget)).leave(outer.scope)))
        };
        fixpoint.results.iter().filter_map(leave).collect()
    })
}
