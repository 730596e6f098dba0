//! The motion of the spacecraft.
//!
//! The state is the attitude q and the total angular momentum H in body axes. With h the momentum
//! stored in the rotors and flexible modes, and τ the torque from outside:
//!
//! ```text
//! ω = J⁻¹·(H − h)        q̇ = ½·q ⊗ (0, ω)        Ḣ = τ − ω × H
//! ```
//!
//! Each step, the wheels and ideal CMGs forecast h on their own, and RK4 then advances q and H.
//! So whatever they do only moves momentum within the spacecraft.

mod body;
mod coupled;
mod devices;
mod divergence;
mod face;
mod flexible;
mod hardware;
mod imbalance;
mod integrator;
mod loads;
mod orbit;
mod report;
mod spacecraft;

pub use divergence::Divergence;
pub use face::Face;
pub use flexible::{FlexibleMode, coupled_inertia};
pub use hardware::{AirBearing, Cluster, Hardware, Structure, Support};
pub use imbalance::Imbalance;
pub use orbit::{Gravity, Orbit};
pub use spacecraft::Spacecraft;

use polhode_interfaces::{Body, Vector};

/// What the wheels and ideal CMGs will do over the next step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    /// Their stored momentum in the middle of the step.
    pub middle: Vector<Body>,
    /// Their stored momentum at its end.
    pub end: Vector<Body>,
    /// Roughly how much of that is gained in the step.
    pub gain: Vector<Body>,
    /// The ideal torquers' mean torque on the body.
    pub torque: Vector<Body>,
    /// The fastest gimbal's rate.
    pub gimbal_rate: f64,
}
