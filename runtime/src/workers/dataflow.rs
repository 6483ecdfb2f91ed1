//! One plan, running.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use tertium_plan::{Node, Plan};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;

use super::{Command, Mode, Post, Report, report};
use crate::live::with_live_operators;
use crate::monitor::Halt;
use crate::once::Once;
use crate::render::{Context, Epoch, render, unit_tag};
use crate::rows::Batch;
use crate::settle::{ClusterStatistics, Graph, Inconsistency, Joint};

pub(super) type Input = InputHandle<Epoch, CapacityContainerBuilder<Vec<Batch>>>;

pub struct Dataflow {
    first: Rc<RefCell<Post>>,
    index: usize,
    context: Context,
    /// Closed once a run that is not live has all its rows.
    input: Option<Input>,
}

pub(super) fn build(post: &mut Post, plan: Arc<Plan>, mode: Mode) -> (Input, Context) {
    let shared = &post.shared;
    let graph = Graph::new(&plan, &shared.symbols, &shared.monitor, post.worker.peers());
    let context = Context {
        plan,
        mode,
        symbols: Arc::clone(&shared.symbols),
        monitor: Arc::clone(&shared.monitor),
        held: shared.held_rows(post.worker.next_dataflow_index()),
        tally: Rc::default(),
        graph: Rc::new(RefCell::new(graph)),
    };
    if mode.analyze {
        report::time_operators(&post.worker, &context);
    }
    let mut input = Input::new();
    post.worker.dataflow::<Epoch, _, _>(|scope| {
        let rows = input.to_stream(scope);
        let results = if mode.live {
            let width = context.plan.nodes.iter().map(Node::arity).max().unwrap_or(0);
            with_live_operators!(width, Live => render::<Live>(rows, &context))
        } else {
            render::<Once>(rows, &context)
        };
        report::gather(results, &context, Rc::clone(&post.to_first));
    });
    (input, context)
}

impl Dataflow {
    pub(super) fn new(first: Rc<RefCell<Post>>, plan: Arc<Plan>, mode: Mode) -> Self {
        let index = first.borrow().worker.next_dataflow_index();
        let (mut input, context) = build(&mut first.borrow_mut(), plan, mode);
        input.send(Batch::from_words(0, 1, Vec::new()).tagged(unit_tag(&context)));
        Dataflow { first, index, context, input: Some(input) }
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.context.plan
    }

    /// Changes one of the plan's inputs. In a live run it must stay a set.
    pub fn feed(&mut self, input: usize, rows: Batch) {
        let Some(handle) = &mut self.input else { return };
        let is_large = rows.len() > 1000;
        handle.send_batch(&mut vec![rows.tagged(input)]);
        if is_large {
            // The other workers can start on these rows while the next are made ready.
            self.first.borrow_mut().worker.step();
        }
    }

    /// Ends the epoch and waits for its answers.
    pub fn commit(&mut self) -> Result<Report, Halt> {
        match &mut self.input {
            Some(input) if self.context.mode.live => input.advance_to(input.time() + 1),
            _ => self.input = None,
        }
        self.first.borrow_mut().collect_reports()
    }

    /// Why the database has no world, if it has none.
    pub fn inconsistency(&self) -> Result<Option<Inconsistency>, Halt> {
        self.context.graph.borrow_mut().inconsistency().map_err(|_| self.context.monitor.reason())
    }

    pub fn cluster_statistics(&self) -> ClusterStatistics {
        self.context.graph.borrow().statistics()
    }

    /// The independent groups of open rows that hold an indefinite row of the chosen predicates.
    pub fn joint(&self, chosen: &[usize]) -> Joint {
        self.context.graph.borrow_mut().joint(chosen)
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        let mut first = self.first.borrow_mut();
        first.worker.drop_dataflow(self.index);
        first.command(&Command::Drop(self.index));
    }
}
