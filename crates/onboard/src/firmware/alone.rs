//! Flight with no host.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::convert::Infallible;
use core::fmt::Display;

use polhode_executor::Unusable;
use polhode_executor::process_events::{STATE_LOST, STATE_RESTORED, STATE_SAVED, STATE_UNSAVED};
use polhode_interfaces::{Message, Time};
use polhode_node::Failure;
use polhode_node::host::{Level, Topic};

use super::outbox::Outbox;
use super::protocol::Report;
use super::state::Saved;
use super::{Board, Image, Nodes, Processor};

/// The name under which the firmware reports its own events.
const BOARD: &str = "board";

/// A board's own sensors and actuators, in place of a host's.
pub trait Devices {
    /// Before a tick: puts the samples of the sensors that are due, each at its node's period.
    fn sense(&mut self, topics: &Topics<'_>) -> Result<(), Failure>;
    /// After it: passes the commands on.
    fn act(&mut self, topics: &Topics<'_>) -> Result<(), Failure>;
    /// Takes an event, for a log or for telemetry.
    fn event(&mut self, _node: &str, _level: Level, _name: &str, _text: &dyn Display) {}
}

/// The nodes' topics in one tick.
pub struct Topics<'a> {
    all: &'a [Topic],
    now: Time,
}

impl Topics<'_> {
    /// The time of the tick.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Publishes a sample. It is an error if no node uses such a topic.
    pub fn put<M: Message>(&self, topic: &str, message: M) -> Result<(), Failure> {
        self.find::<M>(topic)?.put(self.now, message);
        Ok(())
    }

    /// The sample of this tick, if there is one.
    pub fn get<M: Message>(&self, topic: &str) -> Result<Option<M>, Failure> {
        let topic = self.find::<M>(topic)?;
        Ok(topic.latest().filter(|_| topic.stamp() == Some(self.now)))
    }

    fn find<M: Message>(&self, name: &str) -> Result<&Topic, Failure> {
        let topic = self.all.iter().find(|topic| topic.name == name && topic.message.is::<M>());
        topic.ok_or_else(|| format!("no node has `{name}` with this type of message").into())
    }
}

/// Steps the nodes by the board's clock, from their saved state if there is one. It returns only
/// if a node or a device fails: make the actuators safe then, and reset the board.
pub fn fly<B: Board>(
    image: &Image<'_>,
    board: &mut B,
    processor: &mut impl Processor,
    devices: &mut impl Devices,
) -> Result<Infallible, Failure> {
    let name = |node: Option<usize>| node.and_then(|node| image.nodes.get(node)).unwrap_or(&BOARD);
    if let (node, cause) = processor.last_reset()
        && (node.is_some() || cause.is_some())
    {
        let cause = cause.unwrap_or("the board was reset in its step");
        devices.event(name(node), Level::Warning, "board-reset", &cause);
    }
    let outbox = Rc::<RefCell<Outbox>>::default();
    let mut enter = |node| {
        board.feed_watchdog();
        processor.enter(Some(node));
    };
    let mut nodes = Nodes::build(image, &outbox, &mut enter)?;
    let mut lose =
        |node| devices.event(name(Some(node)), Level::Warning, STATE_LOST.name, &Unusable::Damaged);
    let (mut saved, time) = Saved::restore(&mut nodes, board, image.fingerprint, &mut lose);
    match &time {
        Ok(_) => devices.event(BOARD, Level::Info, STATE_RESTORED.name, &"has its state"),
        Err(why) => devices.event(BOARD, Level::Warning, STATE_LOST.name, why),
    }
    nodes.start(&mut |node| processor.enter(Some(node)))?;
    processor.enter(None);

    // Time never goes back, even on a board that does not know the date.
    let (tick, started) = (nodes.tick, board.now());
    let offset = time.map_or(Time::ZERO, |time| (time + tick - started).max(Time::ZERO));
    let (mut now, mut is_saved) = ((started + offset).round_up(tick), true);
    loop {
        while board.now() + offset < now {
            board.rest();
            board.feed_watchdog();
        }
        board.feed_watchdog();
        nodes.context.now.set(now);
        devices.sense(&Topics { all: &nodes.topics, now })?;
        for (index, name) in image.nodes.iter().enumerate() {
            let outcome = nodes.step(index, board, processor);
            pass_events_on(&mut outbox.borrow_mut(), name, devices);
            outcome?;
        }
        if B::STATE_SIZE > 0 && saved.save(&mut nodes, board, now) != is_saved {
            is_saved = !is_saved;
            let kind = if is_saved { STATE_SAVED } else { STATE_UNSAVED };
            devices.event(BOARD, kind.level, kind.name, &kind.about);
        }
        devices.act(&Topics { all: &nodes.topics, now })?;
        now = now + tick;
        // A tick that is over before it begins is left out.
        let next = (board.now() + offset - tick + Time::from_nanos(1)).round_up(tick);
        if next > now {
            devices.event(BOARD, Level::Warning, "ticks-missed", &"a tick took too long");
            now = next;
        }
    }
}

fn pass_events_on(outbox: &mut Outbox, node: &str, devices: &mut impl Devices) {
    outbox.report_lost();
    for report in outbox.reports() {
        match report {
            Report::Event(level, name, text) => devices.event(node, level, name, &text),
            Report::EventsLost(count) => devices.event(node, Level::Warning, "events-lost", &count),
            _ => {}
        }
    }
    outbox.begin(0);
}
