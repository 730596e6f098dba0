//! Judges a run against its `[[requirements]]` while it goes on, in flat memory.

mod case;
mod check;
mod histogram;
mod judge;
mod statistic;
mod status;
mod table;
mod verdict;
mod windows;

pub use case::Case;
pub use judge::Judge;
pub use statistic::Gauge;
pub use status::Status;
pub use table::{Metric, Requirement};
pub use verdict::{Verdict, digits};
