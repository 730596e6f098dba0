//! Scripts that stand in for a controller.

use polhode_interfaces::Time;
use polhode_interfaces::messages::{MomentumRateRequest, TorqueRequest};
use polhode_runtime::units::{NonNegative, Seconds, Torque, vector};
use polhode_runtime::{Failure, Node, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Row, script};

/// Drives an allocator in open loop. `torque-script` asks for a torque on the body, and
/// `momentum-rate-script` for a rate of change of a CMG cluster's momentum.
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
    /// What is asked for, in body axes.
    request: [Torque; 3],
}

impl Row for Step {
    fn at(&self) -> NonNegative<Seconds> {
        self.at
    }
}

pub type TorqueScript = RequestScript<true>;
pub type MomentumRateScript = RequestScript<false>;

pub struct RequestScript<const TORQUE: bool>(Box<dyn Play>);

impl<const TORQUE: bool> Node for RequestScript<TORQUE> {
    const KIND: &'static str = if TORQUE { "torque-script" } else { "momentum-rate-script" };
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(Settings { steps }: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        if TORQUE {
            script(&steps, "control/torque", setup, |step| {
                Ok(TorqueRequest { torque: vector(step.request) })
            })
        } else {
            script(&steps, "control/momentum_rate", setup, |step| {
                Ok(MomentumRateRequest { momentum_rate: vector(step.request) })
            })
        }
        .map(Self)
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.0.play(now);
        Ok(())
    }
}
