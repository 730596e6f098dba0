use polhode_gnc::magnetic::SpinUp;
use polhode_interfaces::Time;
use polhode_interfaces::messages::OrbitAttitude;
use polhode_node::units::{Direction, NonNegative, Positive, Rate};
use polhode_node::{Failure, Input, Keeper, Node, Refusal, Role, Setup, Tuner, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::damper::Damper;
use super::{BDotGain, Ports};
use crate::momentum_bias::across;

quantity! {
    pub SpinGain = "A·m²·s/rad";
}

/// Spins the body about an axis s with a dipole along u: M = Ks·(ω·s − ωt)·sgn(B·(u × s))·u.
/// About y it is known as Y-spin.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// s, in body axes.
    axis: Direction,
    /// u. Only its part at right angles to s counts.
    dipole_axis: Direction,
    /// ωt, against the orbit frame.
    rate: Rate,
    /// Ks.
    gain: Positive<SpinGain>,
    /// The gain of B-dot along s, which damps the other two rates.
    #[serde(default)]
    damping_gain: NonNegative<BDotGain>,
}

pub struct SpinNode {
    law: SpinUp,
    damper: Damper,
    attitude: Input<OrbitAttitude>,
    ports: Ports,
}

impl Node for SpinNode {
    const KIND: &str = "magnetic-spin";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let axis = settings.axis.vector();
        let dipole_axis = across(axis, settings.dipole_axis.vector(), "dipole_axis")?;
        Ok(Self {
            law: SpinUp { axis, dipole_axis, rate: settings.rate.si(), gain: settings.gain.si() },
            damper: Damper::new(settings.damping_gain.si(), Some(axis), setup),
            attitude: setup.input("attitude"),
            ports: Ports::new(setup),
        })
    }

    fn resume(&mut self) {
        self.damper.resume();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.damper.keep(keeper);
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("gain", "A·m²·s/rad", &mut self.law.gain);
        tuner.gain("damping_gain", "A·m²·s/T", &mut self.damper.law.gain);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.ports.step(|field| {
            let rate = self.attitude.current()?.relative_rate;
            Some(self.law.dipole(field.field, rate) + self.damper.dipole(field, now))
        });
        Ok(())
    }
}
