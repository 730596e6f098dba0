use polhode_gnc::magnetic::MomentumSteering;
use polhode_interfaces::Time;
use polhode_interfaces::messages::OrbitAttitude;
use polhode_node::units::{Damping, Direction, Frequency, Momentum, NonNegative, Positive};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup, Tuner};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Ports;
use crate::momentum_bias::bias_axis;
use crate::stored_momentum::StoredMomentum;

/// Steers the momentum of a momentum-bias spacecraft to the orbit normal with the coils. It asks for
/// the torque −k·e − kd·ω, for the momentum error e and the rate ω across the bias axis.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The bias axis, in body axes. The default is the axis of the only wheel.
    axis: Option<Direction>,
    /// What the wheels are to store along it.
    momentum: Positive<Momentum>,
    /// k.
    momentum_gain: Positive<Frequency>,
    /// kd.
    rate_gain: NonNegative<Damping>,
}

pub struct SteeringNode {
    law: MomentumSteering,
    attitude: Input<OrbitAttitude>,
    stored: StoredMomentum,
    ports: Ports,
}

impl Node for SteeringNode {
    const KIND: &str = "momentum-steering";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let law = MomentumSteering {
            inertia: setup.required_table::<Spacecraft>("spacecraft")?.inertia(),
            axis: bias_axis(settings.axis, setup)?,
            momentum: settings.momentum.si(),
            momentum_gain: settings.momentum_gain.si(),
            rate_gain: settings.rate_gain.si(),
        };
        Ok(Self {
            law,
            attitude: setup.input("attitude"),
            stored: StoredMomentum::required(setup)?,
            ports: Ports { keep_direction: true, ..Ports::new(setup) },
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("momentum_gain", "1/s", &mut self.law.momentum_gain);
        tuner.gain("rate_gain", "N·m·s/rad", &mut self.law.rate_gain);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|field| {
            Some(self.law.dipole(field.field, &*self.attitude.current()?, self.stored.current()?))
        });
        Ok(())
    }
}
