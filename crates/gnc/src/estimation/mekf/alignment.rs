//! How each star tracker is turned against the first, which defines the body's axes.
//!
//! Tracker j reads q ⊗ δq(aⱼ + vⱼ), with the misalignment aⱼ and the noise vⱼ. Two readings of one
//! moment differ by what does not depend on the attitude q,
//!
//! ```text
//! log(qᵢ⁻¹ qⱼ) = aⱼ − aᵢ + vⱼ − vᵢ
//! ```
//!
//! so each aⱼ has a Kalman filter of its own, beside that of the attitude. It learns from the
//! *reference*: the first tracker whose samples are being used.

use core::ops::DerefMut;

use nalgebra::Matrix3;
use polhode_interfaces::messages::StarTrackerSample;
use polhode_interfaces::{Body, PerDevice, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::divergence::TREND_GAIN;
use super::history::Change;
use super::state::isotropic;
use super::{HistoryEntry, Measurement, MekfTuning, MekfWith, SampleOutcome};

/// Samples further apart than this make no pair, and a reference that is silent for longer is replaced.
const MAX_GAP: Time = Time::from_nanos(15_000_000_000);
/// An estimate is not news until it rests on this many pairs.
const MIN_PAIRS: u32 = 20;
/// Aligned trackers seem this many standard deviations apart with a chance of 1e-7.
const PLAINLY_APART: f64 = 6.0;

/// Estimates the misalignments between up to eight star trackers, for [`MekfWith::add_tracker`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TrackerAlignment {
    /// Of each axis of the difference between two trackers' misalignments, before any sample.
    prior_variance: f64,
    /// What that gains in a second.
    walk_variance: f64,
    trackers: PerDevice<Tracker>,
    reference: Option<Reading>,
    /// Whether samples are still used as they come.
    is_waiting: bool,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Tracker {
    mean: Vector<Body>,
    covariance: Matrix3<f64>,
    /// The time of that covariance.
    time: Option<Time>,
    /// Whether the reference's last sample is still to be paired with one of its own.
    is_due: bool,
    /// The running mean of what the estimate leaves unexplained.
    trend: Vector<Body>,
    pairs: u32,
    /// The variances that the mean's error gives the attitude. They do not average out.
    doubt: Vector<Body>,
    /// The mean and the sigma that were last news.
    reported: Option<(Vector<Body>, f64)>,
}

/// A sample less its tracker's estimated misalignment, and the body's rate when it was taken.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Reading {
    tracker: usize,
    sample: StarTrackerSample,
    noise: Matrix3<f64>,
    rate: Vector<Body>,
}

impl TrackerAlignment {
    /// Each axis of each tracker's misalignment has the standard deviation `sigma` in rad, and
    /// wanders with the density `walk` in rad/√s.
    pub fn new(trackers: usize, sigma: f64, walk: f64) -> Self {
        let prior_variance = 2.0 * sigma * sigma;
        let tracker = |index| Tracker {
            covariance: isotropic(if index == 0 { 0.0 } else { prior_variance }),
            ..Tracker::default()
        };
        Self {
            prior_variance,
            walk_variance: 2.0 * walk * walk,
            trackers: PerDevice::from_fn(trackers, tracker),
            reference: None,
            is_waiting: false,
        }
    }

    /// Takes the trackers as aligned until their samples show that they are not.
    #[must_use]
    pub fn waiting(self) -> Self {
        Self { is_waiting: true, ..self }
    }

    /// What is taken off each tracker, as a rotation vector in rad. That of the first is zero.
    pub fn misalignments(&self) -> PerDevice<Vector<Body>> {
        self.trackers
            .iter()
            .map(|it| if self.is_waiting { Vector::ZERO } else { it.mean })
            .collect()
    }

    /// The filter's standard deviations of the attitude, with what is not known of the
    /// misalignments of the trackers in use.
    pub fn widened(&self, sigma: Vector<Body>) -> Vector<Body> {
        let Some(last) = self.reference.filter(|_| !self.is_waiting) else { return sigma };
        let is_in_use =
            |it: &&Tracker| it.time.is_some_and(|time| last.sample.sampled - time <= MAX_GAP);
        let doubt = self.trackers.iter().filter(is_in_use).map(|it| it.doubt).sum();
        sigma.zip(doubt, |sigma, doubt| libm::sqrt(sigma * sigma + doubt))
    }

    /// Before the first sample: starts from earlier estimates. Their uncertainty stays `sigma`.
    pub fn start_from(&mut self, misalignments: &[Vector<Body>]) {
        for (tracker, &mean) in self.trackers.iter_mut().zip(misalignments).skip(1) {
            tracker.mean = mean;
            self.is_waiting &= mean == Vector::ZERO;
        }
    }

