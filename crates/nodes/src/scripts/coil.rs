use polhode_interfaces::Time;
use polhode_interfaces::messages::CoilCommand;
use polhode_runtime::units::{Dipole, NonNegative, Positive, Seconds};
use polhode_runtime::{Failure, Node, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Row, each, script};
use crate::spacecraft::Spacecraft;

/// Commands the magnetorquers in open loop.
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
    /// The dipole of each coil.
    dipole: Option<Vec<Dipole>>,
    /// The coils are on for only this much of each of the node's periods.
    duration: Option<Positive<Seconds>>,
}

impl Row for Step {
    fn at(&self) -> NonNegative<Seconds> {
        self.at
    }
}

pub struct CoilScript(Box<dyn Play>);

impl Node for CoilScript {
    const KIND: &'static str = "coil-script";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(Settings { steps }: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let count = setup.required_table::<Spacecraft>("spacecraft")?.coils.len();
        let command = |step: &Step| {
            let duration = step.duration.map(|duration| duration.time());
            Ok(CoilCommand { dipole: each("dipole", &step.dipole, count)?, duration })
        };
        script(&steps, "actuators/coils", setup, command).map(Self)
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.0.play(now);
        Ok(())
    }
}
