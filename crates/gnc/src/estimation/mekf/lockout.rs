use polhode_interfaces::{Body, Inertial, PerDevice, Time, Vector};
use serde::{Deserialize, Serialize};

use super::MekfTuning;
use super::divergence::Trend;
use super::plausibility::Plausibility;
use super::state::FilterState;

/// A sensor that has given nothing for this long is left out.
const SILENCE: Time = Time::from_nanos(10_000_000_000);
/// A miss has settled if it moves by less than the gate in this time.
const SETTLING: Time = Time::from_nanos(10_000_000_000);
/// After so many such times it is not going to.
const MAX_WAITS: u32 = 6;

/// Follows which sensors pass the gate, to tell when none supports the estimate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct LockoutWatch(PerDevice<SensorRecord>);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct SensorRecord {
    sampled: Option<Time>,
    /// How many of its samples in a row the gate has refused.
    misses: u32,
    /// The angle by which the last one missed, in rad.
    miss: f64,
    /// Of its directions' residuals, in inertial axes, where an error of the attitude stands still.
    trend: Trend<Inertial>,
    is_one_sided: bool,
    plausibility: Plausibility,
    /// While its directions are refused.
    wait: Option<Wait>,
}

/// A wait for a gyro's glitch to end, so that it is not taken for a new bias.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Wait {
    since: Time,
    /// The residual then.
    residual: Vector<Inertial>,
    /// How many more may follow.
    left: u32,
}

impl SensorRecord {
    /// Whether it keeps missing the gate, or passing it on one side.
    fn contradicts(&self, tuning: &MekfTuning) -> bool {
        self.misses > tuning.max_outliers || self.is_one_sided
    }
}

impl LockoutWatch {
    pub fn new(sensors: usize) -> Self {
        Self(PerDevice::from_fn(sensors, |_| SensorRecord::default()))
    }

    /// For when the state's attitude has been replaced.
    pub fn forget(&mut self) {
        for record in self.0.iter_mut() {
            record.plausibility.forget();
            *record = SensorRecord { plausibility: record.plausibility, ..SensorRecord::default() };
        }
    }

    /// Records a sample of `sensor` that was `miss` from the estimate, in rad.
    pub fn record(&mut self, sensor: usize, sampled: Time, miss: f64, has_passed: bool) {
        let Some(record) = self.0.get_mut(sensor) else { return };
        record.misses = if has_passed { 0 } else { record.misses.saturating_add(1) };
        (record.sampled, record.miss) = (Some(sampled), miss);
    }

    /// As [`Self::record`], for a direction with its model and its sigma.
    pub fn record_direction(
        &mut self,
        sensor: usize,
        direction: (Vector<Body>, Vector<Inertial>, f64),
        has_passed: bool,
        state: &FilterState,
        tuning: &MekfTuning,
    ) {
        let (measured, reference, sigma) = direction;
        let (measured, reference) = (measured / measured.norm(), reference / reference.norm());
        let seen = state.attitude * measured;
        self.record(sensor, state.time, seen.angle_to(reference), has_passed);
        let Some(record) = self.0.get_mut(sensor) else { return };
        if has_passed {
            let deviation = libm::sqrt(sigma * sigma + state.variance_across(measured));
            record.is_one_sided = record.trend.add((seen - reference) / deviation, tuning);
        }
        let start = |left| Wait { since: state.time, residual: seen - reference, left };
        record.wait = (!has_passed).then(|| match record.wait {
            None => start(MAX_WAITS),
            Some(wait) if state.time - wait.since < SETTLING => wait,
            Some(wait) if (seen - reference - wait.residual).norm() < tuning.gate * sigma => {
                start(0)
            }
            Some(wait) => start(wait.left.saturating_sub(1)),
        });
        record.plausibility.add(direction, has_passed && !record.is_one_sided, state, tuning);
    }

    /// Whether `sensor` keeps missing the gate.
    pub fn is_refused(&self, sensor: usize, tuning: &MekfTuning) -> bool {
        self.0.get(sensor).is_some_and(|record| record.misses > tuning.max_outliers)
    }

    /// Whether its directions keep passing the gate on one side.
    pub fn is_one_sided(&self, sensor: usize) -> bool {
        self.0.get(sensor).is_some_and(|record| record.is_one_sided)
    }

    /// Whether its miss may still be growing, as in a glitch of the gyro.
    pub fn is_settling(&self, sensor: usize) -> bool {
        self.0.get(sensor).and_then(|record| record.wait).is_some_and(|wait| wait.left > 0)
    }

    /// Whether the directions of `sensor` show no fault of its own.
    pub fn is_plausible(&self, sensor: usize) -> bool {
        self.0.get(sensor).is_some_and(|record| record.plausibility.is_plausible())
    }

    /// The least of the sensors' misses in rad, if all that are not silent contradict the estimate.
    pub fn least_miss(&self, now: Time, tuning: &MekfTuning) -> Option<f64> {
        let is_active =
            |record: &&SensorRecord| record.sampled.is_some_and(|time| now - time <= SILENCE);
        let active = self.0.iter().filter(is_active);
        let least = active.clone().map(|record| record.miss).reduce(f64::min);
        least.filter(|_| active.clone().all(|record| record.contradicts(tuning)))
    }
}
