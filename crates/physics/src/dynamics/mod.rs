//! The motion of the spacecraft: a hub, and effectors that act on it.
//!
//! The hub's state is the attitude q and the total angular momentum H in body axes. The effectors
//! hold the momentum A·ω + h, and give the torque τ from outside:
//!
//! ```text
//! ω = (J + A)⁻¹·(H − h)        q̇ = ½·q ⊗ (0, ω)        Ḣ = τ − ω × H
//! ```
//!
//! So whatever a wheel or a mode does only moves momentum within the spacecraft.

mod body;
mod divergence;
mod effector;
mod hardware;
mod hub;
mod integrator;
mod orbit;
mod perturbations;
mod spacecraft;
mod state;

pub use divergence::Divergence;
pub(crate) use divergence::MAX_WHEEL_SPEED;
pub(crate) use effector::{Effector, Forecast, Momentum, Report, Resultant};
pub use hardware::{AirBearing, Cluster, Hardware, Structure, Support};
pub(crate) use hub::{Hub, TURN};
pub(crate) use integrator::{Integrated, Stage};
pub use orbit::{Gravity, Orbit};
pub use perturbations::ThirdBody;
pub use spacecraft::Spacecraft;
pub use state::State;

pub use crate::effectors::{
    Face, FlexibleMode, Imbalance, Link, Load, Parts, Tank, coupled_inertia,
};
