//! The multiplicative extended Kalman filter of E. J. Lefferts, F. L. Markley and M. D. Shuster,
//! "Kalman Filtering for Spacecraft Attitude Estimation", doi:10.2514/3.56190.

mod alignment;
mod divergence;
mod history;
mod initialiser;
mod lockout;
mod plausibility;
mod single_direction;
mod state;

use core::ops::DerefMut;

use nalgebra::Matrix3;
use polhode_interfaces::messages::{AttitudeEstimate, EstimatorStatus, GyroSample};
use polhode_interfaces::{Body, Inertial, List, PerDevice, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

pub use alignment::TrackerAlignment;
use divergence::DivergenceWatch;
use history::{Change, History};
pub use history::{HISTORY_LENGTH, HistoryEntry};
use initialiser::Initialiser;
use lockout::LockoutWatch;
use single_direction::SingleDirectionStart;
use state::{FilterState, isotropic};

use super::{AttitudeFix, VectorObservation};

/// No spacecraft turns this fast, in rad/s. A larger reading is corrupt.
const MAX_RATE: f64 = 100.0;
/// For this long after a measured attitude, directions cannot overrule it.
const ATTITUDE_PRIORITY: Time = Time::from_nanos(10_000_000_000);

/// What the filter assumes of its gyro, and how it treats surprises.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MekfTuning {
    /// σv, in rad/√s.
    pub angle_random_walk: f64,
    /// σu, in rad/s/√s.
    pub rate_random_walk: f64,
    /// Standard deviation of the bias at the start, in rad/s.
    pub bias_sigma: f64,
    /// Standard deviation of the gyro's scale and alignment errors, which are not estimated.
    pub scale_sigma: f64,
    /// The filter coasts when the last gyro sample is older than this.
    pub gyro_timeout: Time,
    /// The random walk that the body's rate is taken to follow while coasting, in rad/s/√s.
    pub coasting_walk: f64,
    /// A measurement further than this many standard deviations from the estimate is an outlier.
    pub gate: f64,
    /// After this many outliers in a row, the next one restarts the filter.
    pub max_outliers: u32,
}

impl MekfTuning {
    /// Widens `rate_random_walk` K to cover a gyro's bias instability B, in rad/s, for which the
    /// filter has no state.
    ///
    /// The Allan variance of B is a floor F = (2 ln 2 / π) B². White noise is above it up to
    /// τ = σv² / F. A walk of K² = 3 F / τ is above it from there on.
    #[must_use]
    pub fn with_bias_instability(self, instability: f64) -> Self {
        let floor =
            2.0 * core::f64::consts::LN_2 / core::f64::consts::PI * instability * instability;
        if floor <= 0.0 {
            return self;
        }
        // With no white noise τ would be zero.
        let time = (self.angle_random_walk * self.angle_random_walk / floor).max(1.0);
        let walk = self.rate_random_walk * self.rate_random_walk + 3.0 * floor / time;
        Self { rate_random_walk: libm::sqrt(walk), ..self }
    }
}

/// What a sensor says of the attitude.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Measurement {
    /// All three axes, as from a star tracker.
    Attitude {
        /// As measured.
        attitude: Rotation<Body, Inertial>,
        /// Of its error about the body axes, in rad².
        covariance: Matrix3<f64>,
    },
    /// One direction, as from a Sun sensor. It takes two to start an attitude.
    Direction {
        /// As measured, of any length.
        measured: Vector<Body>,
        /// As a model gives it, of any length.
        reference: Vector<Inertial>,
        /// Standard deviation of the angle between the two, about each axis, in rad.
        sigma: f64,
    },
}

impl Measurement {
    fn is_valid(&self) -> bool {
        match *self {
            Self::Attitude { attitude, covariance } => {
                attitude.is_valid() && covariance.sum().is_finite()
            }
            Self::Direction { measured, reference, sigma } => {
                measured.unit().is_some() && reference.unit().is_some() && sigma.is_normal()
            }
        }
    }
}

/// What became of a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleOutcome {
    /// It was used.
    Used,
    /// It showed that the filter had diverged, and the filter started again from it.
    Restarted,
    /// It was not finite, was impossible, or was stamped in the future.
    Invalid,
    /// It was no newer than that sensor's last.
    Repeated,
    /// It was older than the filter's history.
    TooLate,
    /// It lay outside the gate, or was a direction that could not yet start an attitude.
    Outlier,
}

