//! Wheels, control moment gyros, coils, thrusters and joints.

mod coil;
mod health;
mod ideal_cmg;
mod joint;
mod lag;
mod massive_cmg;
mod mount;
mod rotor;
mod thruster;
mod wheel;

pub use coil::Coil;
pub use health::Health;
pub use ideal_cmg::IdealCmg;
pub use joint::{Deployment, Joint, JointDrive, Latch};
pub use massive_cmg::MassiveCmg;
pub use mount::Mount;
pub use thruster::Thruster;
pub use wheel::{Drive, Wheel};

pub(crate) use ideal_cmg::IdealCmgState;
pub(crate) use joint::JointState;
pub(crate) use massive_cmg::MassiveCmgState;
pub(crate) use mount::CmgMotion;
pub(crate) use thruster::ThrusterState;
pub(crate) use wheel::{WheelForecast, WheelState};

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

/// The inertia matrix of a `moment` about the unit vector `axis` alone.
#[inline]
pub fn axial_inertia(moment: f64, axis: Vector<Body>) -> Matrix3<f64> {
    axis.raw() * (axis * moment).raw().transpose()
}

/// `value`, or the nearer of ±`limit`. Unlike `f64::clamp`, it has no check to pay for.
#[inline]
pub(crate) fn limited(value: f64, limit: f64) -> f64 {
    let value = if value > limit { limit } else { value };
    if value < -limit { -limit } else { value }
}
