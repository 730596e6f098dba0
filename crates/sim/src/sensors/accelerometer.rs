use polhode_interfaces::messages::{AccelerometerSample, Bodies};
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};
use polhode_node::units::{Angle, Axes, Length, NonNegative, Positive, Ratio, vector};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup, require};
use polhode_physics::sensors::{Noise, Triad};
use polhode_vehicle::{Acceleration, Spacecraft};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};
use super::{readout, triad};

/// A three-axis accelerometer on the hub. It gives the mean over its period, so it misses no pulse.
/// With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Where it is, in body axes. Away from the centre of mass it feels the body's turning too.
    position: [Length; 3],
    /// The standard deviation of each sample.
    noise: NonNegative<Acceleration>,
    /// Added to each reading.
    bias: Axes<Acceleration>,
    /// Each axis reads too high by this part.
    scale_error: Axes<Ratio>,
    /// The sensor is turned from the body's axes by this rotation vector.
    misalignment: Axes<Angle>,
    /// The step between readings.
    quantisation: NonNegative<Acceleration>,
    /// The largest reading.
    range: Option<Positive<Acceleration>>,
}

pub struct Accelerometer {
    sensor: Sensor<AccelerometerSample>,
    bodies: Input<Bodies>,
    position: Vector<Body>,
    triad: Triad,
    noise: Noise,
    period: Time,
    /// At the last reading: the time, the attitude, and the velocity that gravity has not given it.
    last: Option<(Time, Rotation<Body, Inertial>, Vector<Inertial>)>,
}

impl Node for Accelerometer {
    const KIND: &'static str = "accelerometer";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let problem =
            "no force accelerates a spacecraft without a mass; add `mass` to [spacecraft]";
        require(Spacecraft::read(setup)?.mass.is_some(), "", problem)?;
        let (sensor, noise) = Sensor::new(&[], setup)?;
        let readout = readout(settings.noise.si(), settings.quantisation, settings.range);
        Ok(Self {
            sensor,
            bodies: setup.input("bodies"),
            position: vector(settings.position),
            triad: triad(settings.misalignment, settings.scale_error, settings.bias, readout),
            noise,
            period: setup.period(),
            last: None,
        })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.sensor.step(|truth, sampled| {
            let bodies = self.bodies.current()?;
            let relative = bodies.origin_velocity + truth.rate.cross(self.position);
            let velocity = bodies.delta_v + truth.attitude * relative;
            let last = self.last.replace((sampled, truth.attitude, velocity));
            let (time, attitude, before) =
                last.filter(|&(time, ..)| time < sampled && sampled - time <= self.period)?;
            let half_turn = (attitude.inverse() * truth.attitude).rotation_vector() * 0.5;
            let midway = attitude * Rotation::<Body, Body>::from_rotation_vector(half_turn);
            let mean = midway.inverse() * (velocity - before) / (sampled - time).seconds();
            let specific_force = self.triad.read(mean, Vector::ZERO, &mut self.noise);
            Some(AccelerometerSample { sampled, specific_force })
        });
        Ok(())
    }
}

impl Reading for AccelerometerSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.specific_force += errors(error);
    }
}
