use alloc::vec::Vec;

use nalgebra::Matrix3;
use polhode_gnc::cascade::{self, EulerGains, EulerPd};
use polhode_gnc::control::Tracking;
use polhode_interfaces::messages::{AttitudeEstimate, AttitudeTarget, TorqueRequest};
use polhode_interfaces::{Time, Vector};
use polhode_node::units::{Axes, Damping, NonNegative, Stiffness};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, Tuner};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fallback::{Fallback, FallbackSettings};
use super::filters::{FilterSettings, Filters};
use crate::events;
use crate::outage::Outage;

/// Proportional-derivative control of roll, pitch and yaw, τ = Kp e + Kd ė, for a body that stays
/// near level. A moving target's acceleration is fed forward. `polhode design cascade` gives the
/// gains.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// Kp.
    proportional_gain: Axes<NonNegative<Stiffness>>,
    /// Kd.
    derivative_gain: Axes<NonNegative<Damping>>,
    /// What stands for ė.
    #[serde(default)]
    derivative: Derivative,
    /// Up to 12, through which the feedback passes in turn. The feed-forward does not.
    #[serde(default)]
    filters: Vec<FilterSettings>,
    /// What it does with no estimate or no target.
    #[serde(default)]
    fallback: FallbackSettings,
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Derivative {
    /// The change of the error. A step of the target makes a torque spike of one sample, which
    /// `wheel-speed-allocator` turns into a step of speed.
    #[default]
    Error,
    /// The target's rate less the estimated rate, which has no spike.
    Rate,
}

pub struct EulerPdNode {
    law: EulerPd,
    initial: EulerPd,
    filters: Filters,
    inertia: Matrix3<f64>,
    estimate: Input<AttitudeEstimate>,
    target: Input<AttitudeTarget>,
    torque: Output<TorqueRequest>,
    outage: Outage,
    fallback: Fallback,
}

impl Node for EulerPdNode {
    const KIND: &str = "euler-pd";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let gains = EulerGains {
            proportional: settings.proportional_gain.vector(),
            derivative: settings.derivative_gain.vector(),
        };
        let derivative = match settings.derivative {
            Derivative::Error => cascade::Derivative::Error,
            Derivative::Rate => cascade::Derivative::Rate,
        };
        let law = EulerPd::new(gains, derivative, setup.period().seconds());
        let inertia = setup.required_table::<Spacecraft>("spacecraft")?.inertia();
        Ok(Self {
            law,
            initial: law,
            filters: Filters::new(&settings.filters, setup)?,
            inertia,
            estimate: setup.input("estimate"),
            target: setup.input("target"),
            torque: setup.output("torque", "control/torque"),
            outage: Outage::new(setup, &events::IDLE, super::ports::IDLE),
            fallback: Fallback::new(&settings.fallback, inertia, setup)?,
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gains("proportional_gain", "N·m/rad", &mut self.law.gains.proportional);
        tuner.gains("derivative_gain", "N·m·s/rad", &mut self.law.gains.derivative);
        self.filters.tune(tuner);
    }

    fn resume(&mut self) {
        self.law = self.initial;
        self.filters.reset();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.fallback.keep(keeper);
        keeper.keep_working(&mut self.law);
        self.filters.keep(keeper);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let inputs = self.estimate.current().zip(self.target.current());
        let torque = inputs.and_then(|(estimate, target)| {
            let ahead = Tracking::new(&estimate, &target)?.target_acceleration;
            let feedback = self.filters.step(self.law.torque(&estimate, &target)?);
            Some(feedback + self.inertia * ahead).filter(|torque| torque.is_finite())
        });
        if torque.is_none() {
            self.filters.reset();
        }
        self.outage.update(torque.is_none());
        let torque = torque.inspect(|_| self.fallback.end());
        let torque = torque.unwrap_or_else(|| self.fallback.torque(&self.estimate, Vector::ZERO));
        self.torque.put(TorqueRequest { torque });
        Ok(())
    }
}