/// Estimates attitude and gyro bias. Each sample is used once, at the time it was taken, however
/// late it comes.
pub type Mekf = MekfWith<List<HistoryEntry, HISTORY_LENGTH>>;

/// An [`Mekf`] whose history, which is most of its size, is held by `H`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MekfWith<H> {
    tuning: MekfTuning,
    history: History<H>,
    has_attitude: bool,
    /// When the newest valid sample of the gyro, and of each other sensor, was taken.
    newest_gyro: Time,
    newest: PerDevice<Time>,
    /// When the last attitude that was used was taken.
    last_attitude: Time,
    /// What each sensor last gave, if it gives attitudes.
    previous: PerDevice<Option<Rotation<Body, Inertial>>>,
    is_new_gyro: bool,
    watch: DivergenceWatch,
    lockout: LockoutWatch,
    /// When the filter last started again.
    last_restart: Option<Time>,
    single_direction: Option<SingleDirectionStart>,
    initialiser: Initialiser,
    counts: EstimatorStatus,
}

impl Mekf {
    /// A filter for a gyro and up to eight other `sensors`. It starts at time zero from `prior`, an
    /// attitude and its standard deviation in rad, or else from the first measured attitude, or
    /// the first directions that fix one.
    pub fn new(
        tuning: MekfTuning,
        sensors: usize,
        prior: Option<(Rotation<Body, Inertial>, f64)>,
    ) -> Self {
        let history = List::from_fn(HISTORY_LENGTH, |_| HistoryEntry::default());
        Self::with_history(tuning, sensors, prior, history)
    }
}

impl<H: DerefMut<Target = [HistoryEntry]>> MekfWith<H> {
    /// As [`Mekf::new`], with a history of any length, which need not pass over a small stack. A
    /// sample that is older than all that it holds is too late.
    pub fn with_history(
        tuning: MekfTuning,
        sensors: usize,
        prior: Option<(Rotation<Body, Inertial>, f64)>,
        history: H,
    ) -> Self {
        let (attitude, sigma) = prior.unwrap_or_default();
        let start = FilterState::new(attitude, sigma, tuning.bias_sigma);
        Self {
            tuning,
            history: History::new(start, tuning, history),
            has_attitude: prior.is_some(),
            newest_gyro: Time::MIN,
            newest: PerDevice::from_fn(sensors, |_| Time::MIN),
            last_attitude: Time::MIN,
            previous: PerDevice::from_fn(sensors, |_| None),
            is_new_gyro: false,
            watch: DivergenceWatch::default(),
            lockout: LockoutWatch::new(sensors),
            last_restart: None,
            single_direction: None,
            initialiser: Initialiser::new(sensors),
            counts: EstimatorStatus::default(),
        }
    }

    /// Takes a gyro sample that arrived at `now`.
    pub fn add_gyro(&mut self, sample: &GyroSample, now: Time) -> SampleOutcome {
        let valid = sample.rate.norm() < MAX_RATE && sample.sampled <= now;
        if let Some(refusal) = self.refusal(valid, sample.sampled, self.newest_gyro) {
            return self.count(refusal);
        }
        self.newest_gyro = sample.sampled;
        let is_new = core::mem::take(&mut self.is_new_gyro);
        let change = if is_new { Change::NewGyro(sample.rate) } else { Change::Gyro(sample.rate) };
        self.history.insert(sample.sampled, change);
        SampleOutcome::Used
    }

    /// The estimate of the gyro's bias, in rad/s.
    pub fn bias(&self) -> Vector<Body> {
        self.history.bias().mean
    }

    /// Before the first sample: starts from a bias that was estimated earlier. Its uncertainty stays
    /// `bias_sigma`, since the gyro may have been off in between.
    pub fn start_from_bias(&mut self, mean: Vector<Body>) {
        self.history.start_from(state::Bias { mean, ..*self.history.bias() });
    }

    /// Says that samples will now come from another gyro, whose bias must be learnt anew.
    pub fn change_gyro(&mut self) {
        self.is_new_gyro = self.newest_gyro > Time::MIN;
    }

