use polhode_gnc::control::{Adaptation, AdaptiveSlidingMode};
use polhode_interfaces::Time;
use polhode_interfaces::messages::{AllocatorStatus, SlidingModeStatus};
use polhode_node::units::{AngularAcceleration, Axes, Frequency, NonNegative, Positive, Rate};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, Tuner, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fallback::FallbackSettings;
use super::ports::{ControllerPorts, allocator_input};
use super::sliding_mode;

quantity! {
    /// The growth of ĉ0 for each unit of ‖s‖.
    ConstantAdaptation = "1/s²";
    /// The growth of k̂1 for each unit of ‖s‖ ‖ω‖.
    RateAdaptation = "1/rad²";
}

/// Sliding-mode control that learns a bound, ĉ0 + k̂1 ‖ω‖, on the faults and disturbances that it
/// must overcome. It is never told of a fault.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// k, as for `sliding-mode`.
    slope: Positive<Frequency>,
    /// K2, as for `sliding-mode`.
    reaching_gain: Axes<Positive<AngularAcceleration>>,
    /// φ, as for `sliding-mode`.
    boundary_layer: Positive<Rate>,
    /// ε: below this ‖s‖, the adaptive term is in proportion to s. Too small a value chatters.
    smoothing: Positive<Rate>,
    /// ĉ0 at the start.
    #[serde(default)]
    constant_bound: NonNegative<AngularAcceleration>,
    /// k̂1 at the start.
    #[serde(default)]
    rate_bound: NonNegative<Frequency>,
    /// p0: ĉ0 grows at p0 ‖s‖.
    constant_adaptation: NonNegative<ConstantAdaptation>,
    /// p1: k̂1 grows at p1 ‖s‖ ‖ω‖.
    rate_adaptation: NonNegative<RateAdaptation>,
    /// σ: the rate at which ĉ0 and k̂1 decay. Without it, sensor noise makes them grow without end.
    #[serde(default)]
    leakage: NonNegative<Frequency>,
    /// Stops ĉ0 and k̂1 from growing while the allocator is saturated, or for an axis it has lost.
    #[serde(default)]
    anti_windup: bool,
    /// What it does with no estimate or no target.
    #[serde(default)]
    fallback: FallbackSettings,
}

pub struct AdaptiveSlidingModeNode {
    law: AdaptiveSlidingMode,
    initial: AdaptiveSlidingMode,
    period: f64,
    ports: ControllerPorts,
    allocator: Option<Input<AllocatorStatus>>,
    status: Output<SlidingModeStatus>,
}

impl Node for AdaptiveSlidingModeNode {
    const KIND: &str = "adaptive-sliding-mode";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let ports = ControllerPorts::new(&settings.fallback, setup)?;
        let Settings { slope, reaching_gain, boundary_layer, fallback, .. } = settings;
        let law = AdaptiveSlidingMode {
            nominal: sliding_mode::Settings { slope, reaching_gain, boundary_layer, fallback }
                .law(&ports),
            adaptation: Adaptation {
                constant_gain: settings.constant_adaptation.si(),
                rate_gain: settings.rate_adaptation.si(),
                leakage: settings.leakage.si(),
            },
            smoothing: settings.smoothing.si(),
            constant_bound: settings.constant_bound.si(),
            rate_bound: settings.rate_bound.si(),
        };
        Ok(Self {
            law,
            initial: law,
            period: setup.period().seconds(),
            ports,
            allocator: allocator_input(setup, settings.anti_windup),
            status: setup.output("status", "control/sliding_mode"),
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        sliding_mode::tune(&mut self.law.nominal, tuner);
        tuner.gain("smoothing", "rad/s", &mut self.law.smoothing);
        tuner.gain("constant_adaptation", "1/s²", &mut self.law.adaptation.constant_gain);
        tuner.gain("rate_adaptation", "1/rad²", &mut self.law.adaptation.rate_gain);
        tuner.gain("leakage", "1/s", &mut self.law.adaptation.leakage);
    }

    fn resume(&mut self) {
        self.law = self.initial;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.ports.keep(keeper);
        keeper.keep_working(&mut self.law.constant_bound);
        keeper.keep_working(&mut self.law.rate_bound);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|tracking, stored_momentum| {
            let AdaptiveSlidingMode { constant_bound, rate_bound, .. } = self.law;
            let surface = self.law.nominal.surface(tracking);
            self.status.put(SlidingModeStatus { surface, constant_bound, rate_bound });

            let torque = self.law.torque(tracking, stored_momentum);
            let allocator = self.allocator.as_ref().and_then(Input::current);
            self.law.adapt(tracking, self.period, allocator.as_deref());
            torque
        });
        Ok(())
    }
}
