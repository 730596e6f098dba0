//! Signals derived from the truth, for requirements and reports.

mod estimation_error;
mod pointing_error;

pub use estimation_error::EstimationErrorNode;
pub use pointing_error::PointingErrorNode;
