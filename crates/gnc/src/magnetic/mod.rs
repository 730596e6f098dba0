//! Laws that ask the magnetorquers for a dipole M, which the field B turns into the torque M × B.

mod b_dot;
mod charge;
mod spin;
mod steering;

pub use b_dot::BDot;
pub use charge::MomentumCharge;
pub use spin::SpinUp;
pub use steering::MomentumSteering;
