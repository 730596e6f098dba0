use polhode_interfaces::{Body, Vector};

/// Takes the spin about the bias axis into the wheel, with a magnetometer alone.
///
/// ```text
/// τ = −Kw sgn(a · (Ḃ × B)) a,    sgn 0 = +1
/// ```
///
/// In a constant field Ḃ × B is B² times the part of the body's rate that is across the field.
#[derive(Clone, Copy, Debug)]
pub struct SignLaw {
    /// a, a unit vector.
    pub axis: Vector<Body>,
    /// Kw, in N·m.
    pub torque: f64,
}

impl SignLaw {
    /// The torque on the body, in N·m.
    #[inline]
    pub fn torque(&self, field: Vector<Body>, field_rate: Vector<Body>) -> Vector<Body> {
        let spin = self.axis.dot(field_rate.cross(field));
        self.axis * if spin < 0.0 { self.torque } else { -self.torque }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_opposes_a_spin_about_any_axis() {
        let law = SignLaw { axis: Vector::new(0.6, 0.0, 0.8), torque: 5e-5 };
        let field = Vector::new(2e-5, 1e-5, -1e-5);
        let torque = |spin: f64| law.torque(field, field.cross(law.axis * spin));
        assert_eq!(
            [torque(0.1), torque(-0.1), torque(0.0)],
            [-5e-5, 5e-5, -5e-5].map(|t| law.axis * t)
        );
    }
}
