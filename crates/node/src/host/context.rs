use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::fmt;

use polhode_interfaces::Time;

use super::{Event, EventSink, MessageType, Services};
use crate::Refusal;

/// What the nodes of one stack share.
#[derive(Default)]
pub struct Context {
    /// The time of the present tick.
    pub now: Cell<Time>,
    /// Those that no observer has been given yet.
    pub events: RefCell<Vec<Event>>,
    /// Takes the events in place of `events`, where nothing may be allocated.
    pub sink: OnceCell<Box<EventSink>>,
    /// Each node, with the name of each event that it reports. `None` stands for any.
    pub event_kinds: RefCell<Vec<(String, Option<String>)>>,
    /// The messages that the launch file defines.
    pub messages: RefCell<Vec<MessageType>>,
    /// Room for one sample in postcard.
    pub(crate) scratch: RefCell<Vec<u8>>,
    /// What the executor does for them.
    pub services: RefCell<Services>,
    /// See [`Warnings`].
    pub warnings: RefCell<Vec<Refusal>>,
}

/// Where a node says, before the run, what the launch file asks for and will not get.
#[derive(Clone)]
pub struct Warnings(pub Rc<Context>);

impl Warnings {
    /// `key` starts at the top of the launch file, as in `faults.2.target`.
    pub fn add(&self, key: impl Into<String>, problem: impl fmt::Display) {
        self.0.warnings.borrow_mut().push(Refusal::new(key, problem));
    }
}