    /// Says that samples were not passed on for a while. It keeps the gyro's bias, and finds the
    /// attitude anew. Before the first sample this does nothing.
    pub fn resume(&mut self) {
        if self.newest.iter().copied().fold(self.newest_gyro, Time::max) > Time::MIN {
            self.history.resume();
            self.previous.fill(None);
            (self.has_attitude, self.last_restart, self.single_direction) = (false, None, None);
            self.forget_residuals();
        }
    }

    /// Takes what `sensor`, counted from 0, measured at `sampled`, and which arrived at `now`.
    pub fn add_measurement(
        &mut self,
        sensor: usize,
        measurement: Measurement,
        sampled: Time,
        now: Time,
    ) -> SampleOutcome {
        let Some(&newest) = self.newest.get(sensor) else {
            return self.count(SampleOutcome::Invalid);
        };
        let valid = measurement.is_valid() && sampled <= now;
        if let Some(refusal) = self.refusal(valid, sampled, newest) {
            return self.count(refusal);
        }
        if let Some(newest) = self.newest.get_mut(sensor) {
            *newest = sampled;
        }
        self.history.settle(self.newest.iter().copied().fold(self.newest_gyro, Time::min));
        let outcome = self.gate_and_fuse(sensor, measurement, sampled);
        if outcome != SampleOutcome::Outlier {
            self.single_direction = self.single_direction.filter(|start| start.sensor == sensor);
        }
        self.count(outcome)
    }

    /// The estimate at `now`, which is `None` until there is an attitude, and the filter's status.
    pub fn estimate(&self, now: Time) -> (Option<AttitudeEstimate>, EstimatorStatus) {
        let sigma =
            |covariance: &Matrix3<f64>| Vector::from_raw(covariance.diagonal()).map(libm::sqrt);
        let state = self.history.state_at(now);
        // While every sensor is refused, the fault may be the filter's own.
        let miss = self.lockout.least_miss(now, &self.tuning).unwrap_or(0.0);
        let covariance = state.attitude_covariance
            + isotropic(miss * miss)
            + self.single_direction.map(|start| start.extra_covariance(&state)).unwrap_or_default();
        let estimate = AttitudeEstimate {
            attitude: state.attitude,
            rate: state.rate(),
            attitude_sigma: Some(sigma(&covariance)),
        };
        let status = EstimatorStatus {
            gyro_bias: state.bias().mean,
            gyro_bias_sigma: sigma(&state.bias().covariance),
            coasting: state.is_coasting(),
            ..self.counts
        };
        (self.has_attitude.then_some(estimate), status)
    }

    fn refusal(&self, valid: bool, sampled: Time, newest: Time) -> Option<SampleOutcome> {
        if !valid {
            Some(SampleOutcome::Invalid)
        } else if sampled <= newest {
            Some(SampleOutcome::Repeated)
        } else {
            (!self.history.reaches(sampled)).then_some(SampleOutcome::TooLate)
        }
    }

    fn gate_and_fuse(
        &mut self,
        sensor: usize,
        measurement: Measurement,
        sampled: Time,
    ) -> SampleOutcome {
        self.history.prepare(sampled);
        let state = self.history.state_at(sampled);
        let gate = self.tuning.gate * self.tuning.gate;
        let innovation = state
            .innovation(&measurement)
            .filter(|innovation| self.has_attitude && innovation.distance_squared() <= gate);

        let restart = match measurement {
            Measurement::Attitude { attitude, covariance } => {
                let miss = attitude * state.attitude.inverse();
                self.lockout.record(sensor, sampled, miss.angle(), innovation.is_some());
                let previous = self.previous.get_mut(sensor).and_then(|it| it.replace(attitude));
                // A sensor that repeats itself while the gyro turns is frozen, and the gyro is not
                // to blame. An only one is believed all the same, since nothing else ends a lock-out.
                let may_be_frozen = previous == Some(attitude) && self.previous.len() > 1;
                let is_credible = |drift: &f64| !may_be_frozen || *drift <= self.tuning.bias_sigma;
                let drift = match &innovation {
                    _ if !self.has_attitude => Some(0.0),
                    Some(innovation) => self.watch.passed(innovation.standardised(), &self.tuning),
                    None => self.watch.missed(miss, sampled, &self.tuning).filter(is_credible),
                };
                if innovation.is_some() || drift.is_some() {
                    self.last_attitude = self.last_attitude.max(sampled);
                }
                let drift = drift.map(|drift| isotropic(drift * drift));
                drift.map(|drift| Change::Restart { attitude, covariance, drift })
            }
            Measurement::Direction { measured, reference, sigma } => {
                if self.has_attitude {
                    let (direction, passed) = ((measured, reference, sigma), innovation.is_some());
                    self.lockout.record_direction(sensor, direction, passed, &state, &self.tuning);
                }
                let (measured, reference) =
                    (measured / measured.norm(), reference / reference.norm());
                let observation = VectorObservation { measured, reference, sigma };
                self.initialiser.record(sensor, observation, &state);
                if let Some(start) =
                    self.single_direction.as_mut().filter(|start| start.sensor == sensor)
                {
                    start.reference = reference;
                }
                self.restart_from_directions(sensor, &observation, &state)
            }
        };
        if let Some(restart) = restart {
            self.history.insert(sampled, restart);
            self.forget_residuals();
            let had_attitude = core::mem::replace(&mut self.has_attitude, true);
            self.last_restart = had_attitude.then_some(sampled);
            return if had_attitude { SampleOutcome::Restarted } else { SampleOutcome::Used };
        }
        if innovation.is_none() {
            return SampleOutcome::Outlier;
        }
        self.history.insert(sampled, Change::Fuse(measurement));
        SampleOutcome::Used
    }

