use polhode_gnc::thrusters::PhasePlane;
use polhode_interfaces::Time;
use polhode_node::units::{Angle, Axes, Positive, Rate, Torque};
use polhode_node::{Failure, Keeper, Node, Refusal, Role, Setup, Tuner, require};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fallback::FallbackSettings;
use super::ports::ControllerPorts;

/// Holds each axis within a deadband, for thrusters. It asks for no torque while the body coasts
/// between two switching curves, and otherwise for what brings it back to the nearer one.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The error about each axis, either way, within which it drifts.
    deadband: Positive<Angle>,
    /// What the thrusters can give about each axis, all at once.
    max_torque: Axes<Positive<Torque>>,
    /// At which it leaves the deadband's edge. A lower one takes less propellant.
    drift_rate: Positive<Rate>,
    /// The fastest that it turns about each axis against the target.
    max_rate: Positive<Rate>,
    /// What it does with no estimate or no target.
    #[serde(default)]
    fallback: FallbackSettings,
}

pub struct PhasePlaneNode {
    law: PhasePlane,
    period: f64,
    ports: ControllerPorts,
}

impl Node for PhasePlaneNode {
    const KIND: &str = "phase-plane";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (drift_rate, max_rate) = (settings.drift_rate.si(), settings.max_rate.si());
        require(drift_rate < max_rate, "drift_rate", "must be less than `max_rate`")?;
        let ports = ControllerPorts::new(&settings.fallback, setup)?;
        let (max_torque, deadband) = (settings.max_torque.vector(), settings.deadband.si());
        let law = PhasePlane { inertia: ports.inertia, max_torque, deadband, drift_rate, max_rate };
        Ok(Self { law, period: setup.period().seconds(), ports })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.limit("deadband", "rad", &mut self.law.deadband);
        tuner.limit("drift_rate", "rad/s", &mut self.law.drift_rate);
        tuner.limit("max_rate", "rad/s", &mut self.law.max_rate);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.ports.keep(keeper);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|tracking, _| self.law.torque(tracking, self.period));
        Ok(())
    }
}
