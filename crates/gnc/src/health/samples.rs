//! The residual r of each kind of sensor that measures the body's motion, and its bound b.
//!
//! Below, 0 and 1 mark two samples Δt apart. ΔR is the gyro's rotation from the later body axes to
//! the earlier, φ the length of its path, and ε the bound on its error. Each residual is a
//! parity relation, from Euler's equation or from kinematics.

use polhode_interfaces::messages::{
    AccelerometerSample, BatterySample, EarthSample, GnssFix, GyroSample, JointAngles,
    MagnetometerSample, StarTrackerSample, SunCells, SunSample,
};
use polhode_interfaces::{Body, MAX_DEVICES, PerDevice, Time, Vector};
use serde::{Deserialize, Serialize};

use super::motion::AttitudeChange;
use super::{BodyModel, Motion, SensorLimits, SensorWatch, Step, channels};

/// Over a longer gap, in s, no prediction is good enough to show a jump.
const MAX_GAP: f64 = 10.0;
/// The share by which the rigid model may miss the body's acceleration: inertia, and flexing.
const MODEL_ERROR: f64 = 0.3;
/// The Earth's field changes by at most this share in a second along any orbit: four times the
/// rate of the lowest one.
const FIELD_RATE: f64 = 5e-3;
/// A magnetometer's bias may be this share of the field, and it turns with the body.
const FIELD_BIAS: f64 = 0.2;
/// The rate of change of gravity's pull along the lowest orbit, in m/s³.
const JERK: f64 = 0.012;
/// Coarse Sun sensors with no greater signal may be in the dark.
const LIT: f64 = 0.1;
/// The rate at which the lowest orbit turns the nadir, in rad/s.
const NADIR_RATE: f64 = 1.25e-3;
/// The share of its capacity by which a battery's charge can change in a second: all in 15 minutes.
const CHARGE_RATE: f64 = 1.1e-3;
/// The least time in which an eclipse can dim the Sun, at its steepest, in s.
const PENUMBRA: f64 = 5.0;

/// Two samples of one sensor, and the body's motion when each came.
pub struct Pair<'a, M> {
    from: M,
    to: M,
    then: &'a Motion,
    now: &'a Motion,
    /// Between the samples, in s.
    span: f64,
    body: &'a BodyModel,
}

impl<M: Watched> Pair<'_, M> {
    fn attitude_change(&self) -> Option<AttitudeChange> {
        self.now.attitude_change_since(
            (self.then, self.from.reading().0),
            self.to.reading().0,
            self.body,
        )
    }

    fn step(&self, residual: impl IntoIterator<Item = f64>, bound: f64) -> Option<Step> {
        Some(Step { residual: channels(residual), bound, span: self.span, ..Step::default() })
    }
}

/// A sensor's message, as the monitor sees it.
pub trait Watched: Copy {
    /// Whether an offset spoils it for good. A gyro's is soon estimated.
    const IS_ABSOLUTE: bool = true;

    /// A reading that has been changing by this many steps of its resolution in each sample cannot
    /// stop at once, since the body cannot.
    const LEAST_STRIDE: f64 = 20.0;

    /// When it was taken, and its numbers.
    fn reading(&self) -> (Time, PerDevice);

    /// Whether a sound sensor may give this reading again and again, with no noise on it.
    fn may_repeat(&self) -> bool {
        false
    }

    /// Whether there is enough new data for a prediction, since the motion `then`.
    fn is_due(_then: &Motion, _now: &Motion) -> bool {
        true
    }

    /// What is unexplained between two samples.
    fn step(pair: &Pair<'_, Self>) -> Option<Step>;
}

/// Watches one sensor of the body's motion.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SampleWatch<M> {
    /// Its diagnosis.
    pub sensor: SensorWatch,
    latest: Option<M>,
    /// Where the next step starts.
    step_start: Option<(M, Motion)>,
}

impl<M: Watched> SampleWatch<M> {
    /// For a sensor that has given nothing yet.
    pub fn new(limits: SensorLimits) -> Self {
        Self { sensor: SensorWatch::new(limits, M::IS_ABSOLUTE), latest: None, step_start: None }
    }

