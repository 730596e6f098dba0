//! Laws that say where to point.

mod timed_targets;

pub use timed_targets::{TimedTarget, target_at};
