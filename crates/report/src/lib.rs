//! Requirements, verdicts and reports of Polhode runs.

pub mod live;
mod markup;
mod page;
mod requirements;
mod summary;

pub use page::{MAX_COMPARED, report};
pub use requirements::{Judge, Requirement, Verdict, digits, junit};
pub use summary::{Aborted, NodeSummary, Status, Summary};
