//! Laws that turn an estimate and a target into a torque request.

mod fallback;
mod feedback;
mod filter;
mod pitch_feedback;
mod sliding_mode;
mod tracking;
mod windup;

pub use fallback::{Fallback, rate_across_sun};
pub use feedback::{AttitudeMeasure, AxisGains, Feedback, FeedbackTerms, Integral};
pub use filter::{Filter, FilterShape};
pub use pitch_feedback::{Certificate, PitchAxis, PitchFeedback, PitchGains, Unstable};
pub use sliding_mode::{Adaptation, AdaptiveSlidingMode, SlidingMode};
pub use tracking::Tracking;
