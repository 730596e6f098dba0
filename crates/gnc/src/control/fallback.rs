use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

/// The turn toward the Sun is this many times slower than the damping, which gives ζ = √3 / 2.
const SEPARATION: f64 = 3.0;

/// Brings the body to rest, or turns an axis to the Sun, with no attitude and no gains to design.
///
/// ```text
/// τ = J (ωd − ω) / T + ω × (J ω + h)        ωd = min(θ / 3T, ωmax) · (a × s) / |a × s|
/// ```
///
/// θ is the angle from the axis a to the Sun s. Without either, ωd = 0 and the rate decays as e^(−t/T).
#[derive(Clone, Copy, Debug)]
pub struct Fallback {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// a, a unit vector.
    pub axis: Option<Vector<Body>>,
    /// ωmax, in rad/s.
    pub max_rate: f64,
}

impl Fallback {
    /// The torque in N·m, for the `time_constant` T in s and the wheels' `stored` momentum h.
    pub fn torque(
        &self,
        rate: Vector<Body>,
        sun: Option<Vector<Body>>,
        stored: Vector<Body>,
        time_constant: f64,
    ) -> Vector<Body> {
        let wanted = self.axis.zip(sun).map_or(Vector::ZERO, |(axis, sun)| {
            // With the Sun right behind, any way round is as short.
            let about = axis.cross(sun).unit().unwrap_or_else(|| axis.perpendicular());
            about * (axis.angle_to(sun) / (SEPARATION * time_constant)).min(self.max_rate)
        });
        self.inertia * ((wanted - rate) / time_constant) + rate.cross(self.inertia * rate + stored)
    }
}

/// The body's rate across the Sun line, from the Sun's direction `before` and `after` some `seconds`.
///
/// ṡ = −ω × s, so the rate about that line cannot be seen.
pub fn rate_across_sun(before: Vector<Body>, after: Vector<Body>, seconds: f64) -> Vector<Body> {
    after.cross(before).unit().map_or(Vector::ZERO, |it| it * (after.angle_to(before) / seconds))
}
