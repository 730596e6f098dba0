use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};

use super::MekfTuning;

/// The weight of each new residual in their running mean.
const TREND_WEIGHT: f64 = 0.05;

/// Tells from attitude measurements when the fault is the filter's own, so that neither its gate
/// nor its confidence can hold it on a wrong estimate.
///
/// Each method answers `Some` when the filter should restart, with how far the gyro's bias may
/// have moved, in rad/s.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DivergenceWatch {
    outliers: Option<OutlierRun>,
    /// The running mean of the standardised residuals that passed the gate.
    trend: Vector<Body>,
}

#[derive(Clone, Copy, Debug)]
struct OutlierRun {
    length: u32,
    since: Time,
    first_miss: Rotation<Inertial, Inertial>,
}

impl DivergenceWatch {
    /// A small jump in the bias keeps every residual inside the gate, but all on one side.
    pub fn passed(&mut self, residual: Vector<Body>, tuning: &MekfTuning) -> Option<f64> {
        self.outliers = None;
        self.trend += TREND_WEIGHT * (residual - self.trend);
        // Twice the gate, because a needless restart costs far more than a lost sample.
        let limit = 2.0 * tuning.gate * libm::sqrt(TREND_WEIGHT / (2.0 - TREND_WEIGHT));
        (self.trend.norm() > limit).then_some(tuning.bias_sigma)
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
