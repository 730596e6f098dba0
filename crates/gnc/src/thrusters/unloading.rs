use polhode_interfaces::{Body, Vector};

/// Takes momentum out of the wheels, while a controller holds the attitude with them.
///
/// ```text
/// τ = −τ₀ ΔH / |ΔH|    from when |ΔH| > H_start until |ΔH| < H_stop
/// ```
///
/// Source: M. J. Sidi, *Spacecraft Dynamics and Control*, doi:10.1017/CBO9780511815652, on dumping
/// momentum by reaction thrusters between two thresholds.
#[derive(Clone, Copy, Debug)]
pub struct Unloading {
    /// τ₀, in N·m.
    pub torque: f64,
    /// H_start, in N·m·s.
    pub start: f64,
    /// H_stop, in N·m·s.
    pub stop: f64,
    /// Whether it is between the two.
    pub is_active: bool,
}

impl Unloading {
    /// For the `excess` ΔH over the wanted momentum.
    pub fn torque(&mut self, excess: Vector<Body>) -> Vector<Body> {
        self.is_active = excess.norm() > if self.is_active { self.stop } else { self.start };
        excess.unit().filter(|_| self.is_active).unwrap_or_default() * -self.torque
    }
}
