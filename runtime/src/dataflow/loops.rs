//! Loops that can take rows back: those of a live run, and the alternating fixpoint.

use std::rc::Rc;

use tertium_plan::{Loop, NodeId, Operator, Stage};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{ConnectLoop, Enter, Feedback, Leave, Operator as _};
use timely::order::Product;

use super::depth::Gauge;
use super::distinct;
use super::limits::rows_per_round;
use super::parcel::{Parcel, Parcels, relay};
use super::render::{Renderer, Site, Strand};
use super::report::Report;
use super::time::{Epoch, Inner, Time, time_of};
use super::waves::{round_in_wave, staggered};

pub fn build(renderer: &mut Renderer<'_, '_, Epoch>, fixpoint: &Loop) {
    let context = &renderer.site.context;
    let gauge = Gauge::of(fixpoint, renderer.scope.worker(), context);
    let results = iterate(renderer, fixpoint, gauge.as_ref(), |inner, nested, gauge| {
        let results =
            iterate(inner, nested, gauge, |_, _, _| unreachable!("a valid plan nests loops two deep at most"));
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

type NestedBuilder<T> = fn(&mut Renderer<'_, '_, Inner<T>>, &Loop, Option<&Gauge>);

/// Returns the changes that leave the loop for each result.
fn iterate<'scope, T: Time>(
    outer: &Renderer<'scope, '_, T>,
    fixpoint: &Loop,
    gauge: Option<&Gauge>,
    build_nested: NestedBuilder<T>,
) -> Vec<(NodeId, Parcels<'scope, T>)> {
    let context = &outer.site.context;
    outer.scope.scoped::<Inner<T>, _, _>("loop", |scope| {
        let mut inner = Renderer::new(scope, outer.site);
        inner.bring(outer.site.strands_of_loop(fixpoint), outer, |strand, stream| match strand {
            Strand::Rows(node) if const { T::DEPTH == 0 } => staggered(stream, (node, fixpoint), context).enter(scope),
            _ => stream.enter(scope),
        });
        let mut handles = Vec::new();
        for &(variable, _) in &fixpoint.variables {
            let (handle, rows) = scope.feedback(Product { outer: T::Summary::default(), inner: 1 });
            handles.push(handle);
            inner.define(variable, |_| rows);
        }
        for stage in &fixpoint.stages {
            match stage {
                Stage::Node(node) => inner.node(*node),
                Stage::Loop(nested) => build_nested(&mut inner, nested, gauge),
                Stage::Settle => {}
            }
        }
        for (&(variable, next), handle) in fixpoint.variables.iter().zip(handles) {
            next_round(inner.rows(next), (variable, fixpoint), gauge.cloned(), outer.site).connect_loop(handle);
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

/// Gives a variable's rows their next round, and holds the loop to its limits.
fn next_round<'scope, T: Time>(
    rows: Parcels<'scope, T>,
    (variable, fixpoint): (NodeId, &Loop),
    gauge: Option<Gauge>,
    site: &Site,
) -> Parcels<'scope, T> {
    let (meter, rows_per_round, seat) =
        (site.context.meter(variable), rows_per_round(fixpoint, true), site.context.seat);
    let (send, mut stalled) = (Rc::clone(&site.send), None);
    rows.unary(Pipeline, "next round", |_, _| {
        move |input, output| {
            input.for_each(|message, parcels: &mut Vec<Parcel>| {
                let moment @ (_, rounds) = time_of(&message).moment();
                match rounds[T::DEPTH - 1] {
                    round if let Some(rows) = rows_per_round => meter.reach_inventing_round(round, rows),
                    round => meter.reach_finding_round(round_in_wave(round), seat.processes),
                }
                let changes = parcels.iter().map(|parcel| parcel.rows.len()).sum();
                if stalled.is_none() && gauge.as_ref().is_some_and(|gauge| gauge.is_too_deep(moment, changes)) {
                    // The epoch now never ends, so nothing takes the rows so far for the whole.
                    stalled = Some(message.delayed(time_of(&message), 0));
                    send(Report { deep_loop: Some(variable), ..Report::default() });
                }
                let later =
                    |[outer, inner]: [u32; 2]| if T::DEPTH == 1 { [outer + 1, inner] } else { [outer, inner + 1] };
                let advanced = parcels.drain(..).map(|parcel| Parcel::from(parcel.rows.with_rounds(later)));
                output.session(&message).give_iterator(advanced);
            });
        }
    })
}
