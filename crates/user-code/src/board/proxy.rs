//! A node on the board, as its stack sees it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use polhode_executor::Graph;
use polhode_interfaces::Time;
use polhode_node::Failure;
use polhode_node::host::{AnyNode, AnyOutput, AnySlot, Context, Topic};

use super::remote::{Outcome, Remote};

pub struct Proxy {
    remote: Rc<RefCell<Remote>>,
    /// Among the board's nodes.
    place: usize,
    outputs: Vec<(Topic, Rc<LastPut>)>,
    context: Rc<Context>,
}

struct LastPut(Cell<Time>);

impl AnyOutput for LastPut {
    fn bind(&self, _: Rc<dyn AnySlot>) {}

    fn last_put(&self) -> Time {
        self.0.get()
    }
}

impl Proxy {
    /// For the node of `graph` with this `index`. It also gives that node's outputs.
    pub fn new(
        remote: Rc<RefCell<Remote>>,
        place: usize,
        graph: &Graph,
        index: usize,
    ) -> (Self, Vec<Rc<dyn AnyOutput>>) {
        let topics = graph.nodes()[index].outputs.iter().map(|it| graph.topics()[it.topic].clone());
        let outputs: Vec<_> = topics.map(|it| (it, Rc::new(LastPut(Time::MIN.into())))).collect();
        let shared = outputs.iter().map(|(_, last)| last.clone() as Rc<dyn AnyOutput>).collect();
        (Self { remote, place, outputs, context: graph.context().clone() }, shared)
    }

    fn apply(&self, Outcome { events, outputs, failure }: Outcome) -> Result<(), Failure> {
        self.context.events.borrow_mut().extend(events);
        let now = self.context.now.get();
        for (number, sample) in outputs {
            let (topic, last) =
                self.outputs.get(number).ok_or("the board gave it another output")?;
            let decoded = topic.slot.decode(now, &sample);
            decoded.map_err(|why| format!("its message on `{}` is garbled: {why}", topic.name))?;
            last.0.set(now);
        }
        failure.map_or(Ok(()), |cause| Err(cause.into()))
    }
}

impl AnyNode for Proxy {
    fn start(&mut self) -> Result<(), Failure> {
        self.apply(self.remote.borrow_mut().start(self.place)?)
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.apply(self.remote.borrow_mut().step(self.place, now)?)
    }
}
