use polhode_interfaces::messages::FieldEstimate;
use polhode_interfaces::{Body, Time, Vector};
use serde::{Deserialize, Serialize};

/// The field's rate of change in body axes: a backward difference through a first-order low-pass.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FieldRate {
    time_constant: f64,
    max_gap: Time,
    last: Option<FieldEstimate>,
}

impl FieldRate {
    /// A `time_constant` of 0 s leaves the difference as it is. None is taken across more than `max_gap`.
    pub fn new(time_constant: f64, max_gap: Time) -> Self {
        Self { time_constant, max_gap, last: None }
    }

    /// Takes a reading, unless it is not finite or no newer than the last. The rate starts at zero.
    #[inline]
    pub fn update(&mut self, sampled: Time, field: Vector<Body>) {
        if !field.is_finite() || self.last.is_some_and(|last| sampled <= last.sampled) {
            return;
        }
        let field_rate = self.estimate(sampled).map_or(Vector::ZERO, |last| {
            let change = field - last.field + self.time_constant * last.field_rate;
            change / (self.time_constant + (sampled - last.sampled).seconds())
        });
        self.last = Some(FieldEstimate { sampled, field, field_rate });
    }

    /// For when the readings begin to come from another sensor, whose bias would look like a rate.
    pub fn restart(&mut self) {
        self.last = None;
    }

    /// The last reading and its rate; `None` once that is more than `max_gap` old.
    #[inline]
    pub fn estimate(&self, now: Time) -> Option<FieldEstimate> {
        self.last.filter(|last| now - last.sampled <= self.max_gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rate_after(time_constant: f64, readings: impl IntoIterator<Item = (f64, f64)>) -> f64 {
        let mut filter = FieldRate::new(time_constant, Time::from_seconds(3.0));
        for (seconds, x) in readings {
            filter.update(Time::from_seconds(seconds), Vector::new(x, 0.0, 0.0));
        }
        filter.last.unwrap().field_rate.x
    }

    #[test]
    fn bad_repeated_and_late_readings_are_passed_over() {
        assert_eq!(rate_after(0.0, [(0.0, 5.0)]), 0.0);
        assert_eq!(
            rate_after(0.0, [(0.0, 5.0), (1.0, f64::NAN), (2.0, 9.0), (2.0, 7.0), (1.5, 0.0)]),
            2.0
        );
    }

    #[test]
    fn a_long_gap_starts_it_again() {
        assert_eq!(rate_after(0.0, [(0.0, 5.0), (1.0, 6.0), (4.5, 9.0)]), 0.0);
    }

    #[test]
    fn the_low_pass_has_its_time_constant() {
        let ramp = (0..=2000).map(|step| (f64::from(step) / 1e3, f64::from(step) / 1e3));
        assert!((rate_after(2.0, ramp) - (1.0 - libm::exp(-1.0))).abs() < 1e-4);
    }
}