    /// Call it in every period, with the sample that came in it. Time does not count toward
    /// silence unless a sample `is_expected`.
    pub fn update(
        &mut self,
        now: Time,
        is_expected: bool,
        sample: Option<M>,
        (motion, body): (&Motion, &BodyModel),
    ) {
        let reading = sample.map(|sample| sample.reading());
        let reading = reading.map(|(sampled, values)| (sampled, channels(values.iter().copied())));
        let is_new = self.sensor.receive(now, is_expected, reading);
        let Some(sample) = sample.filter(|_| is_new) else { return };
        self.latest = Some(sample);
        let mut step = None;
        if self.step_start.as_ref().is_none_or(|(_, then)| M::is_due(then, motion))
            && let Some((last, then)) = self.step_start.replace((sample, *motion))
        {
            let span = (sample.reading().0 - last.reading().0).seconds();
            let pair = Pair { from: last, to: sample, then: &then, now: motion, span, body };
            step = M::step(&pair).filter(|_| span <= MAX_GAP);
        }
        let repeats = &self.sensor.repeats;
        if (repeats.has_lost_noise() || repeats.has_halted(M::LEAST_STRIDE)) && !sample.may_repeat()
        {
            self.sensor.freeze();
        }
        self.sensor.judge(step);
    }

    /// Says that it was not updated for a while. Its diagnosis stays, and no later sample is set
    /// against an earlier one.
    pub fn resume(&mut self, now: Time) {
        self.sensor.resume(now);
        (self.latest, self.step_start) = (None, None);
    }

    /// The newest sample, if other devices may be judged by it.
    pub fn trusted(&self) -> Option<M> {
        self.latest.filter(|_| self.sensor.is_trusted())
    }
}

/// Euler's equation, whose residual is
///
/// ```text
/// r = Δω + J⁻¹ (Δh + ω × (J ω + h) Δt)
/// b = 0.3 (|J⁻¹Δh| + |J⁻¹ ω × (J ω + h)| Δt) + flexing + unmeasured acceleration · Δt
/// ```
///
/// Its bound covers the error of J, torques from outside and flexing. It also covers the part of Δh
/// that was not commanded, since that may be an error of the tachometers or encoders.
impl Watched for GyroSample {
    const IS_ABSOLUTE: bool = false;
    /// A rate stops changing as soon as the torque does.
    const LEAST_STRIDE: f64 = f64::INFINITY;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.rate.to_array().into_iter().collect())
    }

    /// Tachometers may be slower than the gyro.
    fn is_due(then: &Motion, now: &Motion) -> bool {
        then.stored.zip(now.stored).is_none_or(|((_, earlier), (_, later))| later > earlier)
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let ((from, _), (to, _)) = (pair.then.stored?, pair.now.stored?);
        let rate = (pair.from.rate + pair.to.rate) * 0.5;
        let momentum: Vector<Body> = pair.body.inertia * rate + (from + to) * 0.5;
        let reaction = pair.body.inverse_inertia * (to - from);
        let nutation = pair.body.inverse_inertia * rate.cross(momentum) * pair.span;
        let uncommanded =
            pair.body.inverse_inertia * (pair.now.uncommanded - pair.then.uncommanded);
        let bound = MODEL_ERROR * (reaction.norm() + nutation.norm())
            + pair.now.flexing_over(pair.span)
            + pair.body.unmeasured_acceleration * pair.span;
        let residual = pair.to.rate - pair.from.rate + reaction + nutation;
        Some(Step {
            unverified: channels(uncommanded.to_array()),
            ..pair.step(residual.to_array(), bound)?
        })
    }
}

/// The attitude turns as the gyro says.
///
/// ```text
/// r = log((q₀ ΔR)⁻¹ q₁),    b = ε
/// ```
impl Watched for StarTrackerSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.attitude.shortest().to_array().into_iter().collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let gyro = pair.attitude_change()?;
        let error = (pair.from.attitude * gyro.rotation).inverse() * pair.to.attitude;
        pair.step(error.rotation_vector().to_array(), gyro.error)
    }
}

