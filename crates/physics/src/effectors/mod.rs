//! What acts on the hub, one kind to a file.
//!
//! What only gives a force and a torque is a [`Load`]. What has states, momentum or commands too is
//! an [`Effector`](crate::dynamics::Effector), with a line in the list in `dynamics/spacecraft.rs`.

mod air_bearing;
mod applied;
mod bodies;
mod cmgs;
mod coils;
mod face;
mod flexible;
mod gravity_gradient;
mod imbalance;
mod loads;
mod residual_dipole;
mod wheels;

pub(crate) use applied::Applied;
pub(crate) use bodies::{Bodies, Thrusters};
pub use bodies::{Link, Parts, Tank};
pub(crate) use cmgs::{IdealCmgs, MassiveCmgs};
pub(crate) use coils::Coils;
pub use face::Face;
pub(crate) use face::{Pressed, Pressure};
pub(crate) use flexible::Modes;
pub use flexible::{FlexibleMode, coupled_inertia};
pub(crate) use gravity_gradient::GravityGradient;
pub use imbalance::Imbalance;
pub use loads::Load;
pub(crate) use loads::Loads;
pub(crate) use residual_dipole::ResidualDipole;
pub(crate) use wheels::Wheels;
