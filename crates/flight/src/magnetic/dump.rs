use nalgebra::Matrix3;
use polhode_gnc::magnetic::MomentumDump;
use polhode_interfaces::messages::AttitudeEstimate;
use polhode_interfaces::{Time, Vector};
use polhode_node::units::{Frequency, Momentum, Positive, vector};
use polhode_node::{Failure, Input, Node, Port, Refusal, Role, Setup, Tuner};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Ports;
use crate::stored_momentum::StoredMomentum;

/// Unloads the wheels with the coils, while a controller holds the attitude. It asks for the torque
/// −k·(H − Ht). With an attitude estimate H includes the body's own momentum, so that what a slew
/// only borrows from the wheels is left alone.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// k. A few times the orbit rate is usual.
    gain: Positive<Frequency>,
    /// Ht, in body axes. The default is zero.
    #[serde(default)]
    momentum: [Momentum; 3],
}

pub struct DumpNode {
    law: MomentumDump,
    inertia: Matrix3<f64>,
    estimate: Input<AttitudeEstimate>,
    stored: StoredMomentum,
    ports: Ports,
}

impl Node for DumpNode {
    const KIND: &str = "momentum-dump";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            law: MomentumDump { gain: settings.gain.si(), momentum: vector(settings.momentum) },
            inertia: setup.required_table::<Spacecraft>("spacecraft")?.inertia(),
            estimate: setup.input(Port::new("estimate").optional()),
            stored: StoredMomentum::required(setup)?,
            ports: Ports { keep_direction: true, ..Ports::new(setup) },
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("gain", "1/s", &mut self.law.gain);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|field| {
            let rate = self.estimate.current().map_or(Vector::ZERO, |estimate| estimate.rate);
            Some(self.law.dipole(field.field, self.inertia * rate + self.stored.current()?))
        });
        Ok(())
    }
}
