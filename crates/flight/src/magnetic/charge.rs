use polhode_gnc::magnetic::MomentumCharge;
use polhode_interfaces::Time;
use polhode_node::units::{Direction, Momentum, NonNegative, Positive};
use polhode_node::{Failure, Keeper, Node, Refusal, Role, Setup, Tuner, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::damper::Damper;
use super::{BDotGain, Ports};
use crate::momentum_bias::bias_axis;
use crate::stored_momentum::StoredMomentum;

quantity! {
    pub ChargeGain = "A·m²/(T·N·m·s)";
}

/// Brings the wheels' momentum h along an axis a to ht with the coils: M = Kc·(h − ht)·a × B.
/// A wheel law such as `pitch-hold` must hold the body still meanwhile.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// a, in body axes. The default is the axis of the only wheel.
    axis: Option<Direction>,
    /// ht.
    momentum: Momentum,
    /// Kc.
    gain: Positive<ChargeGain>,
    /// The gain of B-dot along a, which damps the other two rates.
    #[serde(default)]
    damping_gain: NonNegative<BDotGain>,
}

pub struct ChargeNode {
    law: MomentumCharge,
    damper: Damper,
    stored: StoredMomentum,
    ports: Ports,
}

impl Node for ChargeNode {
    const KIND: &str = "momentum-charge";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let axis = bias_axis(settings.axis, setup)?;
        Ok(Self {
            law: MomentumCharge {
                axis,
                momentum: settings.momentum.si(),
                gain: settings.gain.si(),
            },
            damper: Damper::new(settings.damping_gain.si(), Some(axis), setup),
            stored: StoredMomentum::required(setup)?,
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
        tuner.gain("gain", "A·m²/(T·N·m·s)", &mut self.law.gain);
        tuner.gain("damping_gain", "A·m²·s/T", &mut self.damper.law.gain);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.ports.step(|field| {
            let charge = self.law.dipole(field.field, self.stored.current()?);
            Some(charge + self.damper.dipole(field, now))
        });
        Ok(())
    }
}
