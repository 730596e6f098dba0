use polhode_gnc::control::{AttitudeMeasure, Feedback, Integral};
use polhode_interfaces::Time;
use polhode_interfaces::messages::AllocatorStatus;
use polhode_node::units::{Damping, Momentum, NonNegative, Positive, Torque};
use polhode_node::{Failure, Input, Keeper, Node, Refusal, Role, Setup, Tuner, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fallback::FallbackSettings;
use super::ports::{ControllerPorts, allocator_input};

quantity! {
    /// The inverse of a moment of inertia.
    IntegralGain = "1/(kg·m²)";
}

/// Proportional-derivative tracking, τ = −K e − P δω, with feed-forward of the target's motion. The
/// error e is a quarter of a small angle for `mrp-feedback`, and half of it for
/// `quaternion-feedback`. The gains mean what they do in Basilisk's `mrpFeedback`.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// K.
    attitude_gain: NonNegative<Torque>,
    /// P.
    rate_gain: NonNegative<Damping>,
    /// Integral action, which removes the error that a steady disturbance leaves. It pauses while
    /// the allocator is saturated, and about an axis that the allocator has lost.
    integral: Option<IntegralSettings>,
    /// What it does with no estimate or no target.
    #[serde(default)]
    fallback: FallbackSettings,
}

/// Adds −P Ki z to the torque, where z = ∫ K e dt + J δω.
#[derive(Deserialize, JsonSchema)]
struct IntegralSettings {
    /// Ki.
    gain: Positive<IntegralGain>,
    /// A bound on each component of ∫ K e dt. By default there is none.
    limit: Option<Positive<Momentum>>,
}

pub type MrpFeedback = FeedbackNode<true>;
pub type QuaternionFeedback = FeedbackNode<false>;

pub struct FeedbackNode<const MRP: bool> {
    law: Feedback,
    initial: Feedback,
    period: f64,
    ports: ControllerPorts,
    allocator: Option<Input<AllocatorStatus>>,
}

impl<const MRP: bool> Node for FeedbackNode<MRP> {
    const KIND: &'static str = if MRP { "mrp-feedback" } else { "quaternion-feedback" };
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let ports = ControllerPorts::new(&settings.fallback, setup)?;
        let law = Feedback {
            inertia: ports.inertia,
            measure: if MRP { AttitudeMeasure::Mrp } else { AttitudeMeasure::Quaternion },
            attitude_gain: settings.attitude_gain.si(),
            rate_gain: settings.rate_gain.si(),
            integral: settings.integral.map(|IntegralSettings { gain, limit }| {
                Integral::new(gain.si(), polhode_vehicle::limit(limit))
            }),
        };
        let allocator = allocator_input(setup, law.integral.is_some());
        Ok(Self { law, initial: law, period: setup.period().seconds(), ports, allocator })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("attitude_gain", "N·m", &mut self.law.attitude_gain);
        tuner.gain("rate_gain", "N·m·s/rad", &mut self.law.rate_gain);
        if let Some(integral) = &mut self.law.integral {
            tuner.gain("integral.gain", "1/(kg·m²)", &mut integral.gain);
        }
    }

    fn resume(&mut self) {
        self.law = self.initial;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.ports.keep(keeper);
        keeper.keep_working(&mut self.law.integral);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(
            #[inline(always)]
            |tracking, stored_momentum| {
                if let Some(allocator) = &self.allocator {
                    self.law.integrate(tracking, self.period, allocator.current().as_deref());
                }
                self.law.torque(tracking, stored_momentum)
            },
        );
        Ok(())
    }
}
