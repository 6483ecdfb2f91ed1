//! One worker, with its ends of the two channels that run beside the dataflows.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tertium_catalog::Held;
use tertium_plan::Plan;
use timely::Bincode;
use timely::communication::{Allocator, AllocatorBuilder, Pull, Push};
use timely::worker::Worker;

use crate::dataflow::{self, Context, Input, Mode, Process, Report};

/// How long a worker looks for more work before it sleeps. Waking a thread costs more than most commits' steps.
const SPIN: Duration = Duration::from_micros(200);

#[derive(Clone, Serialize, Deserialize)]
pub enum Command {
    Build(Arc<Plan>, Mode),
    Drop(usize),
    /// Each other process says which words it holds, and forgets its copy of the dictionary.
    Mark,
    Stop,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Reply {
    Report(Report),
    Held(Held),
}

type Sender<T> = Box<dyn Push<Bincode<T>>>;

fn send<T>(sender: &mut Sender<T>, message: T) {
    sender.send(message.into());
    sender.done();
}

pub struct Station {
    pub worker: Worker,
    pub process: Arc<Process>,
    pub replies: Box<dyn Pull<Bincode<Reply>>>,
    dataflows: BTreeMap<usize, Context>,
    to_others: Vec<Sender<Command>>,
    commands: Box<dyn Pull<Bincode<Command>>>,
    to_first: Rc<RefCell<Sender<Reply>>>,
    /// Keeps open the dataflow that owns the two channels.
    _anchor: Input,
}

impl Station {
    pub fn new(builder: AllocatorBuilder, process: Arc<Process>) -> Self {
        let allocator = match builder {
            AllocatorBuilder::Thread(_) => Allocator::Thread(Default::default()),
            AllocatorBuilder::Process(builder) => Allocator::Process(builder.build()),
            AllocatorBuilder::Tcp(builder) => Allocator::Tcp(builder.build()),
        };
        let mut worker = Worker::new(timely::WorkerConfig::default().idle_spin(SPIN), allocator, Some(Instant::now()));
        // No dataflow has this address, so a message wakes the worker and schedules nothing.
        let nowhere: Rc<[usize]> = Rc::new([usize::MAX]);
        let (mut to_others, commands) = worker.allocate(worker.new_identifier(), nowhere.clone());
        let (mut to_each, replies) = worker.allocate(worker.new_identifier(), nowhere);
        let (to_first, to_others) = (Rc::new(RefCell::new(to_each.swap_remove(0))), to_others.split_off(1));
        // Timely gives the channels to the next dataflow built. Once that is gone, their messages wake nobody.
        let mut anchor = Input::new();
        worker.dataflow(|scope| drop(anchor.to_stream(scope)));
        Station { worker, process, replies, dataflows: BTreeMap::new(), to_others, commands, to_first, _anchor: anchor }
    }

    pub fn command(&mut self, command: &Command) {
        self.to_others.iter_mut().for_each(|other| send(other, command.clone()));
        // Messages to other processes leave only at the end of a step.
        self.worker.step();
    }

    /// Returns the dataflow's number too.
    pub fn build(&mut self, plan: Arc<Plan>, mode: Mode) -> (usize, &Context, Input) {
        let (number, to_first) = (self.worker.next_dataflow_index(), Rc::clone(&self.to_first));
        let context = Context::new(&self.worker, &self.process, plan, mode);
        let report = move |report| send(&mut to_first.borrow_mut(), Reply::Report(report));
        let input = dataflow::build(&mut self.worker, &context, report);
        (number, self.dataflows.entry(number).or_insert(context), input)
    }

    pub fn drop_dataflow(&mut self, number: usize) {
        self.dataflows.remove(&number);
        self.worker.drop_dataflow(number);
    }

    pub fn drop_all(&mut self) {
        self.worker.installed_dataflows().into_iter().for_each(|number| self.drop_dataflow(number));
    }

    /// The words that this process's part of the dataflows holds.
    pub fn held(&self) -> Held {
        let mut held = Held::default();
        self.dataflows.values().for_each(|context| held.merge(&context.shared.held()));
        held
    }

    pub fn constants(&self) -> impl Iterator<Item = &tertium_plan::Value> {
        self.dataflows.values().flat_map(|context| context.plan.constants())
    }

    pub fn obey(mut self) {
        loop {
            while let Some(command) = self.commands.recv() {
                match command.payload {
                    Command::Build(plan, mode) => drop(self.build(plan, mode)),
                    Command::Drop(number) => self.drop_dataflow(number),
                    Command::Mark if self.worker.index().is_multiple_of(self.process.threads) => {
                        self.process.replace_dictionary(Arc::new(self.process.dictionary().keeping(&Held::default())));
                        send(&mut self.to_first.borrow_mut(), Reply::Held(self.held()));
                        self.worker.step();
                    }
                    Command::Mark => {}
                    Command::Stop => return,
                }
            }
            if self.process.monitor.is_halted() {
                self.drop_all();
            }
            self.worker.step_or_park(None);
        }
    }
}
