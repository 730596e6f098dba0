//! Nodes that say where to point.

mod timed_targets;

pub use timed_targets::TimedTargets;
