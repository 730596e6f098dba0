use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

use crate::control::Tracking;

/// The switching curves count on this share of the torque, which leaves a margin for its errors.
const BRAKING_SHARE: f64 = 0.5;

/// Holds each axis within a deadband δ, and coasts for as long as it can.
///
/// With the error e, the rate error ω and α = τ/(2J), an axis coasts while −U(−e) ≤ ω ≤ U(e):
///
/// ```text
/// U(e) = b(δ − e) for e < δ,    U(e) = −max(ω_drift, b(e − δ)/2) for e ≥ δ
/// b(x) = min(ω_max, √(2 α x))
/// ```
///
/// Outside that it asks for the torque that reaches the nearer curve in one period, up to τ.
///
/// Source: B. Wie, *Space Vehicle Dynamics and Control*, doi:10.2514/4.860119, for parabolic
/// switching curves about a deadband. The bounds on the rate make a drift channel for large errors.
#[derive(Clone, Copy, Debug)]
pub struct PhasePlane {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// τ about each axis, in N·m.
    pub max_torque: Vector<Body>,
    /// δ, in rad.
    pub deadband: f64,
    /// ω_drift, in rad/s.
    pub drift_rate: f64,
    /// ω_max, in rad/s.
    pub max_rate: f64,
}

impl PhasePlane {
    /// The mean over the next `period`, in N·m.
    pub fn torque(&self, tracking: &Tracking, period: f64) -> Vector<Body> {
        let (error, rate) = (tracking.error.rotation_vector(), tracking.rate_error());
        let (moments, most) = (self.inertia, self.max_torque);
        Vector::new(
            self.about([error.x, rate.x], moments.m11, most.x, period),
            self.about([error.y, rate.y], moments.m22, most.y, period),
            self.about([error.z, rate.z], moments.m33, most.z, period),
        )
    }

    fn about(&self, [error, rate]: [f64; 2], moment: f64, most: f64, period: f64) -> f64 {
        let braking =
            |angle: f64| libm::sqrt(2.0 * BRAKING_SHARE * most / moment * angle).min(self.max_rate);
        let upper = |error: f64| match self.deadband - error {
            room if room > 0.0 => braking(room),
            room => -self.drift_rate.max(0.5 * braking(-room)),
        };
        let wanted = rate.min(upper(error)).max(-upper(-error));
        (moment * (wanted - rate) / period).min(most).max(-most)
    }
}
