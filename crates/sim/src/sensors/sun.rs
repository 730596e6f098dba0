//! Fine and coarse Sun sensors.

use polhode_interfaces::messages::{SunCells, SunSample};
use polhode_interfaces::{MAX_DEVICES, Rotation, Time, Vector};
use polhode_node::units::{Angle, Axes, Direction, NonNegative, Positive, Ratio};
use polhode_node::{Failure, Node, Refusal, Role, Setup, require};
use polhode_physics::sensors;
use polhode_vehicle::{EnvironmentTable, cone};
use schemars::JsonSchema;
use serde::Deserialize;

use super::readout;
use super::sensor::{Reading, Sensor, errors};

/// A fine Sun sensor. It gives the Sun's direction in body axes, and nothing in eclipse or with the
/// Sun out of its view. A bias or noise fault turns the direction. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct FineSettings {
    /// Where it looks, in body axes. By default along z.
    boresight: Option<Direction>,
    /// How far from the boresight it sees the Sun. By default it sees all round.
    field_of_view: Option<Positive<Angle>>,
    /// The standard deviation of the error about each axis across the Sun's direction.
    noise: NonNegative<Angle>,
    /// The sensor is turned from the body's axes by this rotation vector.
    misalignment: Axes<Angle>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct SunSensor(Sensor<SunSample>, sensors::SunSensor);

impl Node for SunSensor {
    const KIND: &str = "sun-sensor";
    const ROLE: Role = Role::Simulation;
    type Settings = FineSettings;

    fn new(settings: FineSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        EnvironmentTable::read(setup)?.require_sun("")?;
        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let field_of_view = cone("field_of_view", settings.field_of_view, 180.0)?;
        let model = sensors::SunSensor {
            boresight: settings.boresight.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector),
            least_cosine: field_of_view.map_or(f64::NEG_INFINITY, libm::cos),
            misalignment: Rotation::from_rotation_vector(settings.misalignment.vector()),
            sigma: settings.noise.si(),
            noise,
        };
        Ok(Self(sensor, model))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, model) = self;
        sensor.step(|truth, sampled| Some(SunSample { sampled, direction: model.read(truth)? }));
        Ok(())
    }
}

impl Reading for SunSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.direction = Rotation::from_rotation_vector(errors(error)) * self.direction;
    }
}

/// Coarse Sun sensors: cells whose signal is the cosine of the Sun's angle, and falls in eclipse. A
/// `sun-estimator` makes a direction of them. A bias or noise fault is one number, for all cells.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct CoarseSettings {
    /// Where each of up to 8 cells looks, in body axes. By default six look along ±x, ±y and ±z.
    normals: Option<Vec<Direction>>,
    /// How far from its normal a cell sees the Sun. By default, and at most, 90°.
    field_of_view: Option<Positive<Angle>>,
    /// The part of the sunlight that the Earth scatters back: about 0.3. By default it is dark.
    albedo: NonNegative<Ratio>,
    /// For each cell, the part by which it reads too high.
    scale_errors: Option<Vec<Ratio>>,
    /// The standard deviation of each sample, as a part of the full signal.
    noise: NonNegative<Ratio>,
    /// The step between readings, likewise.
    quantisation: NonNegative<Ratio>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct CoarseSunSensors(Sensor<SunCells>, sensors::SunCells);

impl Node for CoarseSunSensors {
    const KIND: &str = "coarse-sun-sensors";
    const ROLE: Role = Role::Simulation;
    type Settings = CoarseSettings;

    fn new(settings: CoarseSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        EnvironmentTable::read(setup)?.require_sun("")?;
        let normals: Vec<_> = match settings.normals {
            Some(normals) => normals.into_iter().map(Direction::vector).collect(),
            None => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
                .into_iter()
                .flat_map(|axis| [Vector::from_array(axis), -Vector::from_array(axis)])
                .collect(),
        };
        let count = normals.len();
        let problem = format!("write 1 to {MAX_DEVICES}; more cells can go in a second node");
        require((1..=MAX_DEVICES).contains(&count), "normals", &problem)?;
        let scale_errors = settings.scale_errors.unwrap_or_else(|| vec![Ratio(0.0); count]);
        let problem = format!("write one for each of the {count} cells");
        require(scale_errors.len() == count, "scale_errors", &problem)?;
        require(settings.albedo.si() <= 1.0, "albedo", "write at most 1")?;

        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let model = sensors::SunCells {
            normals: normals.into_iter().collect(),
            scale_errors: scale_errors.into_iter().map(Ratio::si).collect(),
            least_cosine: cone("field_of_view", settings.field_of_view, 90.0)?
                .map_or(0.0, libm::cos),
            albedo: settings.albedo.si(),
            readout: readout(settings.noise.si(), settings.quantisation, None),
            noise,
        };
        Ok(Self(sensor, model))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, model) = self;
        sensor.step(|truth, sampled| {
            Some(SunCells { sampled, signal: model.read(truth)?, normal: model.normals })
        });
        Ok(())
    }
}

impl Reading for SunCells {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        super::encoders::offset(&mut self.signal, error);
    }
}
