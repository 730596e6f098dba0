use polhode_interfaces::{Body, Vector};

use super::dipole_for;

/// Hands the spacecraft's momentum H, less a wanted Ht, to the Earth's field.
///
/// ```text
/// τ = −k (H − Ht),    M = B × τ / B²
/// ```
///
/// Only the part across the field goes, at the rate k. The rest waits for the field to turn.
#[derive(Clone, Copy, Debug)]
pub struct MomentumDump {
    /// k, in 1/s.
    pub gain: f64,
    /// Ht, in N·m·s.
    pub momentum: Vector<Body>,
}

impl MomentumDump {
    /// The dipole in A·m², which should be scaled as a whole to the coils' limits.
    #[inline]
    pub fn dipole(&self, field: Vector<Body>, momentum: Vector<Body>) -> Vector<Body> {
        dipole_for(self.gain * (self.momentum - momentum), field)
    }
}
