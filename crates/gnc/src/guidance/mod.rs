//! Laws that say where to point.

mod ephemeris;
mod goal;
mod moving;
mod slew;
mod sun_tracking;
mod timed_targets;
mod twist;

pub use ephemeris::{Waypoint, interpolate};
pub use goal::{Goal, Heading, Scene, orbit_after};
pub use slew::{Cone, KeepOut, Slew, SlewLimits};
pub use sun_tracking::SunTracking;
pub use timed_targets::{TimedTarget, target_at};
pub use twist::{Twist, offset_from};
