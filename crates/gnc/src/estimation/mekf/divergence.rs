use polhode_interfaces::{Body, Frame, Inertial, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::MekfTuning;

/// λ: the gain of the running mean.
pub(super) const TREND_GAIN: f64 = 0.05;

/// The running mean of standardised residuals, m ← m + λ (r − m). On each axis of a sound filter its
/// variance is λ / (2 − λ).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "F: Frame")]
pub(super) struct Trend<F: Frame>(Vector<F>);

impl<F: Frame> Trend<F> {
    /// Takes a residual, and tells whether they stay on one side.
    pub fn add(&mut self, residual: Vector<F>, tuning: &MekfTuning) -> bool {
        self.0 += TREND_GAIN * (residual - self.0);
        // Twice the gate, because a needless restart costs far more than a lost sample.
        self.0.norm() > 2.0 * tuning.gate * libm::sqrt(TREND_GAIN / (2.0 - TREND_GAIN))
    }
}

/// Tells from attitude measurements when the fault is the filter's own, so that neither its gate
/// nor its confidence can hold it on a wrong estimate.
///
/// Each method answers `Some` when the filter should restart, with how far the gyro's bias may
/// have moved, in rad/s.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct DivergenceWatch {
    outliers: Option<OutlierRun>,
    /// Of the residuals that passed the gate.
    trend: Trend<Body>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct OutlierRun {
    length: u32,
    since: Time,
    first_miss: Rotation<Inertial, Inertial>,
}

impl DivergenceWatch {
    /// A small jump in the bias keeps every residual inside the gate, but all on one side.
    pub fn passed(&mut self, residual: Vector<Body>, tuning: &MekfTuning) -> Option<f64> {
        self.outliers = None;
        self.trend.add(residual, tuning).then_some(tuning.bias_sigma)
    }

    /// `miss` is the measurement against the estimate. Only a wrong bias makes it change.
    pub fn missed(
        &mut self,
        miss: Rotation<Inertial, Inertial>,
        sampled: Time,
        tuning: &MekfTuning,
    ) -> Option<f64> {
        let first = OutlierRun { length: 0, since: sampled, first_miss: miss };
        let run = self.outliers.get_or_insert(first);
        run.length = run.length.saturating_add(1);
        (run.length > tuning.max_outliers && sampled > run.since)
            .then(|| (miss * run.first_miss.inverse()).angle() / (sampled - run.since).seconds())
    }
}
