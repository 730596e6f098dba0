//! What the computer that a stack flies on does for its nodes.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_interfaces::messages::ProcessState;
use serde::{Deserialize, Serialize};

use super::{Context, Event};
use crate::Failure;

/// The most events that wait for a listener. Beyond it the oldest are dropped.
const MAX_WAITING: usize = 1024;

/// Where nodes' states outlast their processes.
pub trait Store {
    /// The state that the node saved last, if it ever did. An error says why it cannot be used.
    fn load(&mut self, node: &str) -> Result<Option<Vec<u8>>, Failure>;

    /// Takes the node's state at `now`. One that `is_urgent` should be written before this returns,
    /// but control must not wait long for that. A write that fails is tried again.
    fn save(&mut self, node: &str, now: Time, state: &[u8], is_urgent: bool);

    /// Why the node's last state is not written, while that is so.
    fn problem(&self, node: &str) -> Option<String>;

    /// Waits a moment at most, until every urgent state of the whole stack would outlast a loss of power.
    fn sync(&self) -> Result<(), Failure> {
        Ok(())
    }

    /// A folder of the node's own, if there is a file system.
    fn folder(&self, _node: &str) -> Option<String> {
        None
    }
}

/// One process of a stack, as its launcher last told of it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    /// Whether it runs.
    pub state: ProcessState,
    /// Its id, once it has run.
    pub pid: Option<u32>,
}

/// The part of a [`Context`] that its executor fills in.
#[derive(Default)]
pub struct Services {
    /// Set before the nodes start, if the stack flies unattended.
    pub store: Option<Box<dyn Store>>,
    /// By group. It is empty unless the stack runs in real time.
    pub processes: BTreeMap<String, Process>,
    /// The whole stack's events, once a node listens to them.
    events: Option<VecDeque<Event>>,
}

impl Services {
    /// Whether a node listens to the whole stack's events.
    pub fn has_listener(&self) -> bool {
        self.events.is_some()
    }

    /// Hands that node one.
    pub fn tell(&mut self, event: Event) {
        if let Some(events) = &mut self.events {
            events.drain(..(events.len() + 1).saturating_sub(MAX_WAITING));
            events.push_back(event);
        }
    }
}

/// A node's view of the [`Services`], from its start on. They differ from run to run, so a node
/// whose outputs depend on them must be external.
#[derive(Clone)]
pub struct Platform {
    pub(crate) node: String,
    pub(crate) context: Rc<Context>,
}

impl Platform {
    /// Whether the stack flies unattended, so that a missing device is no reason to give up.
    pub fn is_unattended(&self) -> bool {
        self.context.services.borrow().store.is_some()
    }

    /// See [`Store::folder`]. The node makes it.
    pub fn folder(&self) -> Option<String> {
        self.context.services.borrow().store.as_ref()?.folder(&self.node)
    }

    /// See [`Store::sync`]. With no store there is nothing to wait for.
    pub fn sync(&self) -> Result<(), Failure> {
        self.context.services.borrow().store.as_ref().map_or(Ok(()), |store| store.sync())
    }

    /// Asks for the whole stack's events. One node in each process may.
    pub fn listen(&self) {
        self.context.services.borrow_mut().events.get_or_insert_default();
    }

    /// The oldest of them that it has not had.
    pub fn next_event(&self) -> Option<Event> {
        self.context.services.borrow_mut().events.as_mut()?.pop_front()
    }

    /// The process of a group, in real time.
    pub fn process(&self, group: &str) -> Option<Process> {
        self.context.services.borrow().processes.get(group).copied()
    }
}
