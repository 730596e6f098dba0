use polhode_interfaces::Time;
use polhode_interfaces::messages::{BatterySample, PowerBalance};
use polhode_node::units::{NonNegative, Ratio};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup};
use polhode_physics::sensors::{Noise, Readout};
use schemars::JsonSchema;
use serde::Deserialize;

use super::readout;
use super::sensor::{Reading, Sensor};

/// Reads the charge of a `power` node's battery, for a mode to rest on. With no keys it is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The standard deviation of each sample, as a share of the capacity.
    noise: NonNegative<Ratio>,
    /// The step between readings, likewise.
    quantisation: NonNegative<Ratio>,
}

pub struct BatteryGauge {
    sensor: Sensor<BatterySample>,
    power: Input<PowerBalance>,
    readout: Readout,
    noise: Noise,
}

impl Node for BatteryGauge {
    const KIND: &'static str = "battery-gauge";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (sensor, noise) = Sensor::new(&[], setup)?;
        let readout = readout(settings.noise.si(), settings.quantisation, None);
        Ok(Self { sensor, power: setup.input("power"), readout, noise })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.sensor.step(|_, sampled| {
            let charge = self.readout.read(self.power.current()?.battery_charge, &mut self.noise);
            Some(BatterySample { sampled, charge })
        });
        Ok(())
    }
}

impl Reading for BatterySample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, mut error: impl FnMut(usize) -> f64) {
        self.charge += error(0);
    }
}
