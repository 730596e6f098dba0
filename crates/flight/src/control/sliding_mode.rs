use polhode_gnc::control::SlidingMode;
use polhode_interfaces::Time;
use polhode_node::units::{AngularAcceleration, Axes, Frequency, Positive, Rate};
use polhode_node::{Failure, Keeper, Node, Refusal, Role, Setup, Tuner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fallback::FallbackSettings;
use super::ports::ControllerPorts;

/// Sliding-mode control. It drives s = δω + k δqv to zero, and the error then decays by itself.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// k. On the surface s = 0, a small error has the time constant 2/k.
    pub slope: Positive<Frequency>,
    /// K2: the acceleration towards the surface, about each axis.
    pub reaching_gain: Axes<Positive<AngularAcceleration>>,
    /// φ: closer than this to the surface, that acceleration is in proportion to s.
    pub boundary_layer: Positive<Rate>,
    /// What it does with no estimate or no target.
    #[serde(default)]
    pub fallback: FallbackSettings,
}

impl Settings {
    pub(super) fn law(&self, ports: &ControllerPorts) -> SlidingMode {
        SlidingMode {
            inertia: ports.inertia,
            slope: self.slope.si(),
            reaching_gain: self.reaching_gain.vector(),
            boundary_layer: self.boundary_layer.si(),
        }
    }
}

pub(super) fn tune(law: &mut SlidingMode, tuner: &mut Tuner<'_>) {
    tuner.gain("slope", "1/s", &mut law.slope);
    tuner.gains("reaching_gain", "rad/s²", &mut law.reaching_gain);
    tuner.gain("boundary_layer", "rad/s", &mut law.boundary_layer);
}

pub struct SlidingModeNode {
    law: SlidingMode,
    ports: ControllerPorts,
}

impl Node for SlidingModeNode {
    const KIND: &str = "sliding-mode";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let ports = ControllerPorts::new(&settings.fallback, setup)?;
        Ok(Self { law: settings.law(&ports), ports })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tune(&mut self.law, tuner);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.ports.keep(keeper);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|tracking, stored_momentum| self.law.torque(tracking, stored_momentum));
        Ok(())
    }
}
