use polhode_interfaces::messages::EarthSample;
use polhode_interfaces::{Rotation, Time, Vector};
use polhode_node::units::{Angle, Axes, Direction, NonNegative, Positive};
use polhode_node::{Failure, Node, Refusal, Role, Setup, require};
use polhode_physics::sensors;
use polhode_vehicle::{EnvironmentTable, OrbitTable, cone};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};

/// An infrared Earth sensor. It gives the direction of the Earth's centre in body axes, by day and
/// night. A bias or noise fault turns the direction. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Where it looks, in body axes. By default along z.
    boresight: Option<Direction>,
    /// How far from the boresight the Earth's centre may be. By default it sees all round.
    field_of_view: Option<Positive<Angle>>,
    /// It is blind with the Sun in view and nearer than this to its boresight.
    sun_exclusion: Option<Positive<Angle>>,
    /// The standard deviation of the error about each axis across the Earth's direction.
    noise: NonNegative<Angle>,
    /// The sensor is turned from the body's axes by this rotation vector.
    misalignment: Axes<Angle>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct EarthSensor(Sensor<EarthSample>, sensors::EarthSensor);

impl Node for EarthSensor {
    const KIND: &str = "earth-sensor";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let has_earth = setup.table::<OrbitTable>("orbit")?.is_some();
        require(has_earth, "", "there is no Earth to see; add an [orbit] table")?;
        if settings.sun_exclusion.is_some() {
            EnvironmentTable::read(setup)?.require_sun("sun_exclusion")?;
        }
        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let field_of_view = cone("field_of_view", settings.field_of_view, 180.0)?;
        let sun_exclusion = cone("sun_exclusion", settings.sun_exclusion, 180.0)?;
        let model = sensors::EarthSensor {
            boresight: settings.boresight.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector),
            least_cosine: field_of_view.map_or(f64::NEG_INFINITY, libm::cos),
            sun_cosine: sun_exclusion.map_or(f64::INFINITY, libm::cos),
            misalignment: Rotation::from_rotation_vector(settings.misalignment.vector()),
            sigma: settings.noise.si(),
            noise,
        };
        Ok(Self(sensor, model))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, model) = self;
        sensor.step(|truth, sampled| Some(EarthSample { sampled, nadir: model.read(truth)? }));
        Ok(())
    }
}

impl Reading for EarthSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.nadir = Rotation::from_rotation_vector(errors(error)) * self.nadir;
    }
}
