//! Finding faults from flight data, and passing them to the nodes that work around them.

mod verdicts;

pub use verdicts::Verdicts;
