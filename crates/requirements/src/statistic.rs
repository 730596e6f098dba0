//! What is kept of a signal's samples, to give a metric at any time.

use polhode_interfaces::Time;

use crate::histogram::Histogram;
use crate::table::Metric;
use crate::windows::Windows;

pub const NO_WINDOW: &str = "no whole window";

/// Enough for every metric that needs no distribution.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub first_time: Time,
    pub first: f64,
    pub last: f64,
    pub lowest: f64,
    pub highest: f64,
    sum: f64,
    squares: f64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, time: Time, value: f64) {
        if self.count == 0 {
            (self.first_time, self.first, self.lowest, self.highest) = (time, value, value, value);
        }
        self.count += 1;
        (self.last, self.lowest, self.highest) =
            (value, self.lowest.min(value), self.highest.max(value));
        self.sum += value;
        self.squares += value * value;
    }

    pub fn peak(&self) -> f64 {
        self.highest.max(-self.lowest)
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn rms(&self) -> f64 {
        (self.squares / self.count as f64).sqrt()
    }

    /// `None` if the signal started on the target.
    pub fn overshoot(&self, target: f64) -> Option<f64> {
        let step = target - self.first;
        let furthest = if step > 0.0 { self.highest } else { self.lowest };
        (step != 0.0).then(|| ((furthest - target) / step).max(0.0))
    }
}

/// Follows a signal into a band around its target.
#[derive(Clone, Copy)]
pub struct Settling {
    target: f64,
    pub band: f64,
    /// Whether `band` is still a share of the step, which the first sample will give.
    relative: bool,
    /// The first of the samples that have all been in the band.
    pub since: Option<Time>,
}

impl Settling {
    pub fn new(target: f64, band: f64, relative: bool) -> Self {
        Self { target, band, relative, since: None }
    }

    #[inline]
    pub fn add(&mut self, time: Time, value: f64) {
        let distance = (value - self.target).abs();
        if std::mem::take(&mut self.relative) {
            self.band *= distance;
        }
        self.since = self.since.or(Some(time)).filter(|_| distance <= self.band);
    }
}

/// What a metric needs beside the [`Tally`].
#[derive(Clone)]
pub enum MetricState {
    None,
    Settling(Settling),
    Magnitudes(Histogram),
    Windows(Windows),
}

impl MetricState {
    /// The value of `metric`, or why there is none. Times count from `start`.
    pub fn value(
        &self,
        metric: Metric,
        tally: &Tally,
        target: f64,
        start: Time,
    ) -> Result<f64, &'static str> {
        match (self, metric) {
            (_, Metric::Count) => Ok(tally.count as f64),
            (_, Metric::Time) if tally.count == 0 => Err("never"),
            _ if tally.count == 0 => Err("no sample"),
            (Self::Settling(settling), _) => {
                settling.since.map(|since| (since - start).seconds()).ok_or("not settled")
            }
            (Self::Magnitudes(errors) | Self::Windows(Windows { errors, .. }), _) => {
                errors.quantile().ok_or(NO_WINDOW)
            }
            (_, Metric::Time) => Ok((tally.first_time - start).seconds()),
            (_, Metric::Overshoot) => tally.overshoot(target).ok_or("no step"),
            (_, Metric::Maximum) => Ok(tally.highest),
            (_, Metric::Minimum) => Ok(tally.lowest),
            (_, Metric::Mean) => Ok(tally.mean()),
            (_, Metric::Rms) => Ok(tally.rms()),
            (_, Metric::Final) => Ok(tally.last),
            (_, Metric::Change) => Ok(tally.last - tally.first),
            _ => Ok(tally.peak()),
        }
    }
}

/// Measures one metric of a signal from t = 0, against a target of zero and with no limit.
#[derive(Clone)]
pub struct Gauge {
    metric: Metric,
    tally: Tally,
    state: MetricState,
}

impl Gauge {
    /// For a metric that needs no distribution. A settling time needs a `band`, in SI.
    pub fn new(metric: Metric, band: Option<f64>) -> Self {
        let settling = band.map(|band| Settling::new(0.0, band, false));
        let state = settling.map_or(MetricState::None, MetricState::Settling);
        Self { metric, tally: Tally::default(), state }
    }

    /// Takes the next sample.
    pub fn add(&mut self, time: Time, value: f64) {
        self.tally.add(time, value);
        if let MetricState::Settling(settling) = &mut self.state {
            settling.add(time, value);
        }
    }

    /// After the first sample: the value, or why there is none.
    pub fn value(&self) -> Option<Result<f64, &'static str>> {
        (self.tally.count > 0).then(|| self.state.value(self.metric, &self.tally, 0.0, Time::ZERO))
    }
}
