use alloc::vec::Vec;
use core::fmt;

use polhode_interfaces::messages::{ActuatorHealth, DeviceState};
use polhode_node::Setup;

use crate::events::{FaultCleared, FaultFound};

/// A weak actuator is reported again when its effectiveness has moved by this much.
const RESIZED: f64 = 0.15;

/// Reports each change of state, with the device named as `[[faults]]` names it.
pub(super) struct Findings {
    found: FaultFound,
    cleared: FaultCleared,
    /// The last report on each device, in the order in which a step gives them.
    reported: Vec<ActuatorHealth>,
    next: usize,
}

impl Findings {
    pub fn new(setup: &Setup<'_>) -> Self {
        Self {
            found: FaultFound::declare(setup),
            cleared: FaultCleared::declare(setup),
            reported: Vec::new(),
            next: 0,
        }
    }

    pub fn wired(&mut self, devices: usize) {
        self.reported = vec![ActuatorHealth::default(); devices];
    }

    /// Call it for every device in every step, always in the same order.
    pub fn note(&mut self, device: impl fmt::Display, health: ActuatorHealth) {
        let index = self.next;
        self.next = if index + 1 < self.reported.len() { index + 1 } else { 0 };
        let Some(last) = self.reported.get_mut(index) else { return };
        let is_resized = (health.effectiveness - last.effectiveness).abs() > RESIZED;
        if health.state == last.state && !(health.state == DeviceState::Weak && is_resized) {
            return;
        }
        let before = core::mem::replace(last, health).state;
        match health.state {
            state @ DeviceState::Weak => self.found.report(&device, &state, health.effectiveness),
            state if is_fault(state) => self.found.report(&device, &state, 0.0),
            _ if is_fault(before) => self.cleared.report(&device, &before),
            _ => {}
        }
    }
}

pub(super) fn is_fault(state: DeviceState) -> bool {
    !matches!(state, DeviceState::Unknown | DeviceState::Good)
}
