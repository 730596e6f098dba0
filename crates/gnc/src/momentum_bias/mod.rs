//! Laws for the wheel of a momentum-bias spacecraft (Lee, Choi, Yun and Chang, 2006).
//!
//! Each gives a torque on the body about the bias axis a, the direction of the stored momentum.
//! An allocator turns that into commands, so one wheel or a cluster will do.

mod pitch_hold;
mod ramp;
mod sign_law;

pub use pitch_hold::PitchHold;
pub use ramp::MomentumRamp;
pub use sign_law::SignLaw;
