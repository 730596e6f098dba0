//! Pitch state feedback on a momentum wheel, checked by the Lyapunov equation (Chun, Moon, Lee and
//! Park, "Attitude Stability of Satellite using Lyapunov equation").

use core::fmt;

use crate::allocation::clip;
use serde::{Deserialize, Serialize};

/// The pitch axis of a body whose wheel is a speed servo.
///
/// ```text
/// θ̈ = −h θ̇ + g u,    h = 1/Tm,    g = Km/(I Tm)
/// ```
#[derive(Clone, Copy, Debug)]
pub struct PitchAxis {
    /// I, in kg·m².
    pub inertia: f64,
    /// Km, in N·m·s/V.
    pub momentum_per_volt: f64,
    /// Tm, in s.
    pub time_constant: f64,
}

/// u = −k1 θ − k2 θ̇ − k0 ∫ θ dt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PitchGains {
    /// k1, in V/rad.
    pub pitch: f64,
    /// k2, in V·s/rad.
    pub rate: f64,
    /// k0, in V/(rad·s).
    pub integral: f64,
}

/// The solution P of Acᵀ P + P Ac = −I for the state (θ, θ̇), and the loop's poles. It certifies the
/// continuous loop without k0, and says nothing of a long period or a delay.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    /// P11, P12 and P22.
    pub matrix: [f64; 3],
    /// ωn, in rad/s.
    pub natural_frequency: f64,
    /// ζ.
    pub damping_ratio: f64,
}

/// Which gain makes the loop unstable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unstable {
    /// k1 is not above zero.
    Pitch,
    /// k2 is not above this, which is −I/Km.
    Rate(f64),
    /// k0 is negative, or not below this, which is (h + g k2) k1.
    Integral(f64),
}

impl PitchAxis {
    /// h and g.
    fn coefficients(&self) -> (f64, f64) {
        (1.0 / self.time_constant, self.momentum_per_volt / (self.inertia * self.time_constant))
    }

    /// The certificate of `gains`, if P is positive definite and k0 passes Routh's test.
    pub fn certify(&self, gains: PitchGains) -> Result<Certificate, Unstable> {
        let (h, g) = self.coefficients();
        let (stiffness, damping) = (g * gains.pitch, h + g * gains.rate);
        let p12 = 0.5 / stiffness;
        let p22 = (p12 + 0.5) / damping;
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        // With P12 and P22 positive, P11 is too, and det P = P12/2 + g k1 P22².
        if !is_positive(p12) {
            return Err(Unstable::Pitch);
        } else if !is_positive(p22) {
            return Err(Unstable::Rate(-h / g));
        } else if !(0.0..damping * gains.pitch).contains(&gains.integral) {
            return Err(Unstable::Integral(damping * gains.pitch));
        }
        let natural_frequency = libm::sqrt(stiffness);
        Ok(Certificate {
            matrix: [damping * p12 + stiffness * p22, p12, p22],
            natural_frequency,
            damping_ratio: 0.5 * damping / natural_frequency,
        })
    }

    /// The gains that minimise ∫ (θ/`pitch`)² + (θ̇/`rate`)² + (u/`voltage`)² dt.
    pub fn lqr(&self, pitch: f64, rate: f64, voltage: f64) -> PitchGains {
        let (h, g) = self.coefficients();
        let (k1, rate_weight) = (voltage / pitch, g * voltage / rate);
        let damping = libm::sqrt(h * h + 2.0 * g * k1 + rate_weight * rate_weight);
        PitchGains { pitch: k1, rate: (damping - h) / g, integral: 0.0 }
    }
}

impl Certificate {
    /// V = xᵀ P x.
    #[inline]
    pub fn lyapunov_function(&self, pitch: f64, rate: f64) -> f64 {
        let [p11, p12, p22] = self.matrix;
        p11 * pitch * pitch + 2.0 * p12 * pitch * rate + p22 * rate * rate
    }
}

impl fmt::Display for Unstable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lyapunov = "the Lyapunov equation has no positive definite solution";
        match self {
            Self::Pitch => write!(
                f,
                "{lyapunov}, because nothing pulls the pitch back; give a pitch gain above zero"
            ),
            Self::Rate(least) => write!(
                f,
                "{lyapunov}, because the rate gain cancels the wheel's own damping; give one above \
                 −I/Km = {least:.6e} V·s/rad"
            ),
            Self::Integral(most) => write!(
                f,
                "the integral makes the loop unstable; give an integral gain from zero to below \
                 {most:.6e} V/(rad·s)"
            ),
        }
    }
}

/// The law of [`PitchGains`], with a voltage limit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct PitchFeedback {
    /// k1, k2 and k0.
    pub gains: PitchGains,
    /// In V. May be infinite.
    pub max_voltage: f64,
    /// ∫ θ dt, in rad·s. It pauses while the voltage is clipped.
    pub sum: f64,
}

impl PitchFeedback {
    /// u for the next `period` seconds; `None` if an input is not finite.
    #[inline]
    pub fn voltage(&mut self, pitch: f64, rate: f64, period: f64) -> Option<f64> {
        let gains = self.gains;
        let voltage = -gains.pitch * pitch - gains.rate * rate - gains.integral * self.sum;
        if !voltage.is_finite() {
            return None;
        }
        if voltage.abs() <= self.max_voltage {
            self.sum += period * pitch;
        }
        Some(clip(voltage, self.max_voltage))
    }
}
