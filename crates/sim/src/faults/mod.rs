//! Faults: the `[[faults]]` table, the node that schedules them, and what they do to actuators.

mod bus;
mod injector;
mod process;
mod swapped;
mod table;

pub use injector::Injector;
use polhode_interfaces::messages::{DeviceFaultV2, FaultTarget};
use polhode_physics::actuators::Health;
use polhode_vehicle::Family;
use polhode_vehicle::fault::{
    BIAS, EFFECTIVENESS, FRICTION, LEAK, SEIZURE, STUCK_OPEN, STUCK_SHUT,
};
pub use table::{Fault, Kind};

/// What the `active` faults leave of the actuator of kind `target` with this `index`, from 0.
pub fn health(active: &[DeviceFaultV2], target: FaultTarget, index: usize) -> Health {
    let family = match target {
        FaultTarget::Wheel => Family::Wheel,
        FaultTarget::Gimbal => Family::Gimbal,
        FaultTarget::Coil => Family::Coil,
        FaultTarget::Sensor => Family::Other,
    };
    health_of(active, family, index)
}

/// Likewise, for an actuator of any `family`.
pub fn health_of(active: &[DeviceFaultV2], family: Family, index: usize) -> Health {
    let mut health = Health::SOUND;
    for fault in active.iter().filter(|it| family.index_of(it.device.as_str()) == Some(index)) {
        let (value, level) = (fault.value.first().copied().unwrap_or_default(), fault.level);
        match fault.kind.as_str() {
            EFFECTIVENESS => health.effectiveness *= (1.0 - level) + level * value,
            BIAS | LEAK => health.bias += level * value,
            STUCK_OPEN => health.bias += level,
            FRICTION => health.friction += level * value,
            SEIZURE | STUCK_SHUT => health.seizure = health.seizure.max(level),
            _ => {}
        }
    }
    health
}
