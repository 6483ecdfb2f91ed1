//! The top level of a dataflow: its inputs, the settling of doubt, and its outlets.

use std::cell::RefCell;

use std::rc::Rc;
use std::sync::Arc;

use itertools::Itertools;
use tertium_catalog::Batch;
use tertium_plan::{NodeId, Operator, Plan, Stage};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Concatenate, Exchange, Leave, Operator as _};
use timely::worker::Worker;

use super::context::Context;
use super::dormant::{self, Dormant};
use super::layout::Arrangement;
use super::parcel::{Parcel, Parcels, by_port, relay};
use super::render::{Renderer, Site, Strand};
use super::report::{Outlet, Report, time_operators};
use super::time::Epoch;
use super::{growing, loops, settling};

/// A parcel's port is one of the plan's inputs.
pub type Input = InputHandle<Epoch, CapacityContainerBuilder<Vec<Parcel>>>;

/// Builds the plan on one worker, which gives `send` its report at the end of each epoch.
pub fn build(worker: &mut Worker, context: &Context, send: Rc<dyn Fn(Report)>) -> Input {
    let times = if context.mode.analyze { time_operators(worker) } else { Default::default() };
    let arrangement = Arrangement::new(context);
    let site = Site {
        context: context.clone(),
        send: Rc::clone(&send),
        arrangement: arrangement.into(),
        shelves: RefCell::default(),
        operators: RefCell::default(),
    };
    let (mut input, logger) = (Input::new(), worker.logging());
    worker.dataflow::<Epoch, _, _>(|scope| {
        let ends = render(input.to_stream(scope), &site);
        let (report, operators, mut under_way) = (context.report.clone(), site.operators.take(), Some(0));
        let monitor = Arc::clone(&context.process.monitor);
        ends.sink(Pipeline, "report", move |(input, frontier)| {
            input.for_each(|_, _| {});
            if under_way.is_some_and(|epoch| !frontier.less_equal(&epoch)) {
                under_way = frontier.frontier().first().copied();
                logger.iter().for_each(|logger| logger.flush());
                let (mut report, times) = (report.take(), times.take());
                for (node, operators) in &operators {
                    report.profile.entry(*node).or_default().time +=
                        times.range(operators.clone()).map(|it| it.1).sum();
                }
                // Work that was cut short must not pass for an answer in another process.
                if !monitor.is_halted() {
                    send(report);
                }
            }
        });
    });
    // The port after the inputs' is that of the one row with no columns.
    if context.seat.worker == 0 {
        input.send(Parcel { port: context.plan.inputs.len(), ..Batch::from_words(0, 1, Vec::new()).into() });
    }
    input
}

/// Returns an empty stream, whose frontier says when an epoch is over.
fn render<'scope>(input: Parcels<'scope, Epoch>, site: &Site) -> Parcels<'scope, Epoch> {
    let (context, plan) = (&site.context, &site.context.plan);
    let (mut awake, asleep) = (Renderer::new(input.scope(), site), Dormant::new(context));
    let mut inputs = by_port(input.exchange(|parcel| parcel.worker as u64), plan.inputs.len() + 2);
    let (mut ends, mut passes) = (Vec::from_iter(inputs.pop()), 0..);
    dormant::region(awake.scope, |region| {
        let (mut dormant, outer) = (Renderer::new(region, site), awake.scope);
        for stage in &plan.stages {
            let (strands, is_dormant, pass) = match stage {
                &Stage::Node(id) => match plan.nodes[id].operator {
                    Operator::Input(port) => {
                        awake.define(id, |_| inputs[port].clone());
                        continue;
                    }
                    Operator::Unit => {
                        awake.define(id, |_| inputs[plan.inputs.len()].clone());
                        continue;
                    }
                    Operator::Settled { .. } | Operator::Parts(_) => continue,
                    _ => (site.strands(&[id]), asleep.nodes[id], 0),
                },
                Stage::Loop(fixpoint) => (site.strands_of_loop(fixpoint), asleep.has_loop(fixpoint), 0),
                Stage::Settle if plan.settle.inputs().next().is_none() => continue,
                Stage::Settle => {
                    let pass = passes.next().unwrap_or_default();
                    (feeds(plan, pass).map(|(_, node)| Strand::Rows(node)).collect(), asleep.has_solver, pass)
                }
            };
            if is_dormant {
                dormant.bring(strands, &awake, |strand, stream| dormant::enter(strand, stream, region, context));
                ends.extend(build_stage(&mut dormant, stage, pass).map(|end| end.leave(outer)));
            } else {
                awake.bring(strands, &dormant, |_, stream| stream.leave(outer));
                ends.extend(build_stage(&mut awake, stage, pass));
            }
        }
        awake.bring(outlets(plan).map(|(_, node)| Strand::Rows(node)).collect(), &dormant, |_, it| it.leave(outer));
    });
    ends.extend(outlets(plan).map(|(outlet, node)| report_rows(awake.rows(node), outlet, context)));
    awake.scope.concatenate(ends)
}