    /// The misalignment of `tracker` and its RMS standard deviation, if since this last gave them
    /// the one has moved by five of the other, or that has fallen to a third.
    pub fn news(&mut self, tracker: usize) -> Option<(Vector<Body>, f64)> {
        let tracker = self.trackers.get_mut(tracker).filter(|_| !self.is_waiting);
        let tracker = tracker.filter(|it| it.pairs >= MIN_PAIRS)?;
        let (mean, sigma) = (tracker.mean, libm::sqrt(tracker.covariance.trace() / 3.0));
        let is_news = tracker.reported.is_none_or(|(last, last_sigma)| {
            (mean - last).norm() > 5.0 * last_sigma || 3.0 * sigma < last_sigma
        });
        is_news.then(|| *tracker.reported.insert((mean, sigma)))
    }

    fn covariance(&self, tracker: usize) -> Matrix3<f64> {
        self.trackers.get(tracker).map(|it| it.covariance).unwrap_or_default()
    }

    fn corrected(&self, tracker: usize, sample: &StarTrackerSample) -> StarTrackerSample {
        let mean = self.trackers.get(tracker).map(|it| it.mean).unwrap_or_default();
        let attitude = sample.attitude * Rotation::<Body, Body>::from_rotation_vector(-mean);
        StarTrackerSample { attitude, ..*sample }
    }

    fn advance(&mut self, index: usize, time: Time) {
        let Some(tracker) = self.trackers.get_mut(index).filter(|_| index > 0) else { return };
        let elapsed = tracker.time.replace(time).map_or(0.0, |last| (time - last).seconds());
        tracker.widen(isotropic(self.walk_variance * elapsed), self.prior_variance);
    }

    /// Sets `own` against the reference's last sample, once for each of those.
    fn pair(&mut self, own: &Reading, rate_variance: f64, tuning: &MekfTuning) {
        let (Some(other), Some(tracker)) = (self.reference, self.trackers.get_mut(own.tracker))
        else {
            return;
        };
        let gap = (own.sample.sampled - other.sample.sampled).seconds();
        if !core::mem::take(&mut tracker.is_due) || gap.abs() > MAX_GAP.seconds() {
            return;
        }
        // The gyro joins the two moments, by the trapezoidal rule.
        let turn = (other.rate + own.rate) * (0.5 * gap);
        let error = 0.5 * (own.rate - other.rate).norm() * gap.abs()
            + tuning.scale_sigma * turn.norm()
            + tuning.angle_random_walk * libm::sqrt(gap.abs());
        let noise = own.noise + other.noise + isotropic(error * error + rate_variance * gap * gap);
        let expected = other.sample.attitude * Rotation::<Body, Body>::from_rotation_vector(turn);
        let residual = (expected.inverse() * own.sample.attitude).rotation_vector();
        tracker.correct(residual, noise, self.prior_variance, tuning.gate);
    }

    /// Whether the pairs so far show that `tracker` is misaligned.
    fn is_apart(&self, tracker: usize) -> bool {
        self.trackers.get(tracker).is_some_and(|it| {
            let inverse = it.covariance.try_inverse().unwrap_or_default();
            it.mean.dot(inverse * it.mean) > PLAINLY_APART * PLAINLY_APART
        })
    }

    /// Ends the wait. Gives the covariance of the error that it may have left in the attitude.
    fn wake(&mut self) -> Matrix3<f64> {
        self.is_waiting = false;
        isotropic(self.trackers.iter().map(|it| it.mean.dot(it.mean)).sum())
    }

    /// Notes how much of its error a tracker passes to the attitude: all if it `leads`, and else
    /// its weight against the reference.
    fn weigh(&mut self, own: &Reading, leads: bool) {
        let Some(tracker) = self.trackers.get_mut(own.tracker) else { return };
        let weight = self.reference.filter(|_| !leads).and_then(|other| {
            Some(other.noise * (other.noise + own.noise + tracker.covariance).try_inverse()?)
        });
        let weight = weight.unwrap_or_else(Matrix3::identity);
        tracker.doubt =
            Vector::from_raw((weight * tracker.covariance * weight.transpose()).diagonal());
    }

    /// Makes `reading` the reference's last. `shift` is the covariance of the turn from the axes of
    /// the reference before, against which the other trackers were aligned.
    fn follow(&mut self, reading: Reading, shift: Matrix3<f64>) {
        let before = self.reference.replace(reading).map_or(0, |it| it.tracker);
        for (index, tracker) in self.trackers.iter_mut().enumerate().skip(1) {
            tracker.is_due = true;
            if index != before && index != reading.tracker {
                tracker.widen(shift, self.prior_variance);
            }
        }
    }
}

impl Tracker {
    fn widen(&mut self, by: Matrix3<f64>, prior_variance: f64) {
        self.covariance += by;
        if self.covariance.trace() > 3.0 * prior_variance {
            self.covariance = isotropic(prior_variance);
        }
    }

