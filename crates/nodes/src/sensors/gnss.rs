use polhode_gnc::environment::{EarthRotation, OrbitState};
use polhode_interfaces::messages::GnssFix;
use polhode_interfaces::{Time, Vector};
use polhode_physics::sensors::Noise;
use polhode_runtime::units::{Length, NonNegative, Speed};
use polhode_runtime::{Failure, Node, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor};
use crate::environment::{OrbitTable, epoch};

/// A satellite navigation receiver, which gives position and velocity in Earth-fixed axes. A bias
/// or noise fault acts on the position. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The standard deviation of each component of the position.
    position_noise: NonNegative<Length>,
    /// The standard deviation of each component of the velocity.
    velocity_noise: NonNegative<Speed>,
}

pub struct Gnss {
    sensor: Sensor<GnssFix>,
    earth: EarthRotation,
    settings: Settings,
    noise: Noise,
}

impl Node for Gnss {
    const KIND: &str = "gnss";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        setup.required_table::<OrbitTable>("orbit")?;
        let (sensor, noise) = Sensor::new(setup)?;
        Ok(Self { sensor, earth: EarthRotation::new(epoch(setup)), settings, noise })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let mut error =
            |sigma: f64| if sigma > 0.0 { sigma * self.noise.vector() } else { Vector::ZERO };
        self.sensor.step(|truth, sampled| {
            let state = OrbitState { position: truth.position?, velocity: truth.velocity? };
            let [position, velocity] = self.earth.earth_fixed(sampled, state);
            Some(GnssFix {
                sampled,
                position: position + error(self.settings.position_noise.si()),
                velocity: velocity + error(self.settings.velocity_noise.si()),
            })
        });
        Ok(())
    }
}

impl Reading for GnssFix {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.position += Vector::from_array(std::array::from_fn(error));
    }
}
