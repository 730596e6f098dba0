use polhode_interfaces::{Body, Vector};

/// Runs the wheel to a momentum at a constant torque, and stops there.
#[derive(Clone, Copy, Debug)]
pub struct MomentumRamp {
    /// a, a unit vector.
    pub axis: Vector<Body>,
    /// Wanted along a, in N·m·s.
    pub momentum: f64,
    /// In N·m.
    pub torque: f64,
}

impl MomentumRamp {
    /// The torque on the body for the next `period` seconds, in N·m.
    #[inline]
    pub fn torque(&self, stored: Vector<Body>, period: f64) -> Vector<Body> {
        let to_arrive = (stored.dot(self.axis) - self.momentum) / period;
        self.axis * to_arrive.min(self.torque).max(-self.torque)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_arrives_from_either_side_and_stays() {
        let law = MomentumRamp { axis: Vector::new(0.6, 0.0, 0.8), momentum: 0.09, torque: 0.02 };
        let after = |start: f64, steps| {
            (0..steps).fold(law.axis * start, |h, _| h - 2.0 * law.torque(h, 2.0)).dot(law.axis)
        };
        for (start, steps, expected) in
            [(0.0, 2, 0.08), (0.0, 3, 0.09), (0.2, 1, 0.16), (0.2, 9, 0.09)]
        {
            assert!((after(start, steps) - expected).abs() < 1e-15);
        }
    }
}
