//! Controllers.

mod adaptive_sliding_mode;
mod feedback;
mod ports;
mod sliding_mode;

pub use adaptive_sliding_mode::AdaptiveSlidingModeNode;
pub use feedback::{MrpFeedback, QuaternionFeedback};
pub use sliding_mode::SlidingModeNode;