/// For a pass of the solver, returns an empty stream that holds a report back until the constraints are checked.
fn build_stage<'scope>(
    renderer: &mut Renderer<'scope, '_, Epoch>,
    stage: &Stage,
    pass: usize,
) -> Option<Parcels<'scope, Epoch>> {
    let (context, plan) = (&renderer.site.context, &renderer.site.context.plan);
    match stage {
        Stage::Node(id) => renderer.node(*id),
        Stage::Loop(fixpoint) if fixpoint.only_adds && !context.mode.live => growing::build(renderer, fixpoint),
        Stage::Loop(fixpoint) if fixpoint.only_adds && context.is_deep(fixpoint) => {
            growing::deep::build(renderer, fixpoint)
        }
        Stage::Loop(fixpoint) => loops::build(renderer, fixpoint),
        Stage::Settle => {
            let feeds = feeds(plan, pass).map(|(feed, node)| (feed, renderer.rows(node))).collect();
            let verdicts =
                plan.nodes.iter().positions(|node| plan.settle.pass_of(&node.operator) == Some(pass)).collect_vec();
            let settled = settling::build(feeds, (pass, &verdicts), renderer.scope, context);
            let mut streams = by_port(settled, verdicts.len() + 1);
            let end = streams.pop();
            verdicts.into_iter().zip(streams).for_each(|(node, rows)| renderer.define(node, |_| rows));
            return end;
        }
    }
    None
}

/// The nodes that a pass reads, each with its place among the solver's inputs.
fn feeds(plan: &Plan, pass: usize) -> impl Iterator<Item = (usize, NodeId)> {
    plan.settle.inputs().enumerate().filter(move |(_, (first, _))| *first <= pass).map(|(feed, (_, node))| (feed, node))
}

fn outlets(plan: &Plan) -> impl Iterator<Item = (Outlet, NodeId)> {
    let outputs = plan.outputs.iter().enumerate().flat_map(|(output, nodes)| {
        let both = [(true, Some(nodes.true_rows)), (false, nodes.indefinite_rows)];
        both.into_iter().filter_map(move |(is_true, node)| Some((Outlet::Output { output, is_true }, node?)))
    });
    outputs
        .chain(plan.cost.map(|node| (Outlet::Cost, node)))
        .chain(plan.checks.iter().enumerate().map(|(number, check)| (Outlet::Check(number), check.offenders)))
}

fn report_rows<'scope>(rows: Parcels<'scope, Epoch>, outlet: Outlet, context: &Context) -> Parcels<'scope, Epoch> {
    let (context, is_output) = (context.clone(), matches!(outlet, Outlet::Output { .. }));
    let note = move |Parcel { rows, .. }: Parcel, _: &mut Vec<Parcel>| {
        let mut report = context.report.borrow_mut();
        *report.growth.entry(outlet).or_default() += rows.growth();
        match &context.process.cluster {
            _ if is_output && context.mode.count => {}
            Some(cluster) if is_output && context.mode.keeps_rows => cluster.kept.add(outlet, rows),
            _ => report.rows.entry(outlet).or_default().push(rows),
        }
    };
    relay(rows, "outlet", Box::new(note))
}
