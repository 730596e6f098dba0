use polhode_interfaces::{Body, Vector};

/// Brings the momentum h that the wheels store along an axis a to ht, from either side of it.
///
/// ```text
/// M = Kc (h·a − ht) a × B
/// ```
///
/// The coils torque the body, so a wheel law must hold the body still for the wheels to take it up.
#[derive(Clone, Copy, Debug)]
pub struct MomentumCharge {
    /// a, a unit vector.
    pub axis: Vector<Body>,
    /// ht, in N·m·s.
    pub momentum: f64,
    /// Kc, in A·m²/(T·N·m·s).
    pub gain: f64,
}

impl MomentumCharge {
    /// The dipole in A·m².
    #[inline]
    pub fn dipole(&self, field: Vector<Body>, stored: Vector<Body>) -> Vector<Body> {
        self.gain * (stored.dot(self.axis) - self.momentum) * self.axis.cross(field)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_torque_is_toward_the_wanted_momentum_across_zero() {
        let law = MomentumCharge { axis: Vector::new(0.6, 0.0, 0.8), momentum: 0.09, gain: 3e7 };
        let field = Vector::new(2e-5, 1e-5, -1e-5);
        let torque = |h: f64| law.dipole(field, law.axis * h).cross(field).dot(law.axis);
        assert!(torque(-0.03) > torque(0.03) && torque(0.03) > 0.0 && torque(0.1) < 0.0);
    }
}
