//! Nodes that share a torque request among actuators.

mod coils;
mod wheels;

pub use coils::CoilAllocatorNode;
pub use wheels::WheelAllocatorNode;
