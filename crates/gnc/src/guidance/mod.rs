//! Laws that say where to point.

mod ephemeris;
mod timed_targets;

pub use ephemeris::{Waypoint, interpolate};
pub use timed_targets::{TimedTarget, target_at};
