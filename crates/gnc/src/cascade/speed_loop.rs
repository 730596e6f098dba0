use crate::allocation::clip;
use serde::{Deserialize, Serialize};

/// The gains of a [`SpeedLoop`].
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SpeedGains {
    /// kp, in V·s/rad.
    pub proportional: f64,
    /// ki, in V/rad.
    pub integral: f64,
    /// kii, in V/(rad·s). Zero makes the loop type 1, which lags a ramp; type 2 does not.
    pub double_integral: f64,
}

impl SpeedGains {
    /// Those that put all three poles at −1/σ, for a wheel with Ω̇ = G (U − Ke Ω).
    ///
    /// `acceleration_per_volt` is G = Kt/(R Jw), and `back_emf` is Ke.
    pub fn binomial(acceleration_per_volt: f64, back_emf: f64, sigma: f64) -> Self {
        let scale = 1.0 / (acceleration_per_volt * sigma);
        Self {
            proportional: 3.0 * scale - back_emf,
            integral: 3.0 * scale / sigma,
            double_integral: scale / (sigma * sigma),
        }
    }
}

/// Holds one wheel's speed by the voltage on its DC motor.
///
/// ```text
/// U = U0 + kp (b Ωr − Ω) + ki ∫ d dt + kii ∬ d dt²,    d = Ωr − Ω
/// ```
///
/// U0 is what holds the speed that the loop starts from, so taking over a spinning wheel makes no bump.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SpeedLoop {
    /// kp, ki and kii.
    pub gains: SpeedGains,
    /// b.
    pub setpoint_weight: f64,
    /// The motor's Ke, in V·s/rad.
    pub back_emf: f64,
    /// In V. May be infinite.
    pub max_voltage: f64,
    /// Leaves both integrals as they are in a period whose voltage is clipped.
    pub anti_windup: bool,
    /// U0 and the two integrals; `None` before the first step.
    pub state: Option<[f64; 3]>,
}

impl SpeedLoop {
    /// The voltage for the next `period` seconds, and whether it was clipped. `None`, with the
    /// state unchanged, if an input is not finite.
    #[inline]
    pub fn voltage(&mut self, wanted: f64, speed: f64, period: f64) -> Option<(f64, bool)> {
        let SpeedGains { proportional, integral, double_integral } = self.gains;
        let holding = (self.back_emf + proportional * (1.0 - self.setpoint_weight)) * speed;
        let before @ [trim, sum, double_sum] = self.state.unwrap_or([holding, 0.0, 0.0]);
        let sum = sum + period * (wanted - speed);
        let double_sum = double_sum + period * sum;
        let voltage = trim
            + proportional * (self.setpoint_weight * wanted - speed)
            + integral * sum
            + double_integral * double_sum;
        if !voltage.is_finite() {
            return None;
        }
        let is_clipped = voltage.abs() > self.max_voltage;
        let is_held = is_clipped && self.anti_windup;
        self.state = Some(if is_held { before } else { [trim, sum, double_sum] });
        Some((clip(voltage, self.max_voltage), is_clipped))
    }
}
