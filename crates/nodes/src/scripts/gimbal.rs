use polhode_interfaces::Time;
use polhode_interfaces::messages::{GimbalCommand, GimbalTorqueCommand};
use polhode_runtime::units::{NonNegative, Rate, Seconds, Torque};
use polhode_runtime::{Failure, Node, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Row, alone, each, script};
use crate::spacecraft::Spacecraft;

/// Commands the CMGs in open loop: by gimbal rate, or by motor torque.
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
    /// The rate of each gimbal.
    rate: Option<Vec<Rate>>,
    /// Or the motor torque on each gimbal, for CMGs that have inertia and no servo.
    torque: Option<Vec<Torque>>,
    /// With `torque`, the motor torque on each rotor. By default none.
    rotor_torque: Option<Vec<Torque>>,
}

impl Row for Step {
    fn at(&self) -> NonNegative<Seconds> {
        self.at
    }
}

pub struct GimbalScript(Box<dyn Play>);

impl Node for GimbalScript {
    const KIND: &'static str = "gimbal-script";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(Settings { steps }: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let count = setup.required_table::<Spacecraft>("spacecraft")?.cmgs().len();
        let topic = "actuators/gimbals";
        match steps.first() {
            Some(Step { torque: Some(_), .. }) => script(&steps, topic, setup, |step| {
                alone("torque", step.rate.is_some())?;
                let rotor = step.rotor_torque.clone().or(Some(vec![Torque(0.0); count]));
                let gimbal = each("torque", &step.torque, count)?;
                Ok(GimbalTorqueCommand { gimbal, rotor: each("rotor_torque", &rotor, count)? })
            }),
            _ => script(&steps, topic, setup, |step| {
                alone("rate", step.torque.is_some() || step.rotor_torque.is_some())?;
                Ok(GimbalCommand { rate: each("rate", &step.rate, count)? })
            }),
        }
        .map(Self)
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.0.play(now);
        Ok(())
    }
}
