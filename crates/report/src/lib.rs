//! Requirements, verdicts and reports of Polhode runs.

mod requirements;
mod summary;

pub use requirements::{Judge, Requirement, Verdict};
pub use summary::{Aborted, NodeSummary, Status, Summary};
