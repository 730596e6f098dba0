//! The forecast for each kind of sensor that measures the body's motion.

use polhode_interfaces::messages::{
    GnssFix, GyroSample, MagnetometerSample, StarTrackerSample, SunCells, SunSample,
};
use polhode_interfaces::{Body, PerDevice, Time, Vector};

use super::{BodyModel, Motion, SensorLimits, SensorWatch, Step, channels};

/// Over a longer gap, in s, no forecast is good enough to show a jump.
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
/// A coarse Sun sensor with a smaller signal may have earthshine alone.
const LIT: f64 = 0.4;

/// A sample, and the body's motion when it came.
pub type Seen<'a, M> = (&'a M, &'a Motion);

/// A sensor's message, as the monitor sees it.
pub trait Watched: Copy {
    /// Whether an offset spoils it for good. A gyro's is soon estimated.
    const IS_ABSOLUTE: bool = true;

    /// When it was taken, and its numbers.
    fn reading(&self) -> (Time, PerDevice);

    /// Whether a sound sensor may give this reading again and again, with no noise on it.
    fn may_repeat(&self) -> bool {
        false
    }

    /// Whether there is enough new data for a forecast, since the motion `then`.
    fn is_due(_then: &Motion, _now: &Motion) -> bool {
        true
    }

    /// What is unexplained between two samples that lie `span` seconds apart.
    fn step(then: Seen<'_, Self>, now: Seen<'_, Self>, span: f64, body: &BodyModel)
    -> Option<Step>;
}

/// Watches one sensor of the body's motion.
#[derive(Clone, Copy, Debug)]
pub struct SampleWatch<M> {
    /// Its verdict.
    pub sensor: SensorWatch,
    latest: Option<M>,
    /// Where the next step starts.
    anchor: Option<(M, Motion)>,
}

impl<M: Watched> SampleWatch<M> {
    /// For a sensor that has given nothing yet.
    pub fn new(limits: SensorLimits) -> Self {
        Self { sensor: SensorWatch::new(limits, M::IS_ABSOLUTE), latest: None, anchor: None }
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
        if self.anchor.as_ref().is_none_or(|(_, then)| M::is_due(then, motion))
            && let Some((last, then)) = self.anchor.replace((sample, *motion))
        {
            let span = (sample.reading().0 - last.reading().0).seconds();
            step =
                M::step((&last, &then), (&sample, motion), span, body).filter(|_| span <= MAX_GAP);
        }
        if self.sensor.repeats.is_implausible() && !sample.may_repeat() {
            self.sensor.freeze();
        }
        self.sensor.judge(step);
    }

    /// The newest sample, if other devices may be judged by it.
    pub fn trusted(&self) -> Option<M> {
        self.latest.filter(|_| self.sensor.is_trusted())
    }
}

fn step(change: [f64; 3], slack: f64, span: f64) -> Option<Step> {
    Some(Step { change: channels(change), slack, span })
}

/// Euler's equation: J Δω = −Δh − ω × (J ω + h) Δt.
impl Watched for GyroSample {
    const IS_ABSOLUTE: bool = false;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.rate.to_array().into_iter().collect())
    }

    /// Tachometers may be slower than the gyro.
    fn is_due(then: &Motion, now: &Motion) -> bool {
        then.stored.zip(now.stored).is_none_or(|((_, earlier), (_, later))| later > earlier)
    }

    fn step(
        then: Seen<'_, Self>,
        now: Seen<'_, Self>,
        span: f64,
        body: &BodyModel,
    ) -> Option<Step> {
        let ((from, _), (to, _)) = (then.1.stored?, now.1.stored?);
        let rate = (then.0.rate + now.0.rate) * 0.5;
        let momentum: Vector<Body> = body.inertia * rate + (from + to) * 0.5;
        let recoil = body.inverse_inertia * (to - from);
        let nutation = body.inverse_inertia * rate.cross(momentum) * span;
        let slack =
            MODEL_ERROR * (recoil.norm() + nutation.norm()) + body.unmeasured_acceleration * span;
        step((now.0.rate - then.0.rate + recoil + nutation).to_array(), slack, span)
    }
}

