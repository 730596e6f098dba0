use polhode_interfaces::messages::MagnetometerSample;
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{Angle, Axes, MagneticField, NonNegative, Positive, Ratio};
use polhode_node::{Failure, Node, Refusal, Role, Setup};
use polhode_physics::sensors::{Noise, Triad};
use polhode_vehicle::{Coil, EnvironmentTable, Spacecraft};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};
use super::{readout, triad};

/// A three-axis magnetometer along the body's axes. It sees the Earth's field, and the
/// `stray_field` of each coil that is on. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The standard deviation of each sample.
    noise: NonNegative<MagneticField>,
    /// Added to each reading.
    bias: Axes<MagneticField>,
    /// Each axis reads too high by this part.
    scale_error: Axes<Ratio>,
    /// The sensor is turned from the body's axes by this rotation vector.
    misalignment: Axes<Angle>,
    /// The step between readings.
    quantisation: NonNegative<MagneticField>,
    /// The largest reading.
    range: Option<Positive<MagneticField>>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct Magnetometer {
    sensor: Sensor<MagnetometerSample>,
    triad: Triad,
    noise: Noise,
    /// Each coil's field at the sensor, for each unit of its dipole.
    coupling: Vec<Vector<Body>>,
}

impl Node for Magnetometer {
    const KIND: &'static str = "magnetometer";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft: Spacecraft = setup.required_table("spacecraft")?;
        if EnvironmentTable::read(setup)?.field(setup)?.is_none() {
            let problem =
                "there is no field to measure; add `magnetic_field = \"igrf14\"` to [environment]";
            return Err(Refusal::new("", problem));
        }
        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let readout = readout(settings.noise.si(), settings.quantisation, settings.range);
        let triad = triad(settings.misalignment, settings.scale_error, settings.bias, readout);
        Ok(Self {
            sensor,
            triad,
            noise,
            coupling: spacecraft.coils.iter().map(Coil::coupling).collect(),
        })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.sensor.step(|truth, sampled| {
            let coils = self.coupling.iter().zip(truth.coil_dipole.iter());
            let stray: Vector<Body> = coils.map(|(&coupling, &dipole)| coupling * dipole).sum();
            let field = truth.attitude.inverse() * truth.magnetic_field? + stray;
            let field = self.triad.read(field, Vector::ZERO, &mut self.noise);
            Some(MagnetometerSample { sampled, field })
        });
        Ok(())
    }
}

impl Reading for MagnetometerSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.field += errors(error);
    }
}
