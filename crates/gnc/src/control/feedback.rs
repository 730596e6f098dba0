use nalgebra::Matrix3;
use polhode_interfaces::messages::AllocatorStatus;
use polhode_interfaces::{Body, Vector};
use serde::{Deserialize, Serialize};

use super::Tracking;
use super::windup::correctable;

/// Which three numbers e stand for the error quaternion (w, v).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AttitudeMeasure {
    /// Modified Rodrigues parameters, v / (1 + w): a quarter of a small angle.
    Mrp,
    /// The vector part v: half of a small angle.
    Quaternion,
}

/// Nonlinear proportional-derivative tracking, with optional integral action.
///
/// ```text
/// τ = −K e − P δω − P Ki z + (ωt + Ki z) × (J ω + h) + J ω̇t,    z = ∫ K e dt + J δω
/// ```
///
/// Source: *Analytical Mechanics of Space Systems* (doi:10.2514/4.105210), Example 8.14, as stated
/// for Basilisk's `mrpFeedback`. The result is not limited: that is the allocator's work.
#[derive(Clone, Copy, Debug)]
pub struct Feedback {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// What e is.
    pub measure: AttitudeMeasure,
    /// K, in N·m.
    pub attitude_gain: f64,
    /// P, in N·m·s/rad.
    pub rate_gain: f64,
    /// Without it, z is zero.
    pub integral: Option<Integral>,
}

/// The integral action of [`Feedback`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Integral {
    /// Ki, in 1/(kg·m²).
    pub gain: f64,
    limit: f64,
    sum: Vector<Body>,
}

impl Integral {
    /// From Ki, in 1/(kg·m²), and a bound on each component of ∫ K e dt, in N·m·s.
    pub fn new(gain: f64, limit: f64) -> Self {
        Self { gain, limit, sum: Vector::ZERO }
    }
}

/// The gains of [`Feedback`] as diagonal matrices.
#[derive(Clone, Copy, Debug)]
pub struct AxisGains {
    /// K, in N·m.
    pub attitude: Vector<Body>,
    /// P, in N·m·s/rad.
    pub rate: Vector<Body>,
    /// Ki, in 1/(kg·m²). It counts only in a law with an [`Integral`].
    pub integral: Vector<Body>,
}

/// The parts of the torque of [`Feedback`], in N·m, so that the feedback alone can be filtered.
#[derive(Clone, Copy, Debug)]
pub struct FeedbackTerms {
    /// (ωt + Ki z) × (J ω + h) + J ω̇t.
    pub feed_forward: Vector<Body>,
    /// K e.
    pub stiffness: Vector<Body>,
    /// P (δω + Ki z).
    pub damping: Vector<Body>,
}

impl FeedbackTerms {
    /// τ.
    #[inline(always)]
    pub fn torque(&self) -> Vector<Body> {
        self.feed_forward - self.stiffness - self.damping
    }
}

impl Feedback {
    /// The torque on the body, given the momentum h that its rotors store, in N·m·s.
    #[inline(always)]
    pub fn torque(&self, tracking: &Tracking, stored_momentum: Vector<Body>) -> Vector<Body> {
        self.terms_with(&self.gains(), tracking, stored_momentum).torque()
    }

    /// Adds `period` seconds of this error to the integral, as far as the allocator can act on it.
    #[inline]
    pub fn integrate(
        &mut self,
        tracking: &Tracking,
        period: f64,
        status: Option<&AllocatorStatus>,
    ) {
        self.integrate_with(&self.gains(), tracking, period, status);
    }

    /// The parts of [`Feedback::torque`], with `gains` in place of its own.
    #[inline(always)]
    pub fn terms_with(
        &self,
        gains: &AxisGains,
        tracking: &Tracking,
        stored_momentum: Vector<Body>,
    ) -> FeedbackTerms {
        let rate_error = tracking.rate_error();
        let integral_rate = self.integral.as_ref().map_or(Vector::ZERO, |integral| {
            gains.integral.zip(integral.sum + self.inertia * rate_error, |gain, z| gain * z)
        });
        let momentum = self.inertia * tracking.rate + stored_momentum;
        FeedbackTerms {
            feed_forward: (tracking.target_rate + integral_rate).cross(momentum)
                + self.inertia * tracking.target_acceleration,
            stiffness: self.stiffness_torque(gains, tracking),
            damping: gains.rate.zip(rate_error + integral_rate, |gain, rate| gain * rate),
        }
    }

    /// As [`Feedback::integrate`], with `gains` in place of its own.
    #[inline]
    pub fn integrate_with(
        &mut self,
        gains: &AxisGains,
        tracking: &Tracking,
        period: f64,
        status: Option<&AllocatorStatus>,
    ) {
        let Some(mut integral) = self.integral else { return };
        let stiffness = self.stiffness_torque(gains, tracking);
        let sum = integral.sum + period * correctable(stiffness, status);
        integral.sum = sum.map(|a| a.min(integral.limit).max(-integral.limit));
        self.integral = Some(integral);
    }

    #[inline(always)]
    fn gains(&self) -> AxisGains {
        let alike = |gain| Vector::new(gain, gain, gain);
        AxisGains {
            attitude: alike(self.attitude_gain),
            rate: alike(self.rate_gain),
            integral: alike(self.integral.map_or(0.0, |integral| integral.gain)),
        }
    }

    /// K e.
    #[inline]
    fn stiffness_torque(&self, gains: &AxisGains, tracking: &Tracking) -> Vector<Body> {
        let (w, v) = tracking.error.scalar_and_vector();
        match self.measure {
            AttitudeMeasure::Mrp => v.zip(gains.attitude, |v, gain| v * (gain / (1.0 + w))),
            AttitudeMeasure::Quaternion => v.zip(gains.attitude, |v, gain| v * gain),
        }
    }
}