    /// The Kalman update, for `residual` = the error of the mean + `noise`.
    fn correct(&mut self, residual: Vector<Body>, noise: Matrix3<f64>, prior: f64, gate: f64) {
        // No mounting is this far out: one of the two has a fault, which must not be learnt.
        let limit = gate * gate * (prior + noise.trace());
        let whole = self.mean + residual;
        let inverse = (self.covariance + noise).try_inverse();
        let Some(inverse) = inverse.filter(|_| whole.dot(whole) <= limit) else { return };
        let distance = libm::sqrt(residual.dot(inverse * residual));
        let unexplained = if distance > gate {
            residual * (gate / distance)
        } else {
            let gain = self.covariance * inverse;
            let rest = Matrix3::identity() - gain;
            self.covariance =
                rest * self.covariance * rest.transpose() + gain * noise * gain.transpose();
            self.mean += gain * residual;
            self.pairs = self.pairs.saturating_add(1);
            rest * residual
        };
        // Residuals on one side show that a tracker has shifted. This comes before the attitude
        // filter's own test, at twice the gate, would start that again.
        self.trend += TREND_GAIN * (unexplained - self.trend);
        let limit = 1.5 * 1.5 * gate * gate * TREND_GAIN / (2.0 - TREND_GAIN);
        if self.trend.dot(inverse * self.trend) > limit {
            (self.covariance, self.trend, self.pairs) = (isotropic(prior), Vector::ZERO, 0);
        }
    }
}

impl<H: DerefMut<Target = [HistoryEntry]>> MekfWith<H> {
    /// As [`Self::add_measurement`], for one of the trackers of `alignment`, which are the first of
    /// the filter's sensors. `noise` is the covariance of its error about the body axes, in rad².
    pub fn add_tracker(
        &mut self,
        alignment: &mut TrackerAlignment,
        tracker: usize,
        (sample, noise): (&StarTrackerSample, Matrix3<f64>),
        now: Time,
    ) -> SampleOutcome {
        let (sampled, newest) = (sample.sampled, self.newest.get(tracker).copied());
        let valid = sample.attitude.is_valid() && sampled <= now;
        if let Some(refusal) = self.refusal(valid, sampled, newest.unwrap_or(Time::MAX)) {
            return self.count(refusal);
        }
        self.history.prepare(sampled);
        let state = self.history.state_at(sampled);
        let read = |alignment: &TrackerAlignment| {
            let sample = alignment.corrected(tracker, sample);
            Reading { tracker, sample, noise, rate: state.rate() }
        };
        let reference = alignment.reference;
        let leads = reference
            .is_none_or(|it| tracker <= it.tracker || sampled - it.sample.sampled > MAX_GAP);
        alignment.advance(tracker, sampled);
        if !leads {
            alignment.pair(&read(alignment), state.rate_variance(), &self.tuning);
        }

        // The filter follows the reference's axes, from which this tracker's may differ by so much.
        let before = reference.map_or(0, |it| it.tracker);
        let shift = match leads {
            _ if before == tracker => Matrix3::zeros(),
            true => alignment.covariance(tracker) + alignment.covariance(before),
            false => alignment.covariance(tracker),
        };
        let reading = read(alignment);
        let as_it_came = Measurement::Attitude { attitude: sample.attitude, covariance: noise };
        let aligned =
            Measurement::Attitude { attitude: reading.sample.attitude, covariance: noise + shift };
        if alignment.is_waiting {
            let gate = self.tuning.gate * self.tuning.gate;
            let fits = |it| state.innovation(it).is_some_and(|it| it.distance_squared() <= gate);
            // Two trackers that have hardly seen stars together differ only when one takes over.
            let later = alignment.trackers.get(tracker.max(before)).filter(|_| tracker != before);
            let is_unpaired = self.has_attitude && later.is_some_and(|it| it.pairs < MIN_PAIRS);
            if alignment.is_apart(tracker) || (is_unpaired && !fits(&as_it_came) && fits(&aligned))
            {
                self.widen(sampled, alignment.wake());
            }
        }
        let measurement = if alignment.is_waiting { as_it_came } else { aligned };
        let outcome = self.add_measurement(tracker, measurement, sampled, now);
        alignment.weigh(&reading, leads);
        if leads && matches!(outcome, SampleOutcome::Used | SampleOutcome::Restarted) {
            alignment.follow(reading, shift);
            if !alignment.is_waiting {
                self.widen(sampled, shift);
            }
        }
        outcome
    }

    fn widen(&mut self, time: Time, by: Matrix3<f64>) {
        if by.trace() > 0.0 && self.history.reaches(time) {
            self.history.insert(time, Change::Widen(by));
        }
    }
}
