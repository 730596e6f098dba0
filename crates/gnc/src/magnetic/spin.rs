use polhode_interfaces::{Body, Vector};

/// Spins the body about an axis s with a dipole along u, at right angles to it. With s = y and
/// u = x this is the Y-spin law of Lee et al. (2006).
///
/// ```text
/// M = Ks (ω·s − ωt) sgn(B · (u × s)) u
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SpinUp {
    /// s, a unit vector.
    pub axis: Vector<Body>,
    /// u, a unit vector.
    pub dipole_axis: Vector<Body>,
    /// ωt, in rad/s.
    pub rate: f64,
    /// Ks, in A·m²·s/rad.
    pub gain: f64,
}

impl SpinUp {
    /// The dipole in A·m².
    #[inline]
    pub fn dipole(&self, field: Vector<Body>, rate: Vector<Body>) -> Vector<Body> {
        let size = self.gain * (rate.dot(self.axis) - self.rate);
        let against = field.dot(self.dipole_axis.cross(self.axis)) < 0.0;
        self.dipole_axis * if against { -size } else { size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_torque_is_toward_the_wanted_spin_in_any_field() {
        let (axis, dipole_axis) = (Vector::new(0.6, 0.0, 0.8), Vector::new(0.0, 1.0, 0.0));
        let law = SpinUp { axis, dipole_axis, rate: -0.3, gain: 10.0 };
        for field in [Vector::new(2e-5, 1e-5, -1e-5), Vector::new(-1e-5, 3e-5, 1e-5)] {
            let torque = |spin: f64| law.dipole(field, axis * spin).cross(field).dot(axis);
            assert!(torque(0.1) < 0.0 && torque(-0.4) > 0.0);
        }
    }
}
