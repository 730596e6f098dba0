//! Requirements, verdicts and reports of Polhode runs.

pub mod live;
mod markup;
mod page;
mod requirements;
mod summary;

pub use markup::escape;
pub use page::{GENERATOR, MAX_COMPARED, plain_page, report};
pub use requirements::{Judge, Requirement, Verdict, digits, junit};
pub use summary::{Aborted, NodeSummary, Status, Summary};
