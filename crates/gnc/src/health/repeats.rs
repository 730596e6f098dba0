use super::Channels;
use serde::{Deserialize, Serialize};

/// A run of repeats is taken as chance unless it is less likely than this, at any one sample.
const FALSE_ALARM_PROBABILITY: f64 = 1e-13;
/// Older samples tell nothing of how often the sensor repeats now.
const MAX_DISTINCT: u32 = 200;
/// Fewer differing readings show no noise.
const MIN_DISTINCT: u32 = 30;
/// A difference under this share of the reading is rounding.
const ROUNDING: f64 = 1e-9;

/// Tells a frozen reading from one that repeats because it is coarse, or the spacecraft still.
///
/// Whatever the chance p of a repeat, n changes and then k repeats have a chance of at most
///
/// ```text
/// (1 − p)ⁿ pᵏ,    p = k / (n + k)
/// ```
///
/// That holds while p stays the same: if noise kept the readings apart, or a motion that cannot
/// stop at once.
///
/// Source: the likelihood of n + k Bernoulli trials, at the p that makes it greatest.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Repeats {
    /// How many times in a row the last reading has come again.
    pub run: u32,
    /// How many readings in a row differed, before that.
    distinct: u32,
    /// The share of changes that turned back, which is most for noise and few for motion.
    reversals: f64,
    last: Option<Channels>,
    change: Channels,
    /// The larger of the last two changes.
    recent_change: f64,
    /// The least second difference on any channel, which is no less than the quantisation.
    resolution: Option<f64>,
}

impl Repeats {
    pub fn add(&mut self, reading: Channels) {
        let Some(last) = self.last.replace(reading) else { return };
        if reading == last {
            self.run = self.run.saturating_add(1);
            return;
        }
        self.distinct = if self.run > 0 { 1 } else { (self.distinct + 1).min(MAX_DISTINCT) };
        self.run = 0;
        let change = reading - last;
        let has_reversed = change.dot(&self.change) < 0.0;
        self.reversals += (f64::from(has_reversed) - self.reversals) / 16.0;
        let second_differences = (change - self.change).abs();
        let rounding = ROUNDING * reading.norm();
        let second_differences = second_differences.iter().copied().filter(|&size| size > rounding);
        self.resolution = second_differences.chain(self.resolution).reduce(f64::min);
        (self.recent_change, self.change) = (change.norm().max(self.change.norm()), change);
    }

    /// Forgets the last reading and its motion, but not the sensor's noise.
    pub fn resume(&mut self) {
        (self.last, self.run, self.change, self.recent_change) = (None, 0, Channels::zeros(), 0.0);
    }

    /// Whether noise kept the readings apart until the present run.
    pub fn was_noisy(&self) -> bool {
        self.distinct >= MIN_DISTINCT && self.reversals > 0.4
    }

    /// Whether its noise has stopped.
    pub fn has_lost_noise(&self) -> bool {
        self.was_noisy() && self.is_improbable()
    }

    /// Whether it has stopped at once, from changing by over `min_steps` times its resolution.
    pub fn has_halted(&self, min_steps: f64) -> bool {
        let was_moving = self.resolution.is_some_and(|step| self.recent_change > min_steps * step);
        self.distinct >= MIN_DISTINCT && was_moving && self.is_improbable()
    }

    fn is_improbable(&self) -> bool {
        let (n, k) = (f64::from(self.distinct), f64::from(self.run));
        let p = k / (n + k);
        self.run > 0 && libm::pow(1.0 - p, n) * libm::pow(p, k) < FALSE_ALARM_PROBABILITY
    }
}
