//! Flexible appendages, as linear modes of unit modal mass:
//!
//! ```text
//! H = J ω + Σ δ η̇ + h,    η̈ + 2 ζ Ω η̇ + Ω² η = −δ·ω̇
//! ```
//!
//! The state of a mode is η and its momentum p = η̇ + δ·ω, so that no acceleration is needed:
//! H = (J − Σ δ δᵀ) ω + Σ δ p + h.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

use crate::actuators::axial_inertia;

/// The most that a mode's phase may move in one substep, in rad. RK4 then errs by about 1e-5 in
/// its frequency, and adds 2e-6 to its damping ratio.
pub(super) const TURN: f64 = 0.2;

/// One mode of an appendage, as it would vibrate on a body that is held still.
#[derive(Clone, Copy, Debug)]
pub struct FlexibleMode {
    /// Ω, in rad/s.
    pub frequency: f64,
    /// ζ.
    pub damping: f64,
    /// δ, in √kg·m.
    pub coupling: Vector<Body>,
}

/// Σ δ δᵀ: the part of the inertia that lags behind a sudden turn.
pub fn coupled_inertia(modes: &[FlexibleMode]) -> Matrix3<f64> {
    modes.iter().map(|mode| axial_inertia(1.0, mode.coupling)).sum()
}

/// A bound on how fast the `modes` swing or decay, in 1/s, on a free hub whose least moment of
/// inertia is one over `inverse_moment`.
pub(super) fn fastest(modes: &[FlexibleMode], inverse_moment: f64) -> f64 {
    let recoil = 1.0 + coupled_inertia(modes).trace() * inverse_moment;
    let pace =
        |mode: &FlexibleMode| mode.frequency * recoil.sqrt().max(2.0 * mode.damping * recoil);
    modes.iter().map(pace).fold(0.0, f64::max)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ModeState {
    mode: FlexibleMode,
    /// η and p.
    pub state: [f64; 2],
}

impl ModeState {
    /// Undeflected, and at rest on a body that turns at `rate`.
    pub fn new(mode: FlexibleMode, rate: Vector<Body>) -> Self {
        Self { mode, state: [0.0, mode.coupling.dot(rate)] }
    }

    #[inline]
    pub fn momentum(&self, [_, momentum]: [f64; 2]) -> Vector<Body> {
        self.mode.coupling * momentum
    }

    #[inline]
    pub fn slope(&self, [deflection, momentum]: [f64; 2], rate: Vector<Body>) -> [f64; 2] {
        let FlexibleMode { frequency, damping, coupling } = self.mode;
        let speed = momentum - coupling.dot(rate);
        [speed, -frequency * (2.0 * damping * speed + frequency * deflection)]
    }
}
