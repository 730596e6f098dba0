//! Nodes that share a torque request among actuators.

mod wheels;

pub use wheels::WheelAllocatorNode;
