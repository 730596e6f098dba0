//! Laws that share a torque request among actuators.

mod coils;
mod inverse;
mod wheels;

pub use coils::{AllocatedCoil, CoilAllocator};
pub use wheels::{AllocatedWheel, Limiter, WheelAllocator};
