use polhode_interfaces::Time;
use polhode_interfaces::messages::GyroSample;
use polhode_node::units::{Angle, Axes, NonNegative, Positive, Rate, Ratio};
use polhode_node::{Failure, Node, Refusal, Role, Setup};
use polhode_physics::sensors;
use polhode_vehicle::{AngleRandomWalk, RateRandomWalk};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};
use super::{readout, triad};

/// A three-axis rate gyro along the body's axes. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The density of the white noise on the rate, as in "0.15 deg/√h".
    angle_random_walk: NonNegative<AngleRandomWalk>,
    /// The density of the white noise that drives the bias, as in "1 deg/h/√h".
    rate_random_walk: NonNegative<RateRandomWalk>,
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
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct Gyro {
    sensor: Sensor<GyroSample>,
    model: sensors::Gyro,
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
            setup.period().seconds(),
            noise,
        );
        Ok(Self { sensor, model })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.sensor
            .step(|truth, sampled| Some(GyroSample { sampled, rate: self.model.read(truth.rate) }));
        Ok(())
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
