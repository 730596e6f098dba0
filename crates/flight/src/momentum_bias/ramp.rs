use polhode_gnc::momentum_bias::MomentumRamp;
use polhode_interfaces::Time;
use polhode_node::units::{Direction, Momentum, Positive, Torque};
use polhode_node::{Failure, Node, Refusal, Role, Setup, Tuner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Request, bias_axis};
use crate::stored_momentum::StoredMomentum;

/// Runs the wheels to a momentum along an axis at a constant torque, and stops there.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In body axes. The default is the axis of the only wheel.
    axis: Option<Direction>,
    /// Where the ramp ends.
    momentum: Momentum,
    /// Its slope.
    torque: Positive<Torque>,
}

pub struct RampNode {
    law: MomentumRamp,
    period: f64,
    stored: StoredMomentum,
    request: Request,
}

impl Node for RampNode {
    const KIND: &str = "momentum-ramp";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let axis = bias_axis(settings.axis, setup)?;
        Ok(Self {
            law: MomentumRamp {
                axis,
                momentum: settings.momentum.si(),
                torque: settings.torque.si(),
            },
            period: setup.period().seconds(),
            stored: StoredMomentum::required(setup)?,
            request: Request::new(setup),
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("torque", "N·m", &mut self.law.torque);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.request.put(self.stored.current().map(|stored| self.law.torque(stored, self.period)));
        Ok(())
    }
}
