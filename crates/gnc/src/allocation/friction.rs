use super::clip;

/// What a wheel's motor must give besides its command u, to overcome the bearings.
///
/// ```text
/// Δu = c Ω + f sat(Ω' / w)        Ω' = Ω + u T / 2 Js        w = (2 f + |u| / 2) T / Js
/// ```
///
/// Ω' is the speed in the middle of the next period T. The band w spreads the reversal over the period
/// in which it happens, and keeps a tachometer's noise from switching the whole of f at rest.
#[derive(Clone, Copy, Debug)]
pub struct Friction {
    /// f, in N·m.
    pub dry: f64,
    /// c, in N·m·s/rad.
    pub viscous: f64,
    /// T / Js: the speed that a unit torque adds in one period.
    pub speed_per_torque: f64,
}

impl Friction {
    /// Δu in N·m, for the `command` u and the `speed` Ω. It is zero if that is not finite.
    pub fn torque(&self, command: f64, speed: f64) -> f64 {
        let middle = speed + 0.5 * command * self.speed_per_torque;
        let band = (2.0 * self.dry + 0.5 * command.abs()) * self.speed_per_torque;
        let torque = self.viscous * speed + self.dry * clip(middle / band, 1.0);
        if torque.is_finite() { torque } else { 0.0 }
    }
}
