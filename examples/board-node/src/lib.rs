//! A node that flies on the host and on a board alike.
#![no_std]

extern crate alloc;

use polhode_interfaces::Time;
use polhode_interfaces::messages::{GyroSample, TorqueRequest};
use polhode_node::units::{Damping, Positive};
use polhode_node::{Failure, Input, Node, Output, Refusal, Role, Setup};

/// Damps the body rate.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Settings {
    /// Torque for each unit of rate.
    gain: Positive<Damping>,
}

pub struct RateDamper(f64, Input<GyroSample>, Output<TorqueRequest>);

impl Node for RateDamper {
    const KIND: &str = "rate-damper";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup) -> Result<Self, Refusal> {
        Ok(Self(settings.gain.si(), setup.input("gyro"), setup.output("torque", "control/torque")))
    }

    fn step(&mut self, _now: Time) -> Result<(), Failure> {
        let Self(gain, gyro, torque) = self;
        if let Some(gyro) = gyro.current() {
            torque.put(TorqueRequest { torque: -*gain * gyro.rate });
        }
        Ok(())
    }
}
