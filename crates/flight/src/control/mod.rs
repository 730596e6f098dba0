//! Controllers.

mod adaptive_sliding_mode;
mod euler_pd;
mod fallback;
mod feedback;
mod filters;
mod phase_plane;
mod pitch_feedback;
mod ports;
mod sliding_mode;
mod speed_loop;
#[cfg(test)]
mod tests;

pub use adaptive_sliding_mode::AdaptiveSlidingModeNode;
pub use euler_pd::EulerPdNode;
pub use feedback::{MrpFeedback, QuaternionFeedback};
pub use phase_plane::PhasePlaneNode;
pub use pitch_feedback::PitchFeedbackNode;
pub use sliding_mode::SlidingModeNode;
pub use speed_loop::WheelSpeedLoop;
