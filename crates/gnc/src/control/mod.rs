//! Laws that turn an estimate and a target into a torque request.

mod fallback;
mod feedback;
mod pitch_feedback;
mod sliding_mode;
mod tracking;
mod windup;

pub use fallback::{Fallback, rate_across_sun};
pub use feedback::{AttitudeMeasure, Feedback, Integral};
pub use pitch_feedback::{Certificate, PitchAxis, PitchFeedback, PitchGains, Unstable};
pub use sliding_mode::{Adaptation, AdaptiveSlidingMode, SlidingMode};
pub use tracking::Tracking;
