use core::f64::consts::TAU;

use polhode_interfaces::{Body, Vector};

/// With the Sun nearer than this sine to the axis, no angle is better than another.
const LEAST_SINE: f64 = 0.02;

/// Turns an array about its one axis a until its normal n is as near to the Sun s as it can be.
///
/// ```text
/// e = atan2(a·(n × s), n·s − (a·n)(a·s)),    θ̇ = e/T − a·ω + (a·s) s⊥·ω / |s⊥|²
/// ```
///
/// s⊥ is the part of s across a. The terms in the carrier's rate ω keep up with the Sun, so a steady
/// turn leaves no error. Source: the kinematics of a direction that is fixed in space.
#[derive(Clone, Copy, Debug)]
pub struct SunTracking {
    /// T, in s.
    pub time_constant: f64,
    /// The drive's greatest rate, in rad/s.
    pub max_rate: f64,
    /// The joint's least and greatest angle, in rad.
    pub limits: [f64; 2],
}

impl SunTracking {
    /// θ̇ in rad/s, for a joint at `angle`. The vectors are a, n and s, of unit length, and ω.
    pub fn rate(&self, angle: f64, [axis, normal, sun, rate]: [Vector<Body>; 4]) -> f64 {
        let across = sun - axis * axis.dot(sun);
        let square = across.dot(across);
        if square < LEAST_SINE * LEAST_SINE {
            return 0.0;
        }
        let best = angle + libm::atan2(axis.dot(normal.cross(across)), normal.dot(across));
        // Of the angles that face the Sun, the nearest that the limits allow; or else the best limit.
        let [least, most] = self.limits;
        let beyond = |goal: f64| (least - goal).max(goal - most).max(0.0);
        let nearer =
            |goal: f64, other: f64| if beyond(other) < beyond(goal) { other } else { goal };
        let goal = nearer(nearer(best, best - TAU), best + TAU);
        let following = axis.dot(sun) * across.dot(rate) / square - axis.dot(rate);
        let following = if beyond(goal) > 0.0 { 0.0 } else { following };
        let closing = (goal.min(most).max(least) - angle) / self.time_constant;
        (closing + following).min(self.max_rate).max(-self.max_rate)
    }
}
