use polhode_interfaces::{Body, Vector};

/// Damps the body's rate with a magnetometer alone.
///
/// ```text
/// M = −K Ḃ
/// ```
///
/// In a constant field Ḃ = B × ω, so the power ω · (M × B) = M · Ḃ is never positive.
#[derive(Clone, Copy, Debug)]
pub struct BDot {
    /// K, in A·m²·s/T.
    pub gain: f64,
    /// With this unit axis, only the dipole along it is asked for. That leaves a spin about the
    /// axis alone, damps the other two rates, and turns a stored momentum to the orbit normal.
    pub axis: Option<Vector<Body>>,
}

impl BDot {
    /// The dipole in A·m², for the field's rate of change in body axes.
    #[inline]
    pub fn dipole(&self, field_rate: Vector<Body>) -> Vector<Body> {
        -self.gain * self.axis.map_or(field_rate, |axis| axis * axis.dot(field_rate))
    }
}
