use polhode_interfaces::Time;
use polhode_interfaces::messages::DeviceState;
use serde::{Deserialize, Serialize};

use super::jumps::Jumps;
use super::repeats::Repeats;
use super::{Channels, Step};

/// What is normal for one sensor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SensorLimits {
    /// No smaller change of the reading counts, in its SI unit. It must cover the quantisation.
    pub tolerance: f64,
    /// The longest that it may give nothing while a sample is expected.
    pub max_silence: Time,
    /// How long it must behave before a diagnosis of it ends.
    pub recovery: Time,
}

/// Finds a sensor silent, frozen or jumping.
///
/// It is silent after `max_silence` with no new sample. It is frozen if its noise stops, or if over
/// a run of repeated readings the residuals r show that it should have changed:
///
/// ```text
/// |Σ r| > tolerance + Σ bound + |Σ unverified| + 5 noise
/// ```
///
/// Source: the sensor's parity relation, taken over the whole run and not over one step.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SensorWatch {
    limits: SensorLimits,
    /// Whether an offset spoils it for good, as it does a reference for attitude.
    is_absolute: bool,
    pub(super) repeats: Repeats,
    jumps: Jumps,
    /// The sum of the steps in the present run of repeats.
    run_sum: Step,
    sampled: Option<Time>,
    /// How long a new sample has been expected.
    waited: Time,
    /// Whether old samples have come again in that time.
    has_old_samples: bool,
    /// Silent or frozen, and the last time that it was.
    outage: Option<(DeviceState, Time)>,
    /// Whether the present run of repeats was found frozen.
    is_run_frozen: bool,
    now: Time,
}

impl SensorWatch {
    pub(super) fn new(limits: SensorLimits, is_absolute: bool) -> Self {
        Self {
            limits,
            is_absolute,
            repeats: Repeats::default(),
            jumps: Jumps::default(),
            run_sum: Step::default(),
            sampled: None,
            waited: Time::ZERO,
            has_old_samples: false,
            outage: None,
            is_run_frozen: false,
            now: Time::ZERO,
        }
    }

    /// The diagnosis.
    pub fn state(&self) -> DeviceState {
        match self.outage {
            Some((state, _)) => state,
            None if self.jumps.is_jumping() => DeviceState::Jumping,
            None if self.sampled.is_some() => DeviceState::Good,
            None => DeviceState::Unknown,
        }
    }

    /// Whether other devices may be judged by it: it has no fault, nor the first sign of one.
    pub fn is_trusted(&self) -> bool {
        self.state() == DeviceState::Good && self.jumps.has_no_outlier()
    }

    /// Six standard deviations of the difference of two readings, on one of `count` channels, or the
    /// tolerance if that is more. It is infinite until the noise is known.
    pub(super) fn uncertainty(&self, count: usize) -> f64 {
        // A sensor that only ever repeated has shown no noise.
        let noise = self.jumps.noise_bound().or((self.repeats.run > 0).then(|| self.jumps.noise()));
        let deviation = noise.map_or(f64::INFINITY, |noise| noise / libm::sqrt(3.0 * count as f64));
        self.limits.tolerance.max(6.0 * deviation)
    }

    /// A pause up to `now` counts neither as silence nor as good behaviour.
    pub(super) fn resume(&mut self, now: Time) {
        (self.now, self.waited, self.has_old_samples) = (now, Time::ZERO, false);
        self.outage = self.outage.map(|(state, _)| (state, now));
        self.run_sum = Step::default();
        self.jumps.resume();
        // One that was found frozen stays so until its reading changes.
        if !self.is_run_frozen {
            self.repeats.resume();
        }
    }

    /// Moves on to `now`, and tells whether `sample` is new and finite. If so, judge it next.
    pub(super) fn receive(
        &mut self,
        now: Time,
        is_expected: bool,
        sample: Option<(Time, Channels)>,
    ) -> bool {
        self.waited = if is_expected { self.waited + (now - self.now) } else { Time::ZERO };
        self.now = now;
        let is_sound = |(sampled, reading): &(Time, Channels)| {
            (Time::ZERO..=now).contains(sampled) && reading.norm_squared().is_finite()
        };
        if let Some((sampled, reading)) = sample.filter(is_sound) {
            if self.sampled.is_none_or(|last| sampled > last) {
                (self.sampled, self.waited, self.has_old_samples) =
                    (Some(sampled), Time::ZERO, false);
                self.repeats.add(reading);
                return true;
            }
            self.has_old_samples = true;
        }
        if self.waited > self.limits.max_silence {
            let state =
                if self.has_old_samples { DeviceState::Frozen } else { DeviceState::Silent };
            self.outage = Some((state, now));
        }
        false
    }

    /// Judges the sample just received by its step, if there is a prediction to give one.
    pub(super) fn judge(&mut self, step: Option<Step>) {
        let step =
            step.filter(|step| step.residual.norm_squared().is_finite() && !step.bound.is_nan());
        let is_repeat = self.repeats.run > 0;
        if let Some(Step { residual, bound, unverified, span }) = step {
            self.run_sum.residual += residual;
            self.run_sum.bound += bound;
            self.run_sum.unverified += unverified;
            self.run_sum.span += span;
        }
        if is_repeat {
            let bound = self.run_sum.bound + self.run_sum.unverified.norm();
            let limit = self.limits.tolerance + bound + 5.0 * self.jumps.noise();
            if self.is_run_frozen || self.run_sum.residual.norm() > limit {
                self.freeze();
            }
        } else {
            // A sensor that was frozen catches up, which is no jump.
            let whole = core::mem::take(&mut self.run_sum);
            if !core::mem::take(&mut self.is_run_frozen) && step.is_some() {
                self.jumps.add(whole, self.limits.tolerance);
            }
        }
        let (now, recovery) = (self.now, self.limits.recovery);
        self.jumps.recover(recovery.seconds(), self.is_absolute);
        self.outage = self.outage.filter(|&(_, last)| now - last <= recovery);
    }

    pub(super) fn freeze(&mut self) {
        (self.outage, self.is_run_frozen) = (Some((DeviceState::Frozen, self.now)), true);
    }
}