    /// A sensor's misses are the filter's own fault if the directions agree among themselves, or if
    /// no sensor supports the estimate and this one shows no fault.
    fn restart_from_directions(
        &mut self,
        sensor: usize,
        observation: &VectorObservation,
        state: &FilterState,
    ) -> Option<Change> {
        let (tuning, now) = (&self.tuning, state.time);
        let is_refused = self.lockout.is_refused(sensor, tuning);
        let contradicts = is_refused || self.lockout.is_one_sided(sensor);
        if self.has_attitude && !(contradicts && now - self.last_attitude > ATTITUDE_PRIORITY) {
            return None;
        }
        let is_plausible = self.lockout.is_plausible(sensor);
        // A sensor's own bias also keeps it on one side, but sets it against the others too.
        let is_credible = |fix: &AttitudeFix| is_refused || !self.has_attitude || fix.misfit <= 1.0;
        let fix = self.initialiser.fix(state, tuning).filter(is_credible);
        if let Some(AttitudeFix { attitude, covariance, .. }) = fix {
            // To be lost again so soon, the filter must be drifting.
            let miss = (state.attitude * observation.measured).angle_to(observation.reference);
            let last = self.last_restart.filter(|&last| last < now && is_plausible);
            let drift = last.map_or(0.0, |last| miss / (now - last).seconds());
            let drift = if self.has_attitude { drift.max(tuning.bias_sigma) } else { 0.0 };
            self.single_direction = None;
            return Some(Change::Restart { attitude, covariance, drift: isotropic(drift * drift) });
        }
        let is_locked_out = self.has_attitude && self.lockout.least_miss(now, tuning).is_some();
        let must_wait = self.single_direction.is_none() && self.lockout.is_settling(sensor);
        (is_locked_out && is_plausible && !must_wait).then(|| {
            // Residuals that passed the gate on one side have already spoilt the bias.
            let bias_sigma = if is_refused { 0.0 } else { tuning.bias_sigma };
            let (start, restart) = SingleDirectionStart::new(
                sensor,
                observation,
                state,
                self.single_direction,
                bias_sigma,
            );
            self.single_direction = Some(start);
            restart
        })
    }

    fn forget_residuals(&mut self) {
        self.watch = DivergenceWatch::default();
        self.lockout.forget();
        self.initialiser.forget();
    }

    fn count(&mut self, outcome: SampleOutcome) -> SampleOutcome {
        let count = match outcome {
            SampleOutcome::Used => &mut self.counts.fused,
            SampleOutcome::Restarted => &mut self.counts.restarts,
            SampleOutcome::Invalid => &mut self.counts.invalid,
            SampleOutcome::Repeated => &mut self.counts.repeated,
            SampleOutcome::TooLate => &mut self.counts.too_late,
            SampleOutcome::Outlier => &mut self.counts.outliers,
        };
        *count = count.saturating_add(1);
        outcome
    }
}
