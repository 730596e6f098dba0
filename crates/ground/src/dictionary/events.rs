//! The events that go to the ground.

use super::field::NAME;
use super::operations::request_name;
use super::telemetry::device_states;
use super::{Encoding, Field, Inventory};

/// How many events there are for limit checks to raise.
const LIMIT_EVENTS: u16 = 16;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Event {
    ModeChanged,
    DeviceFault,
    DeviceRecovered,
    AxesLost,
    /// One that a node or the supervisor has declared.
    NodeInfo,
    NodeWarning,
    CommandLate,
    CommandMissed,
    /// Counted from 1. They differ only so that each can have its own action.
    Limit(u16),
}

impl Event {
    /// The node, the name and the text of a declared event.
    pub const NODE_FIELDS: [Encoding; 3] = [NAME, NAME, Encoding::Text(161)];

    pub fn all() -> impl Iterator<Item = Self> {
        use Event::*;
        let seen = [ModeChanged, DeviceFault, DeviceRecovered, AxesLost];
        let told = [NodeInfo, NodeWarning, CommandLate, CommandMissed];
        seen.into_iter().chain(told).chain((1..=LIMIT_EVENTS).map(Limit))
    }

    pub fn with_id(id: u16) -> Option<Self> {
        Self::all().find(|event| event.id() == id)
    }

    pub fn id(self) -> u16 {
        self.facts().0
    }

    pub fn name(self) -> String {
        String::from(match self {
            Self::ModeChanged => "MODE_CHANGED",
            Self::DeviceFault => "DEVICE_FAULT",
            Self::DeviceRecovered => "DEVICE_RECOVERED",
            Self::AxesLost => "AXES_LOST",
            Self::NodeInfo => "NODE_INFO",
            Self::NodeWarning => "NODE_WARNING",
            Self::CommandLate => "COMMAND_LATE",
            Self::CommandMissed => "COMMAND_MISSED",
            Self::Limit(number) => return format!("LIMIT_{number}"),
        })
    }

    /// Its id, its subtype, which is its severity, and its text with fields in braces.
    pub fn facts(self) -> (u16, u8, &'static str) {
        const NODE: &str = "{event_node}: {event_name}: {event_text}";
        match self {
            Self::ModeChanged => (1, 1, "The mode is now {event_mode}"),
            Self::DeviceFault => (2, 3, "{event_device} is found to be {event_state}"),
            Self::DeviceRecovered => (3, 1, "{event_device} works again"),
            Self::AxesLost => (4, 4, "Axes that can still be turned: {event_axes}"),
            Self::NodeInfo => (5, 1, NODE),
            Self::NodeWarning => (6, 2, NODE),
            Self::CommandLate => (7, 2, "Command {its_count} runs {event_delay} s late"),
            Self::CommandMissed => (8, 3, "Command {its_count} is dropped, {event_delay} s late"),
            Self::Limit(number) => {
                (100 + number, 3, "Check {check_id}: {check_signal} is {check_value}")
            }
        }
    }

    pub fn choice() -> Encoding {
        Encoding::choice(16, Self::all().map(|event| (event.id(), event.name())))
    }

    /// Of the events that a check can raise.
    pub fn limit_choice() -> Encoding {
        let limits = (1..=LIMIT_EVENTS).map(Self::Limit).map(|event| (event.id(), event.name()));
        Encoding::choice(16, [(0, "none".into())].into_iter().chain(limits))
    }

    /// `None` if this stack cannot have the event.
    pub(super) fn fields(self, stack: &Inventory, signal: &Encoding) -> Option<Vec<Field>> {
        let devices = || stack.device_choice(polhode_vehicle::Device::has_health);
        let device = || Field::new("event_device", devices(), "A device.");
        Some(match self {
            Self::ModeChanged if stack.modes.is_empty() => return None,
            Self::DeviceFault | Self::DeviceRecovered if !stack.has_monitor => return None,
            Self::ModeChanged => {
                vec![Field::new("event_mode", stack.mode_choice(), "The new mode.")]
            }
            Self::DeviceFault => {
                vec![device(), Field::new("event_state", device_states(), "What is wrong.")]
            }
            Self::DeviceRecovered => vec![device()],
            Self::AxesLost => vec![Field::unsigned("event_axes", 8, "From 0 to 2.")],
            Self::NodeInfo | Self::NodeWarning => {
                let [node, name, text] = Self::NODE_FIELDS;
                vec![
                    Field::new("event_node", node, "The node or process."),
                    Field::new("event_name", name, "The kind of event."),
                    Field::new("event_text", text, "What happened."),
                ]
            }
            Self::CommandLate | Self::CommandMissed => {
                let delay = Field::float("event_delay", "s", "Since its time.");
                request_name().into_iter().chain([delay]).collect()
            }
            Self::Limit(_) => {
                let value = Field::float("check_value", "", "The signal's value, in SI.");
                super::operations::check_name(signal).into_iter().chain([value]).collect()
            }
        })
    }
}