/// The attitude turns as the gyro says.
impl Watched for StarTrackerSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.attitude.shortest().to_array().into_iter().collect())
    }

    fn step(
        then: Seen<'_, Self>,
        now: Seen<'_, Self>,
        span: f64,
        body: &BodyModel,
    ) -> Option<Step> {
        let turn = now.1.turn_since((then.1, then.0.sampled), now.0.sampled, body)?;
        let error = (then.0.attitude * turn.rotation).inverse() * now.0.attitude;
        step(error.rotation_vector().to_array(), turn.error, span)
    }
}

/// The field is nearly fixed in space, so it turns against the body as the gyro says.
impl Watched for MagnetometerSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.field.to_array().into_iter().collect())
    }

    fn step(
        then: Seen<'_, Self>,
        now: Seen<'_, Self>,
        span: f64,
        body: &BodyModel,
    ) -> Option<Step> {
        let turn = now.1.turn_since((then.1, then.0.sampled), now.0.sampled, body)?;
        let change = now.0.field - turn.rotation.inverse() * then.0.field;
        let share = turn.error + FIELD_BIAS * turn.path + FIELD_RATE * span;
        let slack = share * then.0.field.norm() + then.1.stray_field + now.1.stray_field;
        step(change.to_array(), slack, span)
    }
}

/// The position moves by the mean of the two velocities.
impl Watched for GnssFix {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.position.to_array().into_iter().collect())
    }

    fn step(then: Seen<'_, Self>, now: Seen<'_, Self>, span: f64, _: &BodyModel) -> Option<Step> {
        let moved = (then.0.velocity + now.0.velocity) * (0.5 * span);
        let change = now.0.position - then.0.position - moved;
        step(change.to_array(), JERK * span * span * span, span)
    }
}

/// The Sun is fixed in space, so it turns against the body as the gyro says.
impl Watched for SunSample {
    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.direction.to_array().into_iter().collect())
    }

    fn step(
        then: Seen<'_, Self>,
        now: Seen<'_, Self>,
        span: f64,
        body: &BodyModel,
    ) -> Option<Step> {
        let turn = now.1.turn_since((then.1, then.0.sampled), now.0.sampled, body)?;
        let change = now.0.direction - turn.rotation.inverse() * then.0.direction;
        step(change.to_array(), turn.error, span)
    }
}

/// No cosine changes by more than the angle turned. An eclipse dims all cells alike, and cells
/// go dark at the edge of their view, so only the ratios of the lit ones count.
impl Watched for SunCells {
    /// An offset shows only in the cells that are lit, so it cannot be seen to end.
    const IS_ABSOLUTE: bool = false;

    fn reading(&self) -> (Time, PerDevice) {
        (self.sampled, self.signal)
    }

    fn may_repeat(&self) -> bool {
        self.signal.iter().all(|&signal| signal < LIT)
    }

    fn step(
        then: Seen<'_, Self>,
        now: Seen<'_, Self>,
        span: f64,
        body: &BodyModel,
    ) -> Option<Step> {
        let turn = now.1.turn_since((then.1, then.0.sampled), now.0.sampled, body)?;
        let pairs = || then.0.signal.iter().zip(now.0.signal.iter());
        let is_lit = |from: f64, to: f64| from.min(to) > LIT;
        let from = channels(pairs().map(|(&from, &to)| if is_lit(from, to) { from } else { 0.0 }));
        let to = channels(pairs().map(|(&from, &to)| if is_lit(from, to) { to } else { 0.0 }));
        let dimming = if from.norm() > 0.0 { to.norm() / from.norm() } else { 1.0 };
        Some(Step { change: to - from * dimming, slack: 3.0 * (turn.path + turn.error), span })
    }
}
