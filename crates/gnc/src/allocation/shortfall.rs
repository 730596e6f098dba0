use serde::{Deserialize, Serialize};

use super::clip;

/// Estimates from its speed Ω how much of its command a wheel fails to give.
///
/// ```text
/// d = e ⟨ū⟩ − ⟨Js (Ω − Ω₋) / T⟩,        ⟨x⟩ ← ⟨x⟩ + α (x − ⟨x⟩),        α = 1 − exp(−T / τ)
/// ```
///
/// ū is the mean over the last period T of the command, after the motor's lag. The known
/// effectiveness e stands outside the filter, so that d follows at once when e is revised.
///
/// Source: the disturbance observer of K. Ohnishi, M. Shibata and T. Murakami, "Motion Control for
/// Advanced Mechatronics", doi:10.1109/3516.491410.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Shortfall {
    /// Js / T.
    torque_per_speed: f64,
    /// α.
    gain: f64,
    limit: f64,
    /// The shares of a step in the command that the motor still lacks: in the mean, and at the end.
    lacks: [f64; 2],
    /// Ω₋, and ū since then.
    speed: Option<f64>,
    command: f64,
    /// What the lag leaves of the command at the end of the period.
    drive: f64,
    /// ⟨ū⟩, and the filtered torque that the speeds show.
    means: [f64; 2],
}

impl Shortfall {
    /// For a rotor of `inertia` whose motor has a first-order `lag`, read every `period`. The estimate
    /// has the time constant τ, and stays within ± `limit`. All are in SI.
    pub fn new(inertia: f64, lag: f64, period: f64, time_constant: f64, limit: f64) -> Self {
        let left = libm::exp(-period / lag);
        Self {
            torque_per_speed: inertia / period,
            gain: 1.0 - libm::exp(-period / time_constant),
            limit,
            lacks: [(1.0 - left) * lag / period, left],
            ..Self::default()
        }
    }

    /// Takes this period's `speed`. The estimate moves only if that `follows` the last by one period.
    pub fn read(&mut self, speed: f64, follows: bool) {
        if let Some(before) = self.speed.replace(speed).filter(|_| follows) {
            let [asked, given] = &mut self.means;
            *asked += self.gain * (self.command - *asked);
            *given += self.gain * (self.torque_per_speed * (speed - before) - *given);
        }
    }

    /// d, in N·m.
    pub fn torque(&self, effectiveness: f64) -> f64 {
        let [asked, given] = self.means;
        clip(effectiveness * asked - given, self.limit)
    }

    /// Sets the estimate to zero.
    pub fn forget(&mut self) {
        self.means = [0.0; 2];
    }

    /// Takes the `torque` that is commanded for the next period, without any for friction.
    pub fn command(&mut self, torque: f64) {
        [self.command, self.drive] = self.lacks.map(|share| torque + (self.drive - torque) * share);
    }
}
