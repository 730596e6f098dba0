//! Nodes that say where to point.

mod commanded;
mod commands;
mod keep_out;
mod planner;
mod pointing;
mod rows;
mod settings;
#[cfg(test)]
mod tests;
mod timed_targets;

pub use pointing::Pointing;
pub use timed_targets::TimedTargets;
