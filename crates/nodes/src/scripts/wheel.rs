use polhode_interfaces::Time;
use polhode_interfaces::messages::{WheelCommand, WheelSpeedCommand, WheelVoltageCommand};
use polhode_runtime::units::{NonNegative, Rate, Seconds, Torque, Voltage};
use polhode_runtime::{Failure, Node, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Row, alone, each, script};
use crate::spacecraft::Spacecraft;

/// Commands the wheels in open loop: by torque, by voltage or by speed.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In order of time. Each row is held until the next.
    steps: Vec<Step>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Step {
    /// When it begins.
    at: NonNegative<Seconds>,
    /// The motor torque on each wheel.
    torque: Option<Vec<Torque>>,
    /// Or the voltage of each.
    voltage: Option<Vec<Voltage>>,
    /// Or the speed of each.
    speed: Option<Vec<Rate>>,
}

impl Row for Step {
    fn at(&self) -> NonNegative<Seconds> {
        self.at
    }
}

pub struct WheelScript(Box<dyn Play>);

impl Node for WheelScript {
    const KIND: &'static str = "wheel-script";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(Settings { steps }: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let count = setup.required_table::<Spacecraft>("spacecraft")?.wheels.len();
        let topic = "actuators/wheels";
        match steps.first() {
            Some(Step { voltage: Some(_), .. }) => script(&steps, topic, setup, |step| {
                alone("voltage", step.torque.is_some() || step.speed.is_some())?;
                Ok(WheelVoltageCommand { voltage: each("voltage", &step.voltage, count)? })
            }),
            Some(Step { speed: Some(_), .. }) => script(&steps, topic, setup, |step| {
                alone("speed", step.torque.is_some() || step.voltage.is_some())?;
                Ok(WheelSpeedCommand { speed: each("speed", &step.speed, count)? })
            }),
            _ => script(&steps, topic, setup, |step| {
                alone("torque", step.voltage.is_some() || step.speed.is_some())?;
                Ok(WheelCommand { torque: each("torque", &step.torque, count)? })
            }),
        }
        .map(Self)
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.0.play(now);
        Ok(())
    }
}
