use nalgebra::Matrix3;
use polhode_interfaces::messages::OrbitAttitude;
use polhode_interfaces::{Body, Vector};

/// Steers the whole momentum of a momentum-bias spacecraft to the orbit normal N, and damps nutation.
///
/// ```text
/// e = J ω + h − (ht + a·J a n) N,    τ = −k e − kd (ωr − (ωr·a) a),    M = B × τ / B²
/// ```
///
/// for the bias axis a, the orbit rate n and the rate ωr against the orbit frame.
#[derive(Clone, Copy, Debug)]
pub struct MomentumSteering {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// a, a unit vector.
    pub axis: Vector<Body>,
    /// ht, in N·m·s.
    pub momentum: f64,
    /// k, in 1/s.
    pub momentum_gain: f64,
    /// kd, in N·m·s/rad.
    pub rate_gain: f64,
}

impl MomentumSteering {
    /// The dipole in A·m², which should be scaled as a whole to the coils' limits. In no field it is zero.
    #[inline]
    pub fn dipole(
        &self,
        field: Vector<Body>,
        state: &OrbitAttitude,
        stored: Vector<Body>,
    ) -> Vector<Body> {
        let normal = state.attitude.inverse() * Vector::new(0.0, -1.0, 0.0);
        let rate = state.relative_rate + state.orbit_rate * normal;
        let wanted = self.momentum + self.axis.dot(self.inertia * self.axis) * state.orbit_rate;
        let error = self.inertia * rate + stored - wanted * normal;
        let nutation = state.relative_rate - state.relative_rate.dot(self.axis) * self.axis;
        let torque = -self.momentum_gain * error - self.rate_gain * nutation;
        super::dipole_for(torque, field)
    }
}
