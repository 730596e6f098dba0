use super::Channels;

/// A run of repeats is put down to chance unless it is less likely than this, at any one sample.
const CHANCE: f64 = 1e-13;
/// Older samples tell nothing of how often the sensor repeats now.
const MAX_STREAK: u32 = 200;
/// A shorter streak shows no noise.
const MIN_STREAK: u32 = 30;

/// Tells a frozen reading from one that repeats because it is coarse, or the spacecraft still.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Repeats {
    /// How many times in a row the last reading has come again.
    pub run: u32,
    /// How many readings in a row differed, before that.
    streak: u32,
    /// The share of changes that turned back, which is most for noise and few for motion.
    reversals: f64,
    last: Option<Channels>,
    change: Channels,
}

impl Repeats {
    pub fn add(&mut self, reading: Channels) {
        let Some(last) = self.last.replace(reading) else { return };
        if reading == last {
            self.run = self.run.saturating_add(1);
            return;
        }
        self.streak = if self.run > 0 { 1 } else { (self.streak + 1).min(MAX_STREAK) };
        self.run = 0;
        let change = reading - last;
        let has_reversed = change.dot(&self.change) < 0.0;
        self.reversals += (f64::from(has_reversed) - self.reversals) / 16.0;
        self.change = change;
    }

    /// Whether noise kept the readings apart until the present run.
    pub fn was_noisy(&self) -> bool {
        self.streak >= MIN_STREAK && self.reversals > 0.4
    }

    /// Whatever the chance p of a repeat, n changes and then k repeats have a chance of at most
    /// (1 − p)ⁿ pᵏ at p = k / (n + k).
    pub fn is_implausible(&self) -> bool {
        let (n, k) = (f64::from(self.streak), f64::from(self.run));
        let p = k / (n + k);
        self.run > 0 && self.was_noisy() && libm::pow(1.0 - p, n) * libm::pow(p, k) < CHANCE
    }
}
