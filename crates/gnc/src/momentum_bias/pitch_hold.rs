use polhode_interfaces::messages::OrbitAttitude;
use polhode_interfaces::{Body, Vector};

/// Turns the body about the bias axis until one of its axes, d, faces the Earth.
///
/// ```text
/// τ = (Kθ θ − Kd ωr·a) a,    θ = atan2(c · (a × d), c · d)
/// ```
///
/// for the nadir c and the rate ωr against the orbit frame. With a = −y and d = z, θ is the pitch.
#[derive(Clone, Copy, Debug)]
pub struct PitchHold {
    /// a, a unit vector.
    pub axis: Vector<Body>,
    /// d, a unit vector at right angles to a.
    pub nadir_axis: Vector<Body>,
    /// Kθ, in N·m/rad.
    pub pitch_gain: f64,
    /// Kd, in N·m·s/rad.
    pub rate_gain: f64,
}

impl PitchHold {
    /// The torque on the body, in N·m.
    #[inline]
    pub fn torque(&self, state: &OrbitAttitude) -> Vector<Body> {
        let nadir = state.attitude.inverse() * Vector::new(0.0, 0.0, 1.0);
        let pitch =
            libm::atan2(nadir.dot(self.axis.cross(self.nadir_axis)), nadir.dot(self.nadir_axis));
        self.axis * (self.pitch_gain * pitch - self.rate_gain * state.relative_rate.dot(self.axis))
    }
}

#[cfg(test)]
mod tests {
    use polhode_interfaces::Rotation;

    use super::*;

    #[test]
    fn it_is_a_spring_and_damper_about_any_axis_even_upside_down() {
        let (axis, nadir_axis) = (Vector::new(0.6, 0.0, 0.8), Vector::new(0.0, 1.0, 0.0));
        let law = PitchHold { axis, nadir_axis, pitch_gain: 2.0, rate_gain: 3.0 };
        let nominal = Rotation::from_axes([nadir_axis.cross(axis), -axis, nadir_axis]).inverse();
        for angle in [0.0, -0.2, 3.1] {
            let attitude = nominal * Rotation::<Body, Body>::from_rotation_vector(axis * angle);
            let state = OrbitAttitude { attitude, relative_rate: axis * 0.5, ..Default::default() };
            assert!((law.torque(&state) + axis * (2.0 * angle + 1.5)).norm() < 1e-14);
        }
    }
}
