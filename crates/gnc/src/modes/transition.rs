use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

/// The values of a signal that meet a condition, both ends included.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// May be −∞.
    pub low: f64,
    /// May be ∞.
    pub high: f64,
}

impl Band {
    /// A signal that is absent or not finite is in no band.
    #[inline]
    pub fn holds(&self, value: Option<f64>) -> bool {
        value.is_some_and(|value| value.is_finite() && (self.low..=self.high).contains(&value))
    }
}

/// Tells when a condition has held for a time without a break.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dwell {
    time: Time,
    since: Option<Time>,
}

impl Dwell {
    /// With a `time` of zero, one sample is enough.
    pub fn new(time: Time) -> Self {
        Self { time, since: None }
    }

    /// Takes whether the condition holds `now`, and says whether it has held for long enough.
    #[inline]
    pub fn elapsed(&mut self, now: Time, holds: bool) -> bool {
        self.since = holds.then(|| self.since.unwrap_or(now));
        self.since.is_some_and(|since| now - since >= self.time)
    }

    /// Starts the count again.
    pub fn reset(&mut self) {
        self.since = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_starts_the_dwell_again() {
        let (band, mut dwell) =
            (Band { low: 1.0, high: f64::INFINITY }, Dwell::new(Time::from_nanos(2)));
        let (good, bad) = (Some(1.0), Some(f64::INFINITY));
        let signal = [good, good, Some(0.9), good, good, None, good, good, bad, good, good, good];
        let first = (0..)
            .zip(signal)
            .position(|(now, value)| dwell.elapsed(Time::from_nanos(now), band.holds(value)));
        assert_eq!(first, Some(11));
    }
}
