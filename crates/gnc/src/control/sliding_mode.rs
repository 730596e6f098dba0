//! Source: M. Shin, C. W. Kang and C. G. Park, "Fault Tolerant Control Using Sliding Mode Control
//! with Adaptation Laws for a Satellite", doi:10.5139/JKSAS.2013.41.2.98. The paper's target is at
//! rest and its wheels store no momentum; with ωt = 0 and h = 0 these are its laws.

use nalgebra::Matrix3;
use polhode_interfaces::messages::AllocatorStatus;
use polhode_interfaces::{Body, Vector};

use super::Tracking;
use super::windup::correctable;

/// Sliding-mode control with a boundary layer.
///
/// ```text
/// s = δω + k δqv
/// a = −K2 sat(s/φ) − ½ k (δq0 δω + δqv × δω) + ω̇t
/// τ = J a + ω × (J ω + h)
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SlidingMode {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// k, in 1/s. On the surface a small error decays as exp(−k t / 2).
    pub slope: f64,
    /// The diagonal of K2, in rad/s².
    pub reaching_gain: Vector<Body>,
    /// φ, in rad/s. Positive.
    pub boundary_layer: f64,
}

impl SlidingMode {
    /// The sliding variable s, in rad/s.
    #[inline]
    pub fn surface(&self, tracking: &Tracking) -> Vector<Body> {
        tracking.rate_error() + self.slope * tracking.error.scalar_and_vector().1
    }

    /// The torque on the body, given the momentum h that its rotors store, in N·m·s.
    #[inline]
    pub fn torque(&self, tracking: &Tracking, stored_momentum: Vector<Body>) -> Vector<Body> {
        let (w, v) = tracking.error.scalar_and_vector();
        let (rate, rate_error) = (tracking.rate, tracking.rate_error());
        let reaching = (self.surface(tracking) / self.boundary_layer)
            .zip(self.reaching_gain, |s, gain| gain * s.clamp(-1.0, 1.0));
        let sliding = 0.5 * self.slope * (w * rate_error + v.cross(rate_error));
        self.inertia * (tracking.target_acceleration - reaching - sliding)
            + rate.cross(self.inertia * rate + stored_momentum)
    }
}

/// How the bounds of [`AdaptiveSlidingMode`] change.
///
/// ```text
/// dĉ0/dt = p0 ‖s‖ − σ ĉ0,    dk̂1/dt = p1 ‖s‖ ‖ω‖ − σ k̂1
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Adaptation {
    /// p0, in 1/s².
    pub constant_gain: f64,
    /// p1, in 1/rad².
    pub rate_gain: f64,
    /// σ, in 1/s. The paper's is zero, and then sensor noise makes the bounds grow without end.
    pub leakage: f64,
}

/// [`SlidingMode`] with a term that learns a bound on faults and disturbances.
///
/// ```text
/// a ← a − (ĉ0 + k̂1 ‖ω‖) s / max(‖s‖, ε)
/// ```
#[derive(Clone, Copy, Debug)]
pub struct AdaptiveSlidingMode {
    /// The law that it adds to.
    pub nominal: SlidingMode,
    /// How ĉ0 and k̂1 change.
    pub adaptation: Adaptation,
    /// ε, in rad/s. Positive.
    pub smoothing: f64,
    /// ĉ0, in rad/s².
    pub constant_bound: f64,
    /// k̂1, in 1/s.
    pub rate_bound: f64,
}

impl AdaptiveSlidingMode {
    /// The torque on the body, given the momentum h that its rotors store, in N·m·s.
    #[inline]
    pub fn torque(&self, tracking: &Tracking, stored_momentum: Vector<Body>) -> Vector<Body> {
        let surface = self.nominal.surface(tracking);
        let bound = self.constant_bound + self.rate_bound * tracking.rate.norm();
        let robust = surface * (bound / surface.norm().max(self.smoothing));
        self.nominal.torque(tracking, stored_momentum) - self.nominal.inertia * robust
    }

    /// Advances the bounds by `period` seconds. Given the allocator's `status`, they learn only
    /// from the part of s that more torque could correct.
    #[inline]
    pub fn adapt(&mut self, tracking: &Tracking, period: f64, status: Option<&AllocatorStatus>) {
        let Adaptation { constant_gain, rate_gain, leakage } = self.adaptation;
        let growth = period * correctable(self.nominal.surface(tracking), status).norm();
        // An implicit step keeps the bounds positive whatever the leakage.
        let kept = 1.0 / (1.0 + leakage * period);
        let constant_bound = kept * (self.constant_bound + constant_gain * growth);
        let rate_bound = kept * (self.rate_bound + rate_gain * growth * tracking.rate.norm());
        if (constant_bound + rate_bound).is_finite() {
            (self.constant_bound, self.rate_bound) = (constant_bound, rate_bound);
        }
    }
}
