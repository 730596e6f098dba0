use polhode_interfaces::Time;
use polhode_node::units::{Direction, Positive};
use polhode_node::{Failure, Keeper, Node, Refusal, Role, Setup, Tuner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::damper::Damper;
use super::{BDotGain, Ports};

/// Detumbles with coils and a magnetometer alone: M = −K·Ḃ.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// K.
    gain: Positive<BDotGain>,
    /// Asks only for the dipole along this axis. That leaves a spin about it alone, damps the other
    /// two rates, and turns momentum stored along it to the orbit normal.
    axis: Option<Direction>,
}

pub struct BDotNode {
    damper: Damper,
    ports: Ports,
}

impl Node for BDotNode {
    const KIND: &str = "b-dot";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let damper = Damper::new(settings.gain.si(), settings.axis.map(Direction::vector), setup);
        Ok(Self { damper, ports: Ports::new(setup) })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("gain", "A·m²·s/T", &mut self.damper.law.gain);
    }

    fn resume(&mut self) {
        self.damper.resume();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.damper.keep(keeper);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.ports.step(|field| Some(self.damper.dipole(field, now)));
        Ok(())
    }
}
