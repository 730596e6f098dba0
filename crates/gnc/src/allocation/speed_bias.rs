use polhode_interfaces::PerDevice;

/// Draws the wheels toward preferred speeds, as far as that puts no torque on the body.
///
/// ```text
/// u = (I − B⁺ B) Js (Ωp − Ω) / T
/// ```
///
/// Only the part of Ωp in the null space of B counts. A wheel stays clear of zero, where friction
/// turns round, while its share of the stored momentum is less than that part.
#[derive(Clone, Copy, Debug)]
pub struct SpeedBias {
    /// Ωp, in rad/s.
    pub speeds: PerDevice,
    /// Js / T of each wheel, in N·m·s/rad.
    pub gains: PerDevice,
}

impl SpeedBias {
    /// The torques before the projection; `None` unless there is a finite speed for each wheel.
    pub(super) fn pull(&self, speeds: &[f64]) -> Option<PerDevice> {
        let wheels = self.speeds.iter().zip(self.gains.iter()).zip(speeds);
        let pull: PerDevice =
            wheels.map(|((wanted, gain), speed)| gain * (wanted - speed)).collect();
        (speeds.len() == self.speeds.len() && pull.iter().all(|u| (u * u).is_finite()))
            .then_some(pull)
    }
}
