//! Service 5: changes in the flight topics, as events.

use polhode_interfaces::Name;
use polhode_interfaces::messages::DeviceState;
use polhode_node::host::{self, Level};
use polhode_record::Cell;
use serde::{Deserialize, Serialize};

use super::flight::Flight;
use crate::dictionary::{Event, Inventory};

/// What the ground has been told.
#[derive(Default, Serialize, Deserialize)]
pub struct Watch {
    mode: Option<Name>,
    /// In the order of the inventory's devices.
    findings: Vec<DeviceState>,
    axes: Option<u32>,
}

impl Watch {
    /// Adds an event and its data for whatever has changed, and tells whether a device's state has.
    pub fn look(
        &mut self,
        stack: &Inventory,
        flight: &Flight,
        events: &mut Vec<(Event, Vec<u8>)>,
    ) -> bool {
        let mode = flight.mode().map(|mode| mode.name);
        if let Some(mode) = mode.filter(|&mode| self.mode.replace(mode) != Some(mode))
            && let Some(index) = stack.modes.iter().position(|known| known == mode.as_str())
        {
            let mut number = Vec::new();
            stack.mode_choice().write(Cell::Number(index as f64), &mut number);
            events.push((Event::ModeChanged, number));
        }
        if let Some(axes) = flight.controlled_axes()
            && self.axes.replace(axes).is_some_and(|before| axes < before)
        {
            events.push((Event::AxesLost, vec![axes as u8]));
        }
        if !flight.has_findings() {
            return false;
        }
        let mut has_changed = false;
        self.findings.resize(stack.devices.len(), DeviceState::Unknown);
        for ((device, known), number) in stack.devices.iter().zip(&mut self.findings).zip(1..) {
            let state = flight.finding(device);
            let is_fault = |state| !matches!(state, DeviceState::Unknown | DeviceState::Good);
            // A monitor that has restarted knows nothing yet, which is no recovery.
            if state == DeviceState::Unknown {
                continue;
            }
            match std::mem::replace(known, state) {
                before if before == state => continue,
                _ if is_fault(state) => {
                    events.push((Event::DeviceFault, vec![number, state as u8]))
                }
                before if is_fault(before) => events.push((Event::DeviceRecovered, vec![number])),
                _ => {}
            }
            has_changed = true;
        }
        has_changed
    }
}

/// An event that a node has declared, as the ground gets it.
pub fn declared(event: &host::Event) -> (Event, Vec<u8>) {
    let mut data = Vec::new();
    for (encoding, text) in Event::NODE_FIELDS.iter().zip([&event.node, &event.name, &event.text]) {
        encoding.write(Cell::Text(text), &mut data);
    }
    (if event.level == Level::Info { Event::NodeInfo } else { Event::NodeWarning }, data)
}
