//! Laws that share a torque request among actuators.

pub mod cmg;
mod coils;
mod friction;
mod headroom;
mod inverse;
mod minimax;
mod shortfall;
mod speed_bias;
mod wheel_speeds;
mod wheels;

pub use coils::{AllocatedCoil, CoilAllocator};
pub use friction::Friction;
pub(crate) use headroom::clip;
pub use minimax::{least_reach, reach};
pub use shortfall::Shortfall;
pub use speed_bias::SpeedBias;
pub use wheel_speeds::{SpeedAllocator, SpeedWheel};
pub use wheels::{AllocatedWheel, Limiter, Sharing, WheelAllocator};
