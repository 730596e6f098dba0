use std::collections::VecDeque;

use polhode_interfaces::Time;
use polhode_interfaces::messages::GyroSample;
use polhode_node::units::{Angle, Axes, NonNegative, Positive, Rate, Ratio, Seconds};
use polhode_node::{Failure, Node, Refusal, Role, Setup, require};
use polhode_physics::sensors;
use polhode_vehicle::{AngleRandomWalk, RateRandomWalk};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};
use super::{readout, triad};

/// The most periods by which a reading may be late.
const MAX_LATENCY: i64 = 10_000;

/// A three-axis rate gyro along the body's axes. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The density of the white noise on the rate, as in "0.15 deg/√h".
    angle_random_walk: NonNegative<AngleRandomWalk>,
    /// The density of the white noise that drives the bias, as in "1 deg/h/√h".
    rate_random_walk: NonNegative<RateRandomWalk>,
    /// The size B of the flicker in the bias, as in "0.5 deg/h". The floor of the Allan deviation is 0.664 B.
    bias_instability: NonNegative<Rate>,
    /// The bias at the start.
    bias: Axes<Rate>,
    /// Each axis reads too high by this part, as in "500 ppm".
    scale_error: Axes<Ratio>,
    /// The sensor is turned from the body's axes by this rotation vector.
    misalignment: Axes<Angle>,
    /// The step between readings.
    quantisation: NonNegative<Rate>,
    /// The largest reading.
    range: Option<Positive<Rate>>,
    /// The time from a sample to its message. It may be a part of a period.
    latency: NonNegative<Seconds>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct Gyro {
    sensor: Sensor<GyroSample>,
    model: sensors::Gyro,
    delay: Option<Box<Delay>>,
}

impl Node for Gyro {
    const KIND: &'static str = "gyro";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let readout = readout(0.0, settings.quantisation, settings.range);
        let model = sensors::Gyro::new(
            triad(settings.misalignment, settings.scale_error, settings.bias, readout),
            settings.angle_random_walk.si(),
            settings.rate_random_walk.si(),
            settings.bias_instability.si(),
            setup.period().seconds(),
            noise,
        );
        let (latency, period) = (settings.latency.time(), setup.period());
        let periods = latency.nanos() / period.nanos();
        require(periods < MAX_LATENCY, "latency", &format!("write under {MAX_LATENCY} periods"))?;
        let delay = (latency > Time::ZERO).then(|| {
            Box::new(Delay { latency, rates: VecDeque::with_capacity(periods as usize + 3) })
        });
        Ok(Self { sensor, model, delay })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.sensor.step(
            #[inline(always)]
            |truth, sampled| {
                let present = GyroSample { sampled, rate: truth.rate };
                let GyroSample { sampled, rate } = match &mut self.delay {
                    Some(delay) => delay.pass(present)?,
                    None => present,
                };
                Some(GyroSample { sampled, rate: self.model.read(rate) })
            },
        );
        Ok(())
    }
}

/// The true rates of the last `latency`, and the one before them.
struct Delay {
    latency: Time,
    rates: VecDeque<GyroSample>,
}

impl Delay {
    /// The rate at `latency` before the `present` one, on a straight line between its neighbours.
    #[inline(never)]
    fn pass(&mut self, present: GyroSample) -> Option<GyroSample> {
        let sampled = present.sampled - self.latency;
        if self.rates.back().is_none_or(|last| last.sampled < present.sampled) {
            self.rates.push_back(present);
        }
        while self.rates.get(1).is_some_and(|next| next.sampled <= sampled) {
            self.rates.pop_front();
        }
        let (before, after) = (self.rates.front()?, self.rates.get(1)?);
        let share =
            (sampled - before.sampled).seconds() / (after.sampled - before.sampled).seconds();
        let rate = before.rate + (after.rate - before.rate) * share;
        (share >= 0.0).then_some(GyroSample { sampled, rate })
    }
}

impl Reading for GyroSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.rate += errors(error);
    }
}