/// The field is nearly fixed in space, so it turns against the body as the gyro says.
///
/// ```text
/// r = B₁ − ΔR⁻¹ B₀,    b = (ε + 0.2 φ + 0.005 Δt / 1 s) |B₀| + stray fields
/// ```
impl Watched for MagnetometerSample {
    /// The orbit keeps the field changing even when the body stops.
    const LEAST_STRIDE: f64 = 2.0;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.field.to_array().into_iter().collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let gyro = pair.attitude_change()?;
        let residual = pair.to.field - gyro.rotation.inverse() * pair.from.field;
        let share = gyro.error + FIELD_BIAS * gyro.path + FIELD_RATE * pair.span;
        let bound = share * pair.from.field.norm() + pair.then.stray_field + pair.now.stray_field;
        pair.step(residual.to_array(), bound)
    }
}

/// The trapezoidal rule, whose error is a twelfth of the bound.
///
/// ```text
/// r = p₁ − p₀ − (v₀ + v₁) Δt / 2,    b = jerk · Δt³
/// ```
impl Watched for GnssFix {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.position.to_array().into_iter().collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let moved = (pair.from.velocity + pair.to.velocity) * (0.5 * pair.span);
        let residual = pair.to.position - pair.from.position - moved;
        pair.step(residual.to_array(), JERK * pair.span * pair.span * pair.span)
    }
}

/// The Sun is fixed in space, so it turns against the body as the gyro says.
///
/// ```text
/// r = s₁ − ΔR⁻¹ s₀,    b = ε
/// ```
impl Watched for SunSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.direction.to_array().into_iter().collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let gyro = pair.attitude_change()?;
        let residual = pair.to.direction - gyro.rotation.inverse() * pair.from.direction;
        pair.step(residual.to_array(), gyro.error)
    }
}

/// No cosine changes by more than the angle turned, or than an eclipse dims it. A cell goes dark
/// at the edge of its view, so the two largest changes are left out.
///
/// ```text
/// rᵢ = c₁ᵢ − c₀ᵢ,    b = 2 (φ + ε) + min(1, Δt / 5 s)
/// ```
impl Watched for SunCells {
    /// The cells that are left out change, so an offset cannot be seen to end.
    const IS_ABSOLUTE: bool = false;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.signal)
    }

    fn may_repeat(&self) -> bool {
        self.signal.iter().all(|&signal| signal < LIT)
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let gyro = pair.attitude_change()?;
        let pairs = pair.from.signal.iter().zip(pair.to.signal.iter());
        let mut change = channels(pairs.map(|(from, to)| to - from));
        for _ in 0..2 {
            let largest = change.iter_mut().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            largest.into_iter().for_each(|cell| *cell = 0.0);
        }
        let bound = 2.0 * (gyro.path + gyro.error) + (pair.span / PENUMBRA).min(1.0);
        pair.step(change.iter().copied(), bound)
    }
}

/// The nadir turns against the body as the gyro says, and with the orbit.
///
/// ```text
/// r = n₁ − ΔR⁻¹ n₀,    b = ε + orbit rate · Δt
/// ```
impl Watched for EarthSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.nadir.to_array().into_iter().collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        let gyro = pair.attitude_change()?;
        let residual = pair.to.nadir - gyro.rotation.inverse() * pair.from.nadir;
        pair.step(residual.to_array(), gyro.error + NADIR_RATE * pair.span)
    }
}

/// A battery's charge changes slowly.
///
/// ```text
/// r = c₁ − c₀,    b = greatest rate · Δt
/// ```
impl Watched for BatterySample {
    /// It stops changing as soon as it is full.
    const LEAST_STRIDE: f64 = f64::INFINITY;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, core::iter::once(self.charge).collect())
    }

    fn step(pair: &Pair<'_, Self>) -> Option<Step> {
        pair.step([pair.to.charge - pair.from.charge], CHARGE_RATE * pair.span)
    }
}

/// Nothing here predicts a force, so it has no residual. It can be found silent, or frozen.
impl Watched for AccelerometerSample {
    const LEAST_STRIDE: f64 = f64::INFINITY;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.specific_force.to_array().into_iter().collect())
    }

    fn step(_: &Pair<'_, Self>) -> Option<Step> {
        None
    }
}

/// Likewise for the joints' angles, which stop at once at a latch.
impl Watched for JointAngles {
    const LEAST_STRIDE: f64 = f64::INFINITY;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.angle.iter().copied().take(MAX_DEVICES).collect())
    }

    fn step(_: &Pair<'_, Self>) -> Option<Step> {
        None
    }
}
