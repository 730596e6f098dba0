use nalgebra::Matrix3;
use polhode_interfaces::{Body, Time, Vector};
use serde::{Deserialize, Serialize};

/// The least damping that a mode is taken to have, so that noise cannot build it up for ever.
const LEAST_DAMPING: f64 = 1e-3;
/// On the amplitude, for the errors of the coupling and the frequency.
const MARGIN: f64 = 1.5;

/// Bounds how much one flexible mode shakes the body, from the changes of the stored momentum h.
///
/// ```text
/// J ω̇ + δ η̈ = −ḣ,    η̈ + 2 ζ Ω η̇ + Ω² η = −δ · ω̇
/// ```
///
/// With μ = δ · J⁻¹δ, a change Δh adds J⁻¹δ · Δh / (1 − μ) to η̇, which rings at Ω / √(1 − μ) and
/// adds −J⁻¹δ η̇ to the body's rate. The phase is soon lost, so only the amplitude is used.
///
/// Source: the hybrid-coordinate equations of a hub with one mode, linearised about rest, as the
/// plant integrates them. Eliminating ω̇ gives the rest.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Flexing {
    /// J⁻¹δ.
    response: Vector<Body>,
    /// 1 / (1 − μ).
    gain: f64,
    /// On the free body, in rad/s.
    frequency: f64,
    /// ζ Ω, in 1/s.
    decay: f64,
    /// η̇, and its part in quadrature.
    phasor: [f64; 2],
    /// The phasor's greatest length, which fades at half of the mode's own rate.
    amplitude: f64,
    stored: Option<(Vector<Body>, Time)>,
}

impl Flexing {
    /// For the mode with Ω in rad/s, the damping ratio ζ and the coupling δ in √kg·m.
    pub fn new(
        (frequency, damping): (f64, f64),
        coupling: Vector<Body>,
        inverse_inertia: &Matrix3<f64>,
    ) -> Self {
        let response = *inverse_inertia * coupling;
        let gain = 1.0 / (1.0 - coupling.dot(response));
        Self {
            response,
            gain,
            frequency: frequency * libm::sqrt(gain),
            decay: damping.max(LEAST_DAMPING) * frequency,
            phasor: [0.0; 2],
            amplitude: 0.0,
            stored: None,
        }
    }

    /// Takes h and the time of its measurement. A change over a gap counts as sudden.
    pub(super) fn follow(&mut self, (stored, sampled): (Vector<Body>, Time)) {
        let Some((before, then)) = self.stored.replace((stored, sampled)) else { return };
        let span = (sampled - then).seconds().max(0.0);
        let ((sin, cos), attenuation) =
            (libm::sincos(self.frequency * span), libm::exp(-self.decay * span));
        let ([a, b], impulse) = (self.phasor, self.gain * self.response.dot(stored - before));
        self.phasor =
            [attenuation * (a * cos - b * sin) + impulse, attenuation * (a * sin + b * cos)];
        let length = libm::hypot(self.phasor[0], self.phasor[1]);
        self.amplitude = length.max(self.amplitude * libm::sqrt(attenuation));
    }

    /// Bounds on what it adds to the body's rate and to its acceleration, in rad/s and rad/s².
    pub(super) fn bounds(&self) -> [f64; 2] {
        let rate = MARGIN * self.response.norm() * self.amplitude;
        [rate, rate * self.frequency]
    }
}
