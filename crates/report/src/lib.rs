//! Requirements, verdicts and reports of Polhode runs.

mod markup;
mod requirements;
mod summary;

pub use requirements::{Judge, Requirement, Verdict, junit};
pub use summary::{Aborted, NodeSummary, Status, Summary};
